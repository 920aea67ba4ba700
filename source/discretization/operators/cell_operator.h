#pragma once

#include "base/threads.h"
#include "discretization/dofs.h"
#include "discretization/kernels/sum_factorization.h"

namespace steadyfront
{
/// The Jacobian of one side's cell terms on this rank, kept as weights at the Gauss points and
/// applied without a matrix. Rows of shared nodes are partial sums.
class CellOperator
{
public:
  CellOperator(const Dofs &dofs, Side side);
  virtual ~CellOperator() = default;

  virtual void add_product(const Values &vector, Values &result, Precision precision) const = 0;

  /// Column k of `diagonals` gets each unknown's coupling to field k at its own node.
  virtual void add_block_diagonal(Matrix &diagonals) const;

  virtual void export_rows(const SparseRows::RowSink &sink) const;

protected:
  /// A scalar matrix, Σ_q weights_q ∂_a φ_i ∂_b φ_j summed over its terms, and its uses: field
  /// `row` gets `factor` times the matrix times field `column`.
  struct ScalarMatrix
  {
    struct Term
    {
      unsigned a, b;
      const double *weights;
    };
    struct Use
    {
      unsigned row, column;
      double factor;
    };
    std::vector<Term> terms;
    std::vector<Use> uses;
  };
  /// The weights are valid until this thread's next call.
  virtual std::vector<ScalarMatrix> matrices(std::size_t batch) const = 0;

  /// Passes on a cell's matrix, which is given row by row.
  void export_cell(std::size_t cell, const ScalarMatrix::Use &use, const double *matrix,
                   const SparseRows::RowSink &sink) const;

  std::size_t n_cells_in(const std::size_t batch) const
  {
    return std::min(width, n_cells - batch * width);
  }

  /// The nodal values of all fields, in this thread's scratch space.
  double *gather(std::size_t batch, const Values &vector, Kernels::Upcoming upcoming = {}) const;
  void scatter(std::size_t batch, const double *nodal, Values &vector,
               Kernels::Upcoming upcoming = {}) const;

  const Dofs &dofs;
  const Side side;
  const SumFactorization factorization;
  const unsigned dim, n_fields;
  /// `size` doubles hold one function on a batch.
  const std::size_t width, n_nodes, size, n_cells, n_batches;
  const ScatterSchedule schedule;
};
} // namespace steadyfront
