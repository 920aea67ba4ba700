#include "output/patch_list.h"

#include "base/text.h"
#include "output/markup.h"

#include <deal.II/base/data_out_base.h>

#include <sstream>

namespace steadyfront
{
namespace DataOutBase = dealii::DataOutBase;

PatchList::PatchList(const Basis &basis, const unsigned space_dim, std::vector<ArrayName> names)
    : basis(basis), unit_points(3, basis.size()), space_dim(space_dim), names(std::move(names))
{
  for (Index i = 0; i < basis.size(); ++i)
    unit_points.col(i) =
        Vec3(basis.digits(i)[0], basis.digits(i)[1], basis.digits(i)[2]) / basis.degree;
  resampling = ShapeTable(basis, unit_points).values.transpose();
}

Matrix PatchList::resampled(const Matrix &at_nodes) const
{
  return basis.degree <= 2 ? at_nodes : at_nodes * resampling;
}

template <int dim, int spacedim>
std::string PatchList::written(const std::vector<std::string> *pieces) const
{
  std::vector<std::string> rows;
  std::vector<std::tuple<unsigned, unsigned, std::string,
                         dealii::DataComponentInterpretation::DataComponentInterpretation>>
      vectors;
  for (const ArrayName &array : names) {
    if (array.is_vector)
      vectors.emplace_back(rows.size(), rows.size() + 2, xml_escaped(array.name),
                           dealii::DataComponentInterpretation::component_is_part_of_vector);
    rows.insert(rows.end(), array.is_vector ? 3 : 1, xml_escaped(array.name));
  }
  DataOutBase::VtkFlags flags;
  flags.print_date_and_time = false;
  flags.compression_level = decltype(flags.compression_level)::best_speed;
  flags.write_higher_order_cells =
      dim > 1 && basis.degree > 1; // High-order lines can crash ParaView.
  std::ostringstream out;
  if (pieces != nullptr) {
    DataOutBase::write_pvtu_record(out, *pieces, rows, vectors, flags);
    return out.str();
  }

  std::vector<DataOutBase::Patch<dim, spacedim>> patches(cells.size());
  for (std::size_t c = 0; c < cells.size(); ++c) {
    const auto &[points, arrays] = cells[c];
    DataOutBase::Patch<dim, spacedim> &patch = patches[c];
    patch.patch_index = c;
    patch.reference_cell = dealii::ReferenceCells::get_hypercube<dim>();
    patch.n_subdivisions = basis.degree;
    patch.points_are_available = true;
    patch.data.reinit(arrays.rows() + spacedim, points.cols());
    for (Index k = 0; k < arrays.rows() + spacedim; ++k)
      for (Index i = 0; i < points.cols(); ++i)
        patch.data(k, i) =
            k < arrays.rows() ? arrays(k, i) : static_cast<float>(points(k - arrays.rows(), i));
  }
  DataOutBase::write_vtu(patches, rows, vectors, flags, out);
  return out.str();
}

std::string PatchList::written(const std::vector<std::string> *pieces) const
{
  const std::string file = space_dim == 2
                               ? (basis.dim == 1 ? written<1, 2>(pieces) : written<2, 2>(pieces))
                               : (basis.dim == 2 ? written<2, 3>(pieces) : written<3, 3>(pieces));
  return has_long_coordinates ? with_long_coordinates(file) : file;
}

/// deal.II writes points in single precision only, so its array is replaced.
std::string PatchList::with_long_coordinates(std::string file) const
{
  if (const std::size_t record = file.find("<PPoints>"); record != std::string::npos)
    return file.replace(file.find("Float32", record), 7, "Float64");
  const std::size_t start = file.find("<Points>");
  if (start == std::string::npos)
    return file;
  std::string array =
      "<Points>\n<DataArray type=\"Float64\" NumberOfComponents=\"3\" format=\"ascii\">\n";
  for (const Cell &cell : cells)
    for (const double coordinate : cell.points.reshaped())
      array.append(exact_number(coordinate)).append(" ");
  return file.replace(start, file.find("</Points>", start) - start, array + "\n</DataArray>\n");
}

std::string PatchList::vtu() const
{
  return written(nullptr);
}

std::string PatchList::pvtu(const std::vector<std::string> &pieces) const
{
  return written(&pieces);
}
} // namespace steadyfront
