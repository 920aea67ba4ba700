#include "base/files.h"
#include "input/meshes/mesh_formats.h"
#include "input/meshes/word_stream.h"

#include <steadyfront/error.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <sstream>

namespace steadyfront
{
namespace
{
/// VTK's legacy format, as text or in big-endian binary.
class VtkReader
{
public:
  VtkReader(const std::string &bytes, std::string subject)
      : subject(std::move(subject)), size(bytes.size()), in(bytes)
  {
    std::array<std::string, 3> header;
    for (std::string &line : header)
      std::getline(in, line);
    is_binary = folded(header[2]) == "binary";
    if (header[0].find("vtk DataFile") == std::string::npos || word() != "dataset" ||
        word() != "unstructured_grid")
      fail("is not an unstructured grid in VTK's legacy format. Save it as one");
    for (std::string keyword = word(); !keyword.empty(); keyword = word())
      read_section(keyword);
  }

  ForeignMesh result() const
  {
    static const std::map<double, unsigned> dimensions = {
        {3, 1},  {21, 1}, {5, 2},  {9, 2},  {22, 2}, {23, 2}, {28, 2},
        {10, 3}, {12, 3}, {13, 3}, {24, 3}, {25, 3}, {26, 3}};
    ForeignMesh mesh;
    for (std::size_t k = 0; k + 2 < points.size(); k += 3)
      mesh.positions[static_cast<long>(k / 3 + 1)] = {points[k], points[k + 1], points[k + 2]};
    if (types.empty() || cells.size() != types.size())
      fail("is cut off, or holds no cells. Save it again");
    for (std::size_t c = 0; c < cells.size(); ++c) {
      const auto dim = dimensions.find(types[c]);
      const long label = groups.size() == cells.size() && groups[c] >= 0 ? whole(groups[c])
                                                                         : ForeignMesh::no_group;
      const bool is_point = types[c] == 1 || types[c] == 2;
      if (!is_point && (dim == dimensions.end() || !mesh.add(dim->second, cells[c], label)))
        fail("has cells of type " + number(types[c]) + ". " + ForeignMesh::known_shapes);
    }
    // Many writers mean "none" by it.
    mesh.implied = {{1, 0}, {2, 0}, {3, 0}};
    return mesh;
  }

private:
  [[noreturn]] void fail(const std::string &cause) const
  {
    throw InputError(subject + " " + cause + ".");
  }

  long whole(const double value) const
  {
    if (!(std::abs(value) < 1e15))
      fail("is damaged: " + number(value) + " stands for a whole number. Save it again");
    return std::lround(value);
  }

  std::string word()
  {
    std::string text;
    in >> text;
    return lower_case(text);
  }

  std::size_t count()
  {
    std::size_t n = 0;
    if (!(in >> n) || n > size)
      fail("is damaged: a count is missing or too large. Save it again");
    return n;
  }

  double binary_value(const std::string &type)
  {
    const bool is_real = type == "double" || type == "float";
    const std::size_t width = type == "double" || type.find("64") != std::string::npos ||
                                      type.find("long") != std::string::npos
                                  ? 8
                              : type.find("char") != std::string::npos  ? 1
                              : type.find("short") != std::string::npos ? 2
                                                                        : 4;
    std::uint64_t bits = 0;
    for (std::size_t k = 0; k < width; ++k)
      bits = bits << 8U | static_cast<unsigned char>(in.get());
    if (!is_real)
      return width == 4 ? static_cast<std::int32_t>(bits)
                        : static_cast<double>(static_cast<std::int64_t>(bits));
    double wide = 0;
    float narrow = 0;
    const auto low = static_cast<std::uint32_t>(bits);
    std::memcpy(&wide, &bits, 8);
    std::memcpy(&narrow, &low, 4);
    return width == 8 ? wide : narrow;
  }

  std::vector<double> values(const std::size_t n, const std::string &type)
  {
    if (is_binary)
      in.ignore(100, '\n');
    std::vector<double> result;
    while (result.size() < n) {
      const std::optional<double> value =
          is_binary ? binary_value(type) : number_of_word<double>(word());
      if (!value || in.fail())
        break;
      result.push_back(*value);
    }
    if (result.size() < n)
      fail("is cut off or damaged. Save it again");
    return result;
  }

  void read_cells()
  {
    const std::size_t n = count(), length = count();
    const auto start = in.tellg();
    const bool has_offsets = word() == "offsets";
    cells.clear();
    if (!has_offsets)
      in.seekg(start);
    const std::vector<double> offsets = has_offsets ? values(n, word()) : std::vector<double>();
    const std::vector<double> nodes =
        values(length, has_offsets && word() == "connectivity" ? word() : "int");
    for (std::size_t at = 0; at < nodes.size() && (!has_offsets || cells.size() + 1 < n);) {
      const double n_nodes =
          has_offsets ? offsets[cells.size() + 1] - offsets[cells.size()] : nodes[at++];
      if (!(n_nodes >= 1))
        fail("is damaged: a cell has no nodes. Save it again");
      for (std::vector<long> &cell = cells.emplace_back();
           static_cast<double>(cell.size()) < n_nodes && at < nodes.size();)
        cell.push_back(whole(nodes[at++]) + 1);
    }
  }

  /// The groups are in the array that a mesher writes them to, or else in the first whole numbers.
  void read_array(const std::string &name, const std::size_t n, const std::string &type)
  {
    const bool is_known =
        name == "cellentityids" || name == "gmsh:physical" || name == "materialid";
    if (is_on_cells && n == types.size() &&
        (is_known || (groups.empty() && type != "float" && type != "double" && type != "string")))
      groups = values(n, type);
    else if (is_binary)
      values(n, type);
    else
      for (std::size_t k = 0; k < n && in; ++k)
        word();
  }

  void read_section(const std::string &keyword)
  {
    if (keyword == "points") {
      const std::size_t n = count();
      points = values(3 * n, word());
    } else if (keyword == "cells") {
      read_cells();
    } else if (keyword == "cell_types") {
      types = values(count(), "int");
    } else if (keyword == "cell_data" || keyword == "point_data") {
      is_on_cells = keyword == "cell_data";
      n_tuples = count();
    } else if (keyword == "scalars") {
      const std::string name = word(), type = word(), next = word();
      const std::size_t width =
          next == "lookup_table" ? 1 : std::strtoul(next.c_str(), nullptr, 10);
      for (int skipped = next == "lookup_table" ? 1 : 0; skipped < 2; ++skipped)
        word();
      read_array(name, n_tuples * width, type);
    } else if (keyword == "vectors" || keyword == "normals") {
      const std::string name = word();
      read_array(name, 3 * n_tuples, word());
    } else if (keyword == "field") {
      word();
      for (std::size_t left = count(); left > 0; --left) {
        std::string name = word();
        while (name == "metadata") { // It lasts until an empty line.
          for (std::string line = "."; in && !trimmed(line).empty();)
            std::getline(line == "." ? in >> std::ws : in, line);
          name = word();
        }
        const std::size_t width = count(), n = count();
        read_array(name, width * n, word());
      }
    }
  }

  const std::string subject;
  const std::size_t size;
  std::istringstream in;
  bool is_binary = false, is_on_cells = false;
  std::size_t n_tuples = 0;
  std::vector<double> points, types, groups;
  std::vector<std::vector<long>> cells;
};
} // namespace

ForeignMesh read_vtk(const std::string &bytes, const std::string &subject)
{
  const bool is_binary = bytes.substr(0, 400).find("\nBINARY") != std::string::npos;
  return VtkReader(is_binary ? bytes : decoded_text(bytes, subject), subject).result();
}
} // namespace steadyfront
