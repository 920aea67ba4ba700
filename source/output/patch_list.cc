#include "output/patch_list.h"

#include "base/text.h"
#include "output/binary_array.h"
#include "output/markup.h"

#include <algorithm>
#include <cstdint>
#include <numeric>

namespace steadyfront
{
namespace
{
/// VTK lists corners, then the nodes inside the edges, the faces and the cell. Each word has a
/// letter for each direction: low, high or inside. This is the order of files of version 0.1.
std::vector<Index> lagrange_order(const Basis &basis)
{
  const std::vector<std::string> places =
      split(basis.dim == 2 ? "ll hl hh lh il hi ih li ii"
                           : "lll hll hhl lhl llh hlh hhh lhh ill hil ihl lil ilh hih ihh lih "
                             "lli hli lhi hhi lii hii ili ihi iil iih iii",
            ' ');
  std::vector<Index> order;
  for (const std::string &place : places)
    for (Index i = 0; i < basis.size(); ++i) {
      std::string own;
      for (unsigned d = 0; d < basis.dim; ++d)
        own += basis.digits(i)[d] == 0 ? 'l' : basis.digits(i)[d] == basis.degree ? 'h' : 'i';
      if (own == place)
        order.push_back(i);
    }
  return order;
}

std::string heading(const std::string &type)
{
  return "<?xml version=\"1.0\"?>\n<VTKFile type=\"" + type +
         R"(" version="0.1" compressor="vtkZLibDataCompressor" byte_order=")" +
         (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? "BigEndian" : "LittleEndian") + "\">\n<" + type +
         ">\n";
}

void append_tag(std::string &text, const std::string &attributes,
                const std::vector<std::string_view> &parts)
{
  append_binary_array(text += "<DataArray " + attributes + " format=\"binary\">\n", parts);
  text += "\n</DataArray>\n";
}
} // namespace

PatchList::PatchList(const Basis &basis, std::vector<ArrayName> given, const std::size_t n_keys,
                     const std::size_t n_parts)
    : basis(basis), unit_points(3, basis.size()), names(std::move(given)), n_keys(n_keys),
      points_per_cell(basis.dim > 1 ? basis.size() : 2), parts(n_parts)
{
  for (Index i = 0; i < basis.size(); ++i)
    unit_points.col(i) =
        Vec3(basis.digits(i)[0], basis.digits(i)[1], basis.digits(i)[2]) / basis.degree;
  resampling = in_all_lanes(
      ShapeTable(Basis::get(1, basis.degree), unit_points.leftCols(basis.degree + 1)).values, 1);
  if (basis.dim > 1)
    order = lagrange_order(basis);
  for (Index i = 0; i < basis.degree && basis.dim == 1; ++i) // High-order lines can crash ParaView.
    order.insert(order.end(), {i, i + 1});
  for (Part &part : parts)
    part.arrays.resize(names.size() + 1);
}

Matrix PatchList::resampled(const Eigen::Ref<const Matrix> &at_nodes) const
{
  Matrix result = at_nodes;
  if (basis.degree <= 2 || result.size() == 0)
    return result;
  const Matrix given = result;
  const TensorProduct::Factor line{resampling.data(), basis.degree + 1, basis.degree + 1};
  TensorProduct{basis.dim, {line, line, line}, static_cast<std::size_t>(result.rows())}.apply(
      kernels_of_width_1, given.data(), result.data());
  return result;
}

void PatchList::add(const std::size_t which, const unsigned *keys, const Matrix &points,
                    const Matrix &arrays)
{
  Part &part = parts[which];
  part.point_of_key.resize(n_keys, -1);
  thread_local std::vector<int> numbers;
  numbers.resize(points.cols());
  const auto for_each_entry = [&](const Index i, const auto &job) {
    for (unsigned c = 0; c < 3; ++c)
      job(part.arrays[0], 3, c, static_cast<float>(points(c, i)));
    for (std::size_t k = 1, row = 0; k < part.arrays.size(); ++k)
      for (unsigned c = 0; c < n_components(k); ++c)
        job(part.arrays[k], n_components(k), c,
            static_cast<float>(arrays(static_cast<Index>(row++), i)));
  };
  for (Index i = 0; i < points.cols(); ++i) {
    int &point = part.point_of_key[keys[i]];
    bool is_known = point >= 0 && !has_long_coordinates;
    if (is_known)
      for_each_entry(i, [&](const std::vector<float> &array, std::size_t n, unsigned c,
                            float value) { is_known &= array[n * point + c] == value; });
    if (!is_known) {
      point = static_cast<int>(part.arrays[0].size() / 3);
      for_each_entry(i, [](std::vector<float> &array, std::size_t, unsigned, float value) {
        array.push_back(value);
      });
      if (has_long_coordinates)
        part.long_coordinates.insert(part.long_coordinates.end(), &points(0, i), &points(0, i) + 3);
    }
    numbers[i] = point;
  }
  for (const Index i : order)
    part.connectivity.push_back(numbers[i]);
}

std::string PatchList::attributes(const std::size_t array) const
{
  return std::string("type=\"") + (array == 0 && has_long_coordinates ? "Float64\"" : "Float32\"") +
         (array > 0 ? " Name=\"" + xml_escaped(names[array - 1].name) + "\"" : "") +
         (n_components(array) > 1 ? " NumberOfComponents=\"3\"" : "");
}

void PatchList::append_array(std::string &text, const std::size_t array) const
{
  if (array == 0 && has_long_coordinates) {
    text += "<DataArray " + attributes(0) + " format=\"ascii\">\n";
    for (const Part &part : parts)
      for (const double coordinate : part.long_coordinates)
        text.append(exact_number(coordinate)).append(" ");
    text += "\n</DataArray>\n";
    return;
  }
  std::vector<std::string_view> bytes(parts.size());
  std::transform(parts.begin(), parts.end(), bytes.begin(),
                 [&](const Part &part) { return bytes_of(part.arrays[array]); });
  append_tag(text, attributes(array), bytes);
}

void PatchList::append_cells(std::string &text) const
{
  std::vector<std::vector<int>> shifted(parts.size());
  std::vector<std::string_view> bytes;
  int first_point = 0;
  std::size_t n_cells = 0;
  for (std::size_t k = 0; k < parts.size(); ++k) {
    for (std::size_t i = 0; i < parts[k].connectivity.size() && k > 0; ++i)
      shifted[k].push_back(parts[k].connectivity[i] + first_point);
    bytes.push_back(bytes_of(k > 0 ? shifted[k] : parts[k].connectivity));
    first_point += static_cast<int>(parts[k].arrays[0].size() / 3);
    n_cells += parts[k].connectivity.size() / points_per_cell;
  }
  append_tag(text, R"(type="Int32" Name="connectivity")", bytes);

  std::vector<int> ends(n_cells, static_cast<int>(points_per_cell));
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  append_tag(text, R"(type="Int32" Name="offsets")", {bytes_of(ends)});

  // VTK's line, quadrilateral and hexahedron, and the Lagrange forms of the last two.
  constexpr std::array<std::uint8_t, 3> linear = {3, 9, 12}, curved = {3, 70, 72};
  const std::vector<std::uint8_t> types(n_cells,
                                        (basis.degree > 1 ? curved : linear)[basis.dim - 1]);
  append_tag(text, R"(type="UInt8" Name="types")", {bytes_of(types)});
}

std::string PatchList::vtu() const
{
  std::size_t n_points = 0, n_cells = 0;
  for (const Part &part : parts) {
    n_points += part.arrays[0].size() / 3;
    n_cells += part.connectivity.size() / points_per_cell;
  }
  std::string text = heading("UnstructuredGrid") + "<Piece NumberOfPoints=\"" +
                     std::to_string(n_points) + "\" NumberOfCells=\"" + std::to_string(n_cells) +
                     "\">\n";
  append_array(text += "<Points>\n", 0);
  append_cells(text += "</Points>\n<Cells>\n");
  text += "</Cells>\n<PointData>\n";
  for (std::size_t k = 1; k <= names.size(); ++k)
    append_array(text, k);
  text += "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
  return text;
}

std::string PatchList::pvtu(const std::vector<std::string> &pieces) const
{
  std::string text = heading("PUnstructuredGrid") + "<PPointData>\n";
  for (std::size_t k = 1; k <= names.size(); ++k)
    text += "<PDataArray " + attributes(k) + "/>\n";
  text += "</PPointData>\n<PPoints>\n<PDataArray " + attributes(0) + "/>\n</PPoints>\n";
  for (const std::string &piece : pieces)
    text += "<Piece Source=\"" + xml_escaped(piece) + "\"/>\n";
  return text + "</PUnstructuredGrid>\n</VTKFile>\n";
}
} // namespace steadyfront
