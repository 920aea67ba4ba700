// Debian's Gmsh is built without MED, so its unstructured meshes are read from their HDF5 layout.

#include "base/child_process.h"
#include "base/confinement.h"
#include "base/packing.h"
#include "base/text.h"
#include "input/meshes/mesh_formats.h"

#include <steadyfront/error.h>

#include <hdf5.h>
#include <unistd.h>

#include <algorithm>

namespace steadyfront
{
namespace
{
/// An open file, group or data set.
class Handle
{
public:
  explicit Handle(const hid_t id) : id(id) {}
  Handle(const Handle &parent, const std::string &name)
      : id(H5Oopen(parent.id, name.c_str(), H5P_DEFAULT))
  {
  }
  ~Handle() { H5Idec_ref(id); }
  Handle(const Handle &) = delete;
  Handle &operator=(const Handle &) = delete;

  std::vector<std::string> members() const
  {
    std::vector<std::string> names;
    std::array<char, 256> name{};
    while (H5Lget_name_by_idx(id, ".", H5_INDEX_NAME, H5_ITER_INC, names.size(), name.data(),
                              name.size(), H5P_DEFAULT) > 0)
      names.emplace_back(name.data());
    return names;
  }

  long attribute(const char *name) const
  {
    long value = 0;
    H5Aread(Handle(H5Aopen(id, name, H5P_DEFAULT)).id, H5T_NATIVE_LONG, &value);
    return value;
  }

  /// Empty if there is no such data set, or it is larger than `limit`.
  template <typename Value>
  std::vector<Value> values(const hid_t type, const std::size_t limit) const
  {
    const auto bytes =
        static_cast<std::size_t>(H5Sget_simple_extent_npoints(Handle(H5Dget_space(id)).id)) *
        H5Tget_size(type);
    std::vector<Value> result(id >= 0 && bytes <= limit ? bytes / sizeof(Value) : 0);
    return !result.empty() && H5Dread(id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, result.data()) >= 0
               ? result
               : std::vector<Value>();
  }

  const hid_t id;
};

/// The groups of each family of elements.
std::map<long, std::vector<std::string>> families_of(const Handle &file, const std::string &mesh,
                                                     const std::size_t limit)
{
  constexpr std::size_t name_length = 80;
  std::map<long, std::vector<std::string>> result;
  const Handle families(file, "FAS/" + mesh + "/ELEME");
  for (const std::string &name : families.members()) {
    const Handle family(families, name), names(family, "GRO/NOM");
    const std::vector<char> letters = names.values<char>(Handle(H5Dget_type(names.id)).id, limit);
    for (std::size_t at = 0; at + name_length <= letters.size(); at += name_length)
      result[family.attribute("NUM")].push_back(trimmed(
          std::string(&letters[at], std::find(&letters[at], &letters[at] + name_length, 0))));
  }
  return result;
}
/// The elements of one shape in one group, which may have no name.
struct MedElements
{
  template <typename Archive>
  void pack(Archive &archive)
  {
    archive(group, dim, width, nodes);
  }

  std::string group;
  unsigned dim = 0;
  std::size_t width = 0;
  std::vector<long> nodes;
};

/// In runs of one group, so that the groups keep the order in which the file first uses them.
void read_med_shape(const Handle &cells, const std::string &shape,
                    std::map<long, std::vector<std::string>> &families, const std::size_t limit,
                    const std::string &subject, std::vector<MedElements> &runs)
{
  static const std::map<std::string, std::pair<unsigned, std::size_t>> shapes = {
      {"SE2", {1, 2}},  {"SE3", {1, 3}}, {"TR3", {2, 3}}, {"TR6", {2, 6}},  {"QU4", {2, 4}},
      {"QU8", {2, 8}},  {"QU9", {2, 9}}, {"TE4", {3, 4}}, {"T10", {3, 10}}, {"PE6", {3, 6}},
      {"P15", {3, 15}}, {"HE8", {3, 8}}, {"H20", {3, 20}}};
  const auto nodes = Handle(cells, shape + "/NOD").values<long>(H5T_NATIVE_LONG, limit);
  if (shapes.count(shape) == 0 || nodes.empty())
    throw InputError(subject + " has elements of type " + in_quotes(shape) +
                     (nodes.empty() ? " that are not given by their nodes. " : ". ") +
                     ForeignMesh::known_shapes + ".");
  const auto [dim, width] = shapes.at(shape);
  auto family = Handle(cells, shape + "/FAM").values<long>(H5T_NATIVE_LONG, limit);
  family.resize(nodes.size() / width);
  for (std::size_t c = 0; c < family.size(); ++c)
    for (const std::string &group : families.try_emplace(family[c], 1, "").first->second) {
      if (c == 0 || runs.back().group != group)
        runs.push_back({group, dim, width, {}});
      for (std::size_t k = 0; k < width; ++k)
        runs.back().nodes.push_back(nodes[k * family.size() + c]);
    }
}

/// The count of coordinates, their values, and the elements.
std::string packed_med(const fs::path &path, const std::size_t limit, const std::string &subject)
{
  H5Eset_auto(H5E_DEFAULT, nullptr, nullptr);
  const Handle file(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT)), all(file, "ENS_MAA");
  const std::vector<std::string> meshes = all.members();
  if (meshes.size() != 1)
    throw InputError(
        subject + (meshes.empty() ? " is not a MED file with a mesh." : " holds several meshes.") +
        " Export the one mesh again.");
  const Handle mesh(all, meshes[0]);
  if (mesh.attribute("REP") != 0)
    throw InputError(subject + " has cylindrical or spherical coordinates. Export Cartesian ones.");
  const std::vector<std::string> steps = mesh.members();
  const Handle step(mesh, steps.empty() || steps[0] == "MAI" ? "." : steps[0]), cells(step, "MAI");
  std::size_t dim = std::clamp(mesh.attribute("ESP"), 2L, 3L);
  auto coordinates = Handle(step, "NOE/COO").values<double>(H5T_NATIVE_DOUBLE, limit);
  auto families = families_of(file, meshes[0], limit);
  std::vector<MedElements> runs;
  for (const std::string &shape : cells.members())
    if (shape != "PO1")
      read_med_shape(cells, shape, families, limit, subject, runs);
  return Packer()(dim, coordinates, runs).bytes;
}
} // namespace

ForeignMesh read_med(const std::string &bytes, const std::string &subject)
{
  const TemporaryFolder folder;
  write_file(folder.path / "mesh.med", bytes);
  // HDF5 trusts its files.
  const auto [end, text] = in_child_process([&] {
    alarm(20 + bytes.size() / 1000000);
    confine_to({});
    return packed_med(folder.path / "mesh.med", 100 * bytes.size(), subject);
  });
  if (end == ChildOutcome::End::interrupted)
    throw Error("the run was interrupted.");
  if (end != ChildOutcome::End::returned)
    throw InputError(subject + " is damaged (HDF5 fails on it). Export the mesh again.");
  std::size_t space_dim = 0;
  std::vector<double> coordinates;
  std::vector<MedElements> runs;
  Unpacker unpack(text);
  unpack(space_dim, coordinates, runs);

  ForeignMesh result;
  const std::size_t n_nodes = coordinates.size() / space_dim;
  for (std::size_t k = 0; k < space_dim * n_nodes; ++k)
    result.positions[static_cast<long>(k % n_nodes + 1)][k / n_nodes] = coordinates[k];
  std::map<std::string, long> labels;
  for (const auto &[group, dim, width, nodes] : runs) {
    const long label = group.empty() ? ForeignMesh::no_group
                                     : labels.try_emplace(group, labels.size() + 1).first->second;
    result.names[{dim, label}] = group;
    for (const long *first = nodes.data(); first != nodes.data() + nodes.size(); first += width)
      result.add(dim, {first, first + width}, label);
  }
  return result;
}
} // namespace steadyfront
