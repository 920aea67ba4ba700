#include "discretization/operators/cell_operator.h"

#include "discretization/terms/cell_integrator.h"

namespace steadyfront
{
CellOperator::CellOperator(const Dofs &dofs, const Side side)
    : dofs(dofs), side(side), factorization(dofs.basis, chosen_kernels()), dim(dofs.layout.dim),
      n_fields(dofs.sides[side].n_fields), width(factorization.kernels.width),
      n_nodes(dofs.basis.size()), size(n_nodes * width), n_cells(dofs.sides[side].cells.size()),
      n_batches((n_cells + width - 1) / width), schedule({&dofs.sides[side].cell_nodes}, size)
{
}

double *CellOperator::gather(const std::size_t batch, const Values &vector,
                             const Kernels::Upcoming upcoming) const
{
  thread_local Lanes scratch;
  double *nodal = at_least(scratch, n_fields * size);
  factorization.kernels.gather(dofs.nodes_of(side, batch * width), n_nodes, n_cells_in(batch),
                               n_fields, vector.data(), nodal, upcoming);
  return nodal;
}

void CellOperator::scatter(const std::size_t batch, const double *nodal, Values &vector,
                           const Kernels::Upcoming upcoming) const
{
  factorization.kernels.scatter(dofs.nodes_of(side, batch * width), n_nodes, n_cells_in(batch),
                                n_fields, nodal, vector.data(), upcoming);
}

void CellOperator::add_block_diagonal(Matrix &diagonals) const
{
  schedule.run([&](const std::size_t batch) {
    thread_local Lanes scratch;
    const auto length = static_cast<Index>(size);
    Eigen::Map<Values> part(at_least(scratch, 2 * size), length), sum(part.data() + size, length);
    for (const ScalarMatrix &matrix : matrices(batch)) {
      sum.setZero();
      for (const auto &[a, b, weights] : matrix.terms) {
        factorization.diagonal(dim, a, b, weights, part.data());
        sum += part;
      }
      for (const auto &[row, column, factor] : matrix.uses) {
        part = factor * sum;
        factorization.kernels.scatter(dofs.nodes_of(side, batch * width), n_nodes,
                                      n_cells_in(batch), 1, part.data(), &diagonals(row, column),
                                      {});
      }
    }
  });
}

void CellOperator::export_rows(const SparseRows::RowSink &sink) const
{
  CellIntegrator integrator(dofs.basis);
  std::vector<double> own(n_nodes);
  for (std::size_t batch = 0; batch < n_batches; ++batch)
    for (const ScalarMatrix &matrix : matrices(batch))
      for (std::size_t lane = 0; lane < n_cells_in(batch); ++lane) {
        integrator.clear();
        for (const auto &[a, b, weights] : matrix.terms) {
          for (std::size_t q = 0; q < n_nodes; ++q)
            own[q] = weights[q * width + lane];
          integrator.add(a, b, own.data());
        }
        const double *entries = integrator.matrix().data();
        for (const ScalarMatrix::Use &use : matrix.uses)
          export_cell(batch * width + lane, use, entries, sink);
      }
}

void CellOperator::export_cell(const std::size_t cell, const ScalarMatrix::Use &use,
                               const double *matrix, const SparseRows::RowSink &sink) const
{
  const unsigned *nodes = dofs.nodes_of(side, cell);
  thread_local std::vector<unsigned> columns;
  thread_local std::vector<double> values;
  columns.resize(n_nodes);
  values.resize(n_nodes);
  for (std::size_t j = 0; j < n_nodes; ++j)
    columns[j] = nodes[j] + use.column;
  for (std::size_t i = 0; i < n_nodes; ++i) {
    for (std::size_t j = 0; j < n_nodes; ++j)
      values[j] = use.factor * *matrix++;
    sink(nodes[i] + use.row, columns, values);
  }
}
} // namespace steadyfront
