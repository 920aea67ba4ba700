#include "base/text.h"
#include "input/meshes/mesh_formats.h"

#include <steadyfront/error.h>

#include <unordered_map>

namespace steadyfront
{
namespace
{
struct GmshShape
{
  int type;
  /// Where Gmsh's last nodes stand in the given order, if that differs.
  std::vector<std::size_t> last_nodes = {};
};

/// By dimension and count of nodes.
const std::map<std::pair<unsigned, std::size_t>, GmshShape> gmsh_shapes = {
    {{1, 2}, {1}},
    {{1, 3}, {8}},
    {{2, 3}, {2}},
    {{2, 4}, {3}},
    {{2, 6}, {9}},
    {{2, 8}, {16}},
    {{2, 9}, {10}},
    {{3, 4}, {4}},
    {{3, 6}, {6}},
    {{3, 8}, {5}},
    {{3, 10}, {11, {9, 8}}},
    {{3, 15}, {18, {6, 8, 12, 7, 13, 14, 9, 11, 10}}},
    {{3, 20}, {17, {8, 11, 16, 9, 17, 10, 18, 19, 12, 15, 13, 14}}}};
} // namespace

bool ForeignMesh::knows_shape(const unsigned dim, const std::size_t n_nodes)
{
  return gmsh_shapes.count({dim, n_nodes}) > 0;
}

bool ForeignMesh::add(const unsigned dim, std::vector<long> nodes, const long label)
{
  if (!knows_shape(dim, nodes.size()))
    return false;
  const auto &[type, last_nodes] = gmsh_shapes.at({dim, nodes.size()});
  const std::vector<long> given = nodes;
  for (std::size_t k = 0; k < last_nodes.size(); ++k)
    nodes[nodes.size() - last_nodes.size() + k] = given[last_nodes[k]];
  elements.push_back({type, label, std::move(nodes)});
  return true;
}

std::string ForeignMesh::as_msh(const std::string &subject) const
{
  std::string text =
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n" + std::to_string(positions.size()) + "\n";
  std::unordered_map<long, std::size_t> tags;
  for (const auto &[number, x] : positions) {
    const std::size_t tag = tags.size() + 1;
    tags[number] = tag;
    text +=
        joined({std::to_string(tag), exact_number(x[0]), exact_number(x[1]), exact_number(x[2])},
               " ") +
        "\n";
  }
  text += "$EndNodes\n$Elements\n" + std::to_string(elements.size()) + "\n";
  for (std::size_t k = 0; k < elements.size(); ++k) {
    const auto &[type, label, nodes] = elements[k];
    if (label < no_group || label > largest_label)
      throw InputError(subject + " has the label " + std::to_string(label) +
                       ". Use labels from 0 to 1e9.");
    // The physical tag, which is 0 for no group, and an entity for each.
    text += joined({std::to_string(k + 1), std::to_string(type), "2", std::to_string(label + 1),
                    std::to_string(label + 2)},
                   " ");
    for (const long node : nodes) {
      const auto tag = tags.find(node);
      if (tag == tags.end())
        throw InputError(subject + " has an element with a node that it does not define. Export "
                                   "the mesh again.");
      text += " " + std::to_string(tag->second);
    }
    text += "\n";
  }
  return text + "$EndElements\n";
}
} // namespace steadyfront
