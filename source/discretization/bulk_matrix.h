#pragma once

#include "discretization/dofs.h"

namespace steadyfront
{
/// The sum of one side's cell matrices on this rank: scalar matrices with one sparsity pattern,
/// each of which couples one or more pairs of fields. Rows of shared nodes are partial sums.
class BulkMatrix
{
public:
  /// Field `row` gets `factor` times scalar matrix `matrix` times field `column`.
  struct Coupling
  {
    unsigned row, column, matrix;
    double factor;
  };

  BulkMatrix(const Dofs &dofs, Side side);

  /// Also sets all entries to zero.
  void reset(const std::vector<Coupling> &new_couplings);

  void add_cell(unsigned matrix, std::size_t cell, const std::vector<double> &cell_matrix);

  void add_product(const Values &vector, Values &result) const;

  /// The same for matrices whose rows sum to zero, without the rounding error that a field's
  /// constant part would bring.
  void add_product_of_differences(const Values &vector, Values &result) const;

  /// Column k of `blocks` gets each unknown's coupling to field k at its own node.
  void add_block_diagonal(Matrix &blocks) const;

  void export_rows(const LinearSystem::RowSink &sink) const;

private:
  template <unsigned width, bool differences>
  void add_rows(const Coupling *group, const Values &vector, Values &result) const;

  template <bool differences>
  void add_all(const Values &vector, Values &result) const;

  const Dofs &dofs;
  const Side side;
  std::vector<Coupling> couplings;
  /// Each row starts with its diagonal entry.
  std::vector<std::size_t> row_starts{0};
  std::vector<unsigned> columns, row_of_node;
  /// For each cell and pair of its nodes, the entry's place in its row.
  std::vector<std::uint16_t> places;
  std::vector<std::vector<double>> matrices;
};
} // namespace steadyfront
