#include "discretization/operators/general_operator.h"

namespace steadyfront
{
GeneralOperator::GeneralOperator(const Dofs &dofs, const Side side, const Law &law)
    : CellOperator(dofs, side), pressure(law.pressure),
      weights(factorization.kernels, Index{n_fields} * (dim + 1), Index{n_fields} * (dim + 1),
              n_cells, n_nodes),
      extras(n_cells)
{
  for (unsigned i = 0; i < n_fields; ++i)
    for (unsigned k = 0; k < n_fields; ++k)
      if (law.couples(i, k))
        pairs.emplace_back(i, k);
  if (pressure < 0)
    return;
  compliances.setZero(static_cast<Index>(n_cells));
  top_modes = Stabilization(dofs.basis).top_modes;
  const Stabilization line(Basis::get(1, dofs.basis.degree));
  line_masses = {in_all_lanes(line.mass, width), in_all_lanes(line.mass - line.top_modes, width)};
}

void GeneralOperator::set_cell(const std::size_t cell, const CellTerms &terms)
{
  extras[cell].clear();
  for (const auto &[i, k] : pairs) {
    const Matrix &own = terms.jacobian_weights(i, k);
    for (Index a = 0; a <= dim; ++a)
      for (Index b = 0; b <= dim; ++b)
        for (Index q = 0; q < own.rows(); ++q)
          weights.set(i * (dim + 1) + a, k * (dim + 1) + b, cell, q, own(q, a + 4 * b));
  }
  for (unsigned i = 0; i < n_fields; ++i)
    for (unsigned k = 0; k < n_fields; ++k)
      if (const Matrix &extra = terms.extra_jacobian(i, k); extra.size() > 0)
        extras[cell].push_back({i, k, extra.transpose()});
  if (pressure >= 0)
    compliances[static_cast<Index>(cell)] = terms.compliance;
}

void GeneralOperator::add_top_modes(const std::size_t batch, const double *nodal,
                                    double *result) const
{
  thread_local Lanes scratch;
  double *all = at_least(scratch, 3 * size), *lower = all + size, *differences = lower + size;
  // The pressure's level would leave a rounding error, which the level's own equation magnifies.
  for (std::size_t k = 0; k < size; ++k)
    differences[k] = nodal[k] - nodal[k & (width - 1)];
  const std::size_t n = dofs.basis.degree + 1;
  for (std::size_t k = 0; k < 2; ++k) {
    const TensorProduct::Factor factor{line_masses[k].data(), n, n};
    TensorProduct{dim, {factor, factor, factor}}.apply(factorization.kernels, differences,
                                                       all + k * size);
  }
  for (std::size_t lane = 0; lane < n_cells_in(batch); ++lane)
    for (std::size_t k = lane; k < size; k += width)
      result[k] -= compliances[static_cast<Index>(batch * width + lane)] * (all[k] - lower[k]);
}

void GeneralOperator::add_product(const Values &vector, Values &result, Precision) const
{
  schedule.run([&](const std::size_t batch) {
    thread_local Lanes scratch;
    const std::size_t per_field = (dim + 1) * size, total = n_fields * per_field;
    double *nodal = gather(batch, vector);
    double *channels = at_least(scratch, 2 * total), *tested = channels + total;
    for (unsigned f = 0; f < n_fields; ++f)
      factorization.evaluate(nodal + f * size, channels + f * per_field);
    std::fill_n(tested, total, 0.);
    weights.add_product(batch, channels, tested);
    for (unsigned f = 0; f < n_fields; ++f)
      factorization.integrate(tested + f * per_field, channels + f * size);
    if (pressure >= 0)
      add_top_modes(batch, nodal + pressure * size, channels + pressure * size);
    for (std::size_t lane = 0; lane < n_cells_in(batch); ++lane)
      for (const auto &[row, column, matrix] : extras[batch * width + lane]) {
        using Lane = Eigen::Map<Values, 0, Eigen::InnerStride<>>;
        const Eigen::InnerStride<> stride(static_cast<Index>(width));
        const Values local = Lane(nodal + column * size + lane, matrix.rows(), stride);
        Lane(channels + row * size + lane, matrix.rows(), stride) +=
            matrix.transpose().lazyProduct(local);
      }
    scatter(batch, channels, result);
  });
}

void GeneralOperator::add_block_diagonal(Matrix &diagonals) const
{
  CellOperator::add_block_diagonal(diagonals);
  for (std::size_t cell = 0; cell < n_cells; ++cell)
    for (const auto &[row, column, matrix] : extras[cell])
      for (Index i = 0; i < matrix.rows(); ++i)
        diagonals(dofs.nodes_of(side, cell)[i] + row, column) += matrix(i, i);
  for (Index cell = 0; cell < compliances.size(); ++cell)
    for (Index i = 0; i < top_modes.rows(); ++i)
      diagonals(dofs.nodes_of(side, cell)[i] + pressure, pressure) -=
          compliances[cell] * top_modes(i, i);
}

void GeneralOperator::export_rows(const SparseRows::RowSink &sink) const
{
  CellOperator::export_rows(sink);
  for (std::size_t cell = 0; cell < n_cells; ++cell)
    for (const auto &[row, column, matrix] : extras[cell])
      export_cell(cell, {row, column, 1}, matrix.data(), sink);
  const auto p = static_cast<unsigned>(pressure);
  for (Index cell = 0; cell < compliances.size(); ++cell)
    export_cell(cell, {p, p, -compliances[cell]}, top_modes.data(), sink);
}

std::vector<CellOperator::ScalarMatrix> GeneralOperator::matrices(const std::size_t batch) const
{
  std::vector<ScalarMatrix> result;
  for (const auto &[i, k] : pairs) {
    ScalarMatrix matrix{{}, {{i, k, 1}}};
    for (const auto &[row, column, values] : weights.terms())
      if (row / (dim + 1) == i && column / (dim + 1) == k)
        matrix.terms.push_back({static_cast<unsigned>(row % (dim + 1)),
                                static_cast<unsigned>(column % (dim + 1)), &values[batch * size]});
    if (!matrix.terms.empty())
      result.push_back(std::move(matrix));
  }
  return result;
}
} // namespace steadyfront
