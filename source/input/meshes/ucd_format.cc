#include "input/meshes/mesh_formats.h"
#include "input/meshes/word_stream.h"

namespace steadyfront
{
bool is_ucd(const std::string &text)
{
  return number_of_word<long>(WordStream(text, "").next()).has_value();
}

ForeignMesh read_ucd(const std::string &text, const std::string &subject)
{
  static const std::map<std::string, std::pair<unsigned, std::size_t>> shapes = {
      {"pt", {0, 1}},  {"line", {1, 2}},  {"tri", {2, 3}}, {"quad", {2, 4}},
      {"tet", {3, 4}}, {"prism", {3, 6}}, {"hex", {3, 8}}};
  WordStream in(text, subject + ", in the UCD format");
  // Of nodes, of cells, and of three kinds of data, which follow the mesh.
  std::array<long, 5> counts{};
  for (long &count : counts)
    count = in.number<long>();
  ForeignMesh mesh;
  for (long k = 0; k < counts[0]; ++k)
    for (double &coordinate : mesh.positions[in.number<long>()])
      coordinate = in.number<double>();
  for (long k = 0; k < counts[1]; ++k) {
    in.number<long>();
    const long label = in.number<long>();
    const std::string type = lower_case(in.next());
    if (shapes.count(type) == 0)
      in.fail("has a cell of type " + in_quotes(type) + ". Use line, tri, quad, tet, prism or hex");
    const auto [dim, n_nodes] = shapes.at(type);
    std::vector<long> nodes(n_nodes);
    for (long &node : nodes)
      node = in.number<long>();
    if (dim > 0)
      mesh.add(dim, nodes, label);
  }
  if (counts[2] == 0 && counts[3] == 0 && counts[4] == 0 && !in.next().empty())
    in.fail("has more cells than its count says. Export the mesh again");
  return mesh;
}
} // namespace steadyfront
