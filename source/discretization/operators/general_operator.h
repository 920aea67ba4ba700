#pragma once

#include "discretization/operators/cell_operator.h"
#include "discretization/terms/cell_terms.h"

namespace steadyfront
{
/// Any coupling of the fields' channels, and the stabilisations of pressure and advection.
class GeneralOperator : public CellOperator
{
public:
  GeneralOperator(const Dofs &dofs, Side side, const Law &law);

  /// Takes the Jacobian of the terms' last residual. Threads may set different cells at once.
  void set_cell(std::size_t cell, const CellTerms &terms);

  void add_product(const Values &vector, Values &result, Precision precision) const override;
  void add_block_diagonal(Matrix &diagonals) const override;
  void export_rows(const SparseRows::RowSink &sink) const override;

  /// With a flow, each cell's ∫ 1/viscosity.
  Values compliances;

private:
  std::vector<ScalarMatrix> matrices(std::size_t batch) const override;

  /// Adds the pressure's stabilisation to `result`.
  void add_top_modes(std::size_t batch, const double *nodal, double *result) const;

  const int pressure;
  /// The pairs of fields that are coupled.
  std::vector<std::pair<unsigned, unsigned>> pairs;
  PointwiseMatrix weights;

  /// Stabilization::top_modes, and the two matrices on a line whose tensor powers differ by it.
  Matrix top_modes;
  std::array<Lanes, 2> line_masses;

  /// The few terms that have no form at the points. The matrix is transposed.
  struct Extra
  {
    unsigned row, column;
    Matrix matrix;
  };
  std::vector<std::vector<Extra>> extras;
};
} // namespace steadyfront
