#include "input/meshes/mesh_file.h"

#include "base/packing.h"
#include "base/text.h"
#include "geometry/gmsh_process.h"
#include "input/meshes/geo_script.h"
#include "input/meshes/mesh_formats.h"

#include <gmsh.h>

#include <unistd.h>

namespace steadyfront
{
namespace
{
/// Gmsh chooses the format by the ending, and would run any file that it does not know as a script.
GmshModel opened_in_gmsh(const std::string &bytes, const std::string &extension, const unsigned dim,
                         const std::string &subject)
{
  // A private copy has no options file beside it, which Gmsh would run too.
  const TemporaryFolder folder;
  const std::string copy = (folder.path / ("mesh" + extension)).string();
  write_file(copy, bytes);
  const PieceNodes piece_nodes(dim);
  const auto [end, text] = in_gmsh_process({}, [&](bool) {
    alarm(20 + bytes.size() / 1000000);
    gmsh::open(copy);
    GmshModel model = GmshModel::current(piece_nodes, false);
    return Packer()(model).bytes;
  });
  if (end == ChildOutcome::End::interrupted)
    throw Error("the run was interrupted.");
  if (end != ChildOutcome::End::returned)
    throw InputError(subject + " is damaged (" +
                     (end == ChildOutcome::End::threw
                          ? trimmed(text.substr(0, text.find(" '" + folder.path.string())))
                          : "Gmsh crashes on it") +
                     "). Save it again from Gmsh, in format 2.2 or 4.1.");
  GmshModel model;
  Unpacker unpack(text);
  unpack(model);
  return model;
}

GmshModel from_foreign(const ForeignMesh &mesh, const unsigned dim, const std::string &subject)
{
  GmshModel model = opened_in_gmsh(mesh.as_msh(subject), ".msh", dim, subject);
  for (const unsigned own_dim : {dim, dim - 1}) {
    std::vector<GmshModel::Group> &groups = (own_dim == dim ? model.cells : model.faces).groups;
    if (!groups.empty() && groups[0].is_implied) // Its entities are our own invention.
      groups.clear();
    for (GmshModel::Group &group : groups) {
      const long label = ForeignMesh::label_of_tag(std::stol(group.number));
      group.number = std::to_string(label);
      if (const auto name = mesh.names.find({own_dim, label}); name != mesh.names.end())
        group.name = name->second;
      group.is_implied = mesh.implied.count({own_dim, label}) > 0;
    }
  }
  return model;
}

/// A name with a blank also goes by its first word, if no other has that.
void restore_unv_names(std::vector<GmshModel::Group> &groups)
{
  const auto first_word = [](const std::string &name) {
    return name.substr(0, name.find(unv_blank));
  };
  std::vector<GmshModel::Group> shortened;
  for (const GmshModel::Group &group : groups)
    if (const std::string word = first_word(group.name);
        word != group.name && std::count_if(groups.begin(), groups.end(), [&](const auto &other) {
                                return first_word(other.name) == word;
                              }) == 1)
      shortened.push_back({word, word, group.entities, true});
  for (GmshModel::Group &group : groups)
    std::replace(group.name.begin(), group.name.end(), unv_blank, ' ');
  groups.insert(groups.end(), shortened.begin(), shortened.end());
}

GmshModel from_bytes(const std::string &bytes, const std::string &extension, const unsigned dim,
                     const std::string &subject)
{
  if (extension == ".vtk")
    return from_foreign(read_vtk(bytes, subject), dim, subject);
  if (extension == ".med")
    return from_foreign(read_med(bytes, subject), dim, subject);
  if (extension == ".inp" || extension == ".ucd") {
    const std::string text = with_plain_spaces(decoded_text(bytes, subject));
    return from_foreign(is_ucd(text) ? read_ucd(text, subject) : read_abaqus(text, subject), dim,
                        subject);
  }
  if (extension == ".mesh" && bytes.find("$MeshFormat") == std::string::npos)
    return from_foreign(read_medit(with_plain_spaces(decoded_text(bytes, subject)), subject), dim,
                        subject);
  if (extension != ".unv")
    return opened_in_gmsh(repaired_msh(bytes, subject), ".msh", dim, subject);
  GmshModel model =
      opened_in_gmsh(repaired_unv(decoded_text(bytes, subject), subject), extension, dim, subject);
  restore_unv_names(model.cells.groups);
  restore_unv_names(model.faces.groups);
  return model;
}
} // namespace

MeshFile::MeshFile(const fs::path &path, const std::string &origin,
                   const std::map<std::string, double> &constants, const unsigned dim,
                   const GmshModel *script_mesh)
    : subject(origin + ": the mesh file " + in_quotes(path.string()))
{
  GmshModel::operator=(script_mesh != nullptr ? *script_mesh
                       : is_geo_script(path)
                           ? GeoScript(path, origin).meshed(constants, dim)
                           : from_bytes(read_bytes(path, "mesh file", max_mesh_bytes, origin),
                                        lower_case(path.extension().string()), dim, subject));
  for (Part *part : {&cells, &faces})
    for (Group &group : part->groups)
      group.name = group.name.empty() ? group.number : decoded_text(group.name, subject);
}

std::vector<MeshFile::Element> MeshFile::elements(const Part &part) const
{
  std::vector<Element> result;
  for (const Batch &batch : part.batches) {
    const ElementType &type = types.at(batch.type);
    const std::size_t length = std::max(type.n_nodes, 1);
    for (std::size_t first = 0; first + length <= batch.nodes.size(); first += length)
      result.push_back({&type, batch.entity, &batch.nodes[first]});
  }
  return result;
}
} // namespace steadyfront
