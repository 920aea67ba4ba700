#include "output/field_series.h"

#include "base/parallel.h"
#include "base/text.h"
#include "base/timing.h"
#include "model/point_values.h"
#include "output/markup.h"

#include <deal.II/base/data_out_base.h>

#include <sstream>

namespace steadyfront
{
namespace
{
/// Cells of dimension `dim` in space, as deal.II's VTU writer takes them.
template <int dim, int spacedim>
class PatchList
{
public:
  PatchList(const Basis &basis, std::vector<std::string> array_names)
      : names(std::move(array_names)), degree(basis.degree)
  {
    Points equidistant(3, basis.size());
    for (Index i = 0; i < basis.size(); ++i)
      equidistant.col(i) =
          Vec3(basis.digits(i)[0], basis.digits(i)[1], basis.digits(i)[2]) / degree;
    resampling = ShapeTable(basis, equidistant).values.transpose();
    for (std::string &array_name : names)
      array_name = xml_escaped(array_name);
  }

  /// Rows of values at a cell's nodes, at the points that VTK wants instead.
  Matrix resampled(const Matrix &at_nodes) const
  {
    return degree <= 2 ? at_nodes : at_nodes * resampling;
  }

  void add(const Matrix &points, const Matrix &arrays)
  {
    dealii::DataOutBase::Patch<dim, spacedim> &patch = patches.emplace_back();
    patch.patch_index = patches.size() - 1;
    patch.reference_cell = dealii::ReferenceCells::get_hypercube<dim>();
    patch.n_subdivisions = degree;
    patch.points_are_available = true;
    patch.data.reinit(arrays.rows() + spacedim, points.cols());
    for (Index k = 0; k < arrays.rows() + spacedim; ++k)
      for (Index i = 0; i < points.cols(); ++i)
        patch.data(k, i) =
            static_cast<float>(k < arrays.rows() ? arrays(k, i) : points(k - arrays.rows(), i));
  }

  std::string vtu() const
  {
    std::ostringstream out;
    dealii::DataOutBase::write_vtu(patches, names, {}, flags(), out);
    return out.str();
  }

  std::string pvtu(const std::vector<std::string> &pieces) const
  {
    std::ostringstream out;
    dealii::DataOutBase::write_pvtu_record(out, pieces, names, {}, flags());
    return out.str();
  }

private:
  dealii::DataOutBase::VtkFlags flags() const
  {
    dealii::DataOutBase::VtkFlags result;
    result.print_date_and_time = false;
    result.compression_level = dealii::DataOutBase::VtkFlags::best_speed;
    result.write_higher_order_cells = dim > 1 && degree > 1; // High-order lines can crash ParaView.
    return result;
  }

  std::vector<std::string> names;
  unsigned degree;
  Matrix resampling;
  std::vector<dealii::DataOutBase::Patch<dim, spacedim>> patches;
};

template <int dim>
std::string interface_vtu(const Front &front)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  std::vector<std::string> names;
  Matrix arrays(0, mesh.n_nodes());
  if (front.has_fields()) {
    for (const char *suffix : {"", "_n"})
      for (const std::string &field : front.problem().equations().field_names())
        names.push_back(field + suffix);
    names.emplace_back("residual velocity");
    arrays.resize(static_cast<Index>(names.size()), mesh.n_nodes());
    arrays << front.traces().values.transpose(), front.traces().normal_derivatives.transpose(),
        front.traces().residual.transpose();
  }
  PatchList<dim - 1, dim> patches(mesh.basis, names);
  for (Index face = 0; face < mesh.n_faces(); ++face)
    patches.add(patches.resampled(
                    front.motion().interface_points()(Eigen::all, mesh.face_points.col(face))),
                patches.resampled(arrays(Eigen::all, mesh.face_nodes.col(face))));
  return patches.vtu();
}
} // namespace

FieldSeries::FieldSeries(const OutputDirectory &directory, std::string name,
                         const PerSide<std::vector<DerivedField>> &derived)
    : derived(derived), directory(directory), name(std::move(name))
{
}

template <int dim>
std::string FieldSeries::write_side(const Front &front, const Side side, const std::string &stem)
{
  const Dofs &dofs = front.fixed().dofs();
  const std::vector<unsigned> fields =
      front.has_fields() ? front.problem().equations().fields_on(side) : std::vector<unsigned>();
  const auto n_fields = static_cast<Index>(fields.size()),
             n_derived = fields.empty() ? 0 : static_cast<Index>(derived[side].size());
  std::vector<std::string> names;
  for (Index k = 0; k < n_fields + n_derived; ++k)
    names.push_back(k < n_fields ? front.problem().equations().fields[fields[k]].name
                                 : derived[side][k - n_fields].name);
  TermValues formulas({derived[side].begin(), derived[side].end()}, {});

  PatchList<dim, dim> patches(dofs.basis, names);
  Points nodes;
  Matrix arrays = Matrix::Zero(n_fields + n_derived, dofs.basis.size());
  Values is_not_finite = Values::Zero(n_derived);
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    front.motion().cell_points(side, dofs.sides[side].cells[cell], dofs.resolution, nodes);
    for (Index i = 0; i < nodes.cols() && n_fields > 0; ++i)
      arrays.col(i).head(n_fields) =
          front.fixed().solution.segment(dofs.nodes_of(side, cell)[i], n_fields);
    nodes = patches.resampled(nodes);
    arrays = patches.resampled(arrays);
    for (Index i = 0; i < nodes.cols() && n_derived > 0; ++i) {
      Variables variables = variables_at(nodes.col(i));
      for (Index k = 0; k < n_fields; ++k)
        variables[slot::value(fields[k])] = arrays(k, i);
      formulas.try_at(variables);
      arrays.col(i).tail(n_derived) =
          formulas.values().array().isFinite().select(formulas.values(), 0.);
      is_not_finite += (!formulas.values().array().isFinite()).matrix().cast<double>();
    }
    patches.add(nodes, arrays);
  }
  reduce_in_place(is_not_finite.data(), n_derived, MPI_MAX, directory.comm);
  for (Index k = 0; k < n_derived; ++k)
    if (is_not_finite[k] > 0)
      not_finite.insert(derived[side][k].subject +
                        " is not finite in places, and was written as 0 there.");

  if (n_ranks(directory.comm) == 1) {
    directory.write(stem + ".vtu", patches.vtu());
    return stem + ".vtu";
  }
  std::vector<double> n_cells(n_ranks(directory.comm));
  n_cells[rank_of(directory.comm)] = static_cast<double>(dofs.sides[side].cells.size());
  reduce_in_place(n_cells.data(), n_cells.size(), MPI_SUM, directory.comm);
  const auto piece = [&](const std::size_t rank) {
    return stem + "." + std::to_string(rank) + ".vtu";
  };
  std::vector<std::string> pieces;
  for (std::size_t rank = 0; rank < n_cells.size(); ++rank)
    if (n_cells[rank] > 0)
      pieces.push_back(piece(rank));
  const bool has_cells = !dofs.sides[side].cells.empty();
  directory.write_on_each_rank(has_cells ? piece(rank_of(directory.comm)) : "",
                               has_cells ? patches.vtu() : "");
  directory.write(stem + ".pvtu", patches.pvtu(pieces));
  return stem + ".pvtu";
}

void FieldSeries::add(const Front &front, const double time)
{
  const PhaseTimer timer(Phase::output);
  const bool is_2d = front.problem().layout().dim == 2;
  const std::string moment = std::to_string(n_moments++);
  const auto stem = [&](const std::string &part) {
    return name + "-" + part + "-" + std::string(4 - std::min<std::size_t>(4, moment.size()), '0') +
           moment;
  };
  unsigned n_parts = 0;
  const auto list = [&](const std::string &part, const std::string &file) {
    entries += "    <DataSet timestep=\"" + exact_number(time) + "\" part=\"" +
               std::to_string(n_parts++) + "\" name=\"" + part + "\" file=\"" + file + "\"/>\n";
  };
  for (const Side side : front.problem().layout().sides())
    list(name_of(side), is_2d ? write_side<2>(front, side, stem(name_of(side)))
                              : write_side<3>(front, side, stem(name_of(side))));
  const std::string file = stem("interface") + ".vtu";
  // The last rank, since the first has the tables to write.
  const bool is_writer = rank_of(directory.comm) + 1 == n_ranks(directory.comm);
  directory.write_on_each_rank(is_writer ? file : "", !is_writer ? ""
                                                      : is_2d    ? interface_vtu<2>(front)
                                                                 : interface_vtu<3>(front));
  list("interface", file);
}

std::vector<std::string> FieldSeries::finish() const
{
  directory.write(
      name + ".pvd",
      "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n" +
          entries + "  </Collection>\n</VTKFile>\n");
  return {not_finite.begin(), not_finite.end()};
}
} // namespace steadyfront
