#pragma once

#include "discretization/coupled_system.h"

#include "solvers/multigrid.h"

namespace steadyfront
{
/// The level below a system's own cells: its Galerkin projection, without pressures, onto the
/// linear functions on the mesh file's simplices, or else onto its own.
class ReducedSystem : public SparseRows, public Transfer
{
public:
  /// Whether that leaves anything out.
  static bool is_smaller(const Problem &problem, const Resolution &resolution);

  ReducedSystem(const CoupledSystem &fine, const Geometry &geometry);

  const Distribution &distribution() const override { return *coarse; }
  void export_rows(const RowSink &sink) const override;

  void interpolate(const Values &from, Values &to) const override;
  void apply_transposed(const Values &to, Values &from) const override;

private:
  using RowMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

  const CoupledSystem &fine;
  std::unique_ptr<Distribution> coarse;
  /// It has rows for the fine system's ghosts too.
  RowMatrix prolongation;
};
} // namespace steadyfront
