#include "input/meshes/mesh_formats.h"
#include "input/meshes/word_stream.h"

#include <algorithm>

namespace steadyfront
{
namespace
{
/// Hints for a mesher, and links to the geometry that it had.
bool leaves_mesh_alone(const std::string &keyword)
{
  const std::array starts = {"required",    "normal",       "tangent",   "corners", "ridges",
                             "subdomain",   "identifier",   "geometry",  "angleof", "boundingbox",
                             "vertexon",    "verticeson",   "edgeon",    "edgeson", "triangleson",
                             "meshsupport", "maximalangle", "hvertices", "metric",  "time",
                             "iterations"};
  return std::any_of(starts.begin(), starts.end(),
                     [&](const char *start) { return keyword.rfind(start, 0) == 0; });
}

void read_medit_vertices(WordStream &in, const long dim, ForeignMesh &mesh)
{
  if (dim != 2 && dim != 3)
    in.fail("has vertices, but no Dimension of 2 or 3 before them. Export the mesh again");
  for (long k = 0, n = in.number<long>(); k < n; ++k) {
    for (long d = 0; d < dim; ++d)
      mesh.positions[k + 1][d] = in.number<double>();
    in.number<long>();
  }
}

void read_medit_elements(WordStream &in, const unsigned dim, const std::size_t n_nodes,
                         ForeignMesh &mesh)
{
  for (long left = in.number<long>(); left > 0; --left) {
    std::vector<long> nodes(n_nodes);
    for (long &node : nodes)
      node = in.number<long>();
    mesh.add(dim, nodes, in.number<long>());
  }
}
} // namespace

ForeignMesh read_medit(const std::string &text, const std::string &subject)
{
  static const std::map<std::string, std::pair<unsigned, std::size_t>> shapes = {
      {"edges", {1, 2}},       {"edgesp2", {1, 3}},        {"triangles", {2, 3}},
      {"trianglesp2", {2, 6}}, {"quadrilaterals", {2, 4}}, {"quadrilateralsq2", {2, 9}},
      {"tetrahedra", {3, 4}},  {"tetrahedrap2", {3, 10}},  {"prisms", {3, 6}},
      {"pentahedra", {3, 6}},  {"hexahedra", {3, 8}}};
  WordStream in(text, subject);
  if (in.next() != "MeshVersionFormatted")
    in.fail("does not start as a Medit file does. Save it as one, or as Gmsh's .msh");
  in.number<long>();
  ForeignMesh mesh;
  long dim = 0;
  bool is_skipping = false;
  for (std::string word = in.next(); !word.empty() && lower_case(word) != "end"; word = in.next()) {
    const std::string keyword = lower_case(word);
    if (std::isalpha(static_cast<unsigned char>(word[0])) == 0) {
      if (!is_skipping)
        in.fail("has more entries than its count says. Export the mesh again");
      continue;
    }
    is_skipping = leaves_mesh_alone(keyword);
    if (keyword == "dimension")
      dim = in.number<long>();
    else if (keyword == "vertices")
      read_medit_vertices(in, dim, mesh);
    else if (const auto shape = shapes.find(keyword); shape != shapes.end())
      read_medit_elements(in, shape->second.first, shape->second.second, mesh);
    else if (!is_skipping && in.number<long>() != 0)
      in.fail("has " + in_quotes(word) + ", which cannot be read. " + ForeignMesh::known_shapes);
  }
  return mesh;
}
} // namespace steadyfront
