#pragma once

#include "discretization/operators/general_operator.h"
#include "discretization/operators/laplace_operator.h"

#include <deque>

namespace steadyfront
{
/// Takes a row in local indices, an interface node, and the row's derivative by its displacement.
using SlopeSink = std::function<void(Index, Index, double)>;

/// The cell terms on this rank's cells of one side.
class BulkTerms
{
public:
  /// Without a Jacobian, it only computes residuals.
  BulkTerms(const Dofs &dofs, Side side, bool with_jacobian);

  void set_equations(const Equations &equations);

  /// Throws Failure for an inverted cell, unless `is_lenient`. A Laplacian's Jacobian is ready
  /// after this.
  void place(const MeshMotion &motion, const Values &constants, bool is_lenient);

  void assemble(const Values &solution, Values &residual, Linearization linearization);

  void observe(const Values &solution, const PointObserver &observer);

  /// The residual's derivative by the interface, if no nodes move but those on it.
  /// Each is moved by its entry of `probes`.
  void differentiate(const Values &solution, const Values &probes, const SlopeSink &sink);

  /// Null without fields.
  const CellOperator *jacobian() const;

  /// Of a side with a flow, after a linearisation.
  const Values &cell_compliances() const { return general->compliances; }
  /// ∫ 1 and ∫ 1/viscosity.
  double volume = 0, compliance = 0;
  /// Where nothing else sets the pressure's level, the side's first cell holds it here.
  std::optional<double> pressure_level;
  /// That cell's mean pressure, or zero if another rank has it.
  double first_pressure(const Values &solution);

private:
  /// What one thread needs to work on one cell.
  struct Workspace
  {
    Workspace(const Equations &equations, const Dofs &dofs, Side side);

    CellTerms terms;
    Points nodes;
    Matrix fields;
  };

  /// On threads, which never work on cells with common nodes at once.
  void for_each_cell(const std::function<void(std::size_t, Workspace &)> &job);

  void reinit(std::size_t cell, Workspace &work) const;
  void take(const LaplaceOperator::Measures &measures);
  void gather(std::size_t cell, const Values &solution, Workspace &work) const;
  void scatter(std::size_t cell, const Matrix &local, Values &vector) const;
  double material(std::size_t cell) const;

  const Dofs &dofs;
  const Side side;
  const bool with_jacobian;
  const MeshMotion *motion = nullptr;
  bool is_lenient = false;
  std::optional<ScatterSchedule> schedule;
  std::deque<Workspace> workspaces;
  std::optional<LaplaceOperator> laplacians;
  std::optional<GeneralOperator> general;
  /// The residual of Laplacians where the fields are zero.
  Values load;
};
} // namespace steadyfront
