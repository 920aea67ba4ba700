#include "input/meshes/gmsh_file.h"

#include "base/child_process.h"
#include "base/text.h"
#include "input/meshes/geo_script.h"
#include "input/meshes/mesh_formats.h"
#include "input/meshes/mesh_reader.h"

#include <steadyfront/error.h>

#include <gmsh.h>

#include <unistd.h>

#include <sstream>

namespace steadyfront
{
GmshFile::GmshFile(const fs::path &path, const std::string &origin,
                   const std::map<std::string, double> &constants, const unsigned dim)
    : subject(origin + ": the mesh file " + in_quotes(path.string()))
{
  const std::string extension = lower_case(path.extension().string());
  const std::string bytes = is_geo_script(path)
                                ? GeoScript(path, origin).meshed(constants, dim)
                                : read_bytes(path, "mesh file", max_mesh_bytes, origin);
  has_entities_as_groups = extension == ".mesh" && bytes.find("MeshVersionFormatted") < 65536;
  // Gmsh takes these two by their endings, and would run any file that it does not know as a
  // script.
  if (has_entities_as_groups || extension == ".unv")
    open(decoded_text(bytes, subject), extension);
  else
    open(extension == ".inp"   ? read_abaqus(decoded_text(bytes, subject), subject).as_msh()
         : extension == ".vtk" ? read_vtk(bytes, subject).as_msh()
         : extension == ".med" ? read_med(bytes, subject).as_msh()
                               : repaired_msh(bytes, subject),
         ".msh");
  std::vector<std::size_t> tags;
  std::vector<double> coordinates, unused;
  gmsh::model::mesh::getNodes(tags, coordinates, unused, -1, -1, false, false);
  for (std::size_t k = 0; k < tags.size(); ++k)
    positions[tags[k]] = Vec3(&coordinates[3 * k]);
}

void GmshFile::open(const std::string &bytes, const std::string &extension)
{
  // A private copy has no options file beside it, which Gmsh would run.
  const TemporaryFolder folder;
  const std::string copy = (folder.path / ("mesh" + extension)).string();
  write_file(copy, bytes);
  // Gmsh trusts the counts in a file, so a child process tries it first.
  const ChildOutcome trial = in_child_process([&]() -> std::string {
    alarm(20 + bytes.size() / 1000000);
    const GmshSession own;
    try {
      gmsh::open(copy);
      return "";
    } catch (...) {
      const std::string reason = GmshSession::reason();
      return reason.substr(0, reason.find(" '" + folder.path.string())) + " ";
    }
  });
  if (trial.end != ChildOutcome::End::returned || !trial.text.empty())
    throw InputError(subject + " is damaged (" +
                     (trial.text.empty() ? "Gmsh crashes on it" : trimmed(trial.text)) +
                     "). Save it again from Gmsh, in format 2.2 or 4.1.");
  session.emplace();
  gmsh::open(copy);
}

std::vector<Vec3> GmshFile::periods(const unsigned dim) const
{
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, static_cast<int>(dim));
  std::vector<Vec3> result;
  for (const auto &[entity_dim, entity] : entities) {
    int master = entity;
    std::vector<std::size_t> images, twins;
    std::vector<double> affine;
    gmsh::model::mesh::getPeriodicNodes(entity_dim, entity, master, images, twins, affine);
    if (master == entity || images.empty())
      continue;
    const auto shift_of = [&](const std::size_t k) {
      return Vec3(positions.at(images[k]) - positions.at(twins[k]));
    };
    const auto is_like_first = [&](const Vec3 &shift) {
      return (shift - shift_of(0)).norm() < 1e-6 * shift.norm();
    };
    for (std::size_t k = 0; k < images.size(); ++k)
      if (!is_like_first(shift_of(k)))
        return {Vec3::Constant(NAN)};
    if (std::none_of(result.begin(), result.end(), [&](const Vec3 &known) {
          return is_like_first(known) || is_like_first(-known);
        }))
      result.push_back(shift_of(0));
  }
  return result;
}

std::vector<GmshFile::Group> GmshFile::groups(const unsigned dim) const
{
  gmsh::vectorpair tags;
  if (has_entities_as_groups) {
    gmsh::model::getEntities(tags, static_cast<int>(dim));
    std::vector<Group> result;
    for (const auto &[entity_dim, tag] : tags)
      result.push_back({std::to_string(tag), std::to_string(tag), {tag}});
    return result;
  }
  gmsh::model::getPhysicalGroups(tags, static_cast<int>(dim));
  std::vector<Group> result;
  for (const auto &[group_dim, tag] : tags) {
    std::string name;
    std::vector<int> entities;
    gmsh::model::getPhysicalName(group_dim, tag, name);
    gmsh::model::getEntitiesForPhysicalGroup(group_dim, tag, entities);
    const std::string number = std::to_string(tag);
    result.push_back({name.empty() ? number : decoded_text(name, subject),
                      number,
                      {entities.begin(), entities.end()}});
  }
  return result;
}

std::vector<GmshFile::Element> GmshFile::elements(const unsigned dim)
{
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, static_cast<int>(dim));
  std::vector<Element> result;
  for (const auto &[entity_dim, entity] : entities) {
    std::vector<int> codes;
    std::vector<std::vector<std::size_t>> tags, nodes;
    gmsh::model::mesh::getElements(codes, tags, nodes, entity_dim, entity);
    for (std::size_t t = 0; t < codes.size(); ++t) {
      ElementType &type = types[codes[t]];
      int type_dim = 0, n_nodes = 0, n_corners = 0;
      std::vector<double> reference;
      type.code = codes[t];
      gmsh::model::mesh::getElementProperties(type.code, type.name, type_dim, type.order, n_nodes,
                                              reference, n_corners);
      type.corners = Points::Zero(3, n_corners);
      for (int k = 0; k < n_corners * type_dim; ++k)
        type.corners(k % type_dim, k / type_dim) = reference[k];
      for (auto first = nodes[t].begin(); first != nodes[t].end(); first += n_nodes)
        result.push_back({&type, entity, {first, first + n_nodes}});
    }
  }
  return result;
}

Matrix GmshFile::shape_functions(const ElementType &type, const Points &points)
{
  int n_components = 0, n_orientations = 0;
  std::vector<double> values;
  gmsh::model::mesh::getBasisFunctions(type.code, {points.data(), points.data() + points.size()},
                                       "Lagrange", n_components, values, n_orientations);
  return Eigen::Map<Matrix>(values.data(), static_cast<Index>(values.size()) / points.cols(),
                            points.cols());
}
} // namespace steadyfront
