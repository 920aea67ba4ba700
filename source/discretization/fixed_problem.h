#pragma once

#include "discretization/field_solver.h"
#include "discretization/state.h"

namespace steadyfront
{
/// How well to solve, as a root-mean-square error relative to each field's size.
struct Accuracy
{
  double error = 1e-12;
  /// A solve that starts from an earlier one may stop once its error has fallen by this factor.
  double reduction = 0;
};

/// What a solve has reached.
struct SolveReport
{
  unsigned linear_iterations = 0;
  double error = 0;
  /// Whether rounding errors have kept Newton's method from doing better.
  bool is_at_rounding = false;
};

/// Solves for the fields with the interface held still: all conditions but the velocity's.
/// It keeps the preconditioner while that works well.
///
/// The motion must stand where the state's displacement says.
class FixedProblem
{
public:
  /// The problem and the settings must outlive it.
  FixedProblem(const Problem &problem, const Settings &settings, std::shared_ptr<const Dofs> dofs,
               const MeshMotion &motion, const Values &velocity, SystemCache &cache);

  /// For another velocity, or after the problem has changed in its constants.
  void set_conditions(const Values &velocity);

  /// See FieldSolver::level_below.
  void lean_on(const FixedProblem &coarser) { linear.level_below = &coarser.linear; }

  /// Improves the state's fields or, if `is_cold`, finds them from nothing. Throws Failure if the
  /// mesh is tangled, the problem singular, or Newton's method fails. The fields are then as they
  /// were.
  Traces solve(State &state, bool is_cold, const Accuracy &accuracy);

  /// Evaluates every formula where a solve would, and throws as it would.
  void check_data(const State &state);

  /// Assembles again for the state of an earlier solve, which had these traces.
  void reassemble(State &state, const Traces &traces);

  /// The traces and the residuals of a state as it is.
  Traces evaluate(State &state, const TestFunctions &tests, Residuals &residuals);

  /// What the last solve left, for the linearised free-boundary problem.
  CoupledSystem &coupled_system() { return system; }
  const CoupledSystem &coupled_system() const { return system; }
  const FieldSolver &solver() const { return linear; }
  /// See CoupledSystem::inertia_margin().
  double inertia_margin(const State &state) const { return system.inertia_margin(state.fields); }
  const SolveReport &report() const { return last; }

  std::string solver_name() const { return linear.uses_multigrid() ? "multigrid" : "direct"; }

private:
  Values cold_start(const State &state) const;
  Values linear_solve(const Values &fields, double target, double reduction);
  double damped_update(Values &fields, const Values &change);
  void newton_solve(Values &fields, const Accuracy &accuracy, bool is_cold);
  Traces checked_traces(Values &fields);

  const Problem &problem;
  const Settings &settings;
  const MeshMotion &motion;
  SystemCache &cache;
  Values velocity;
  CoupledSystem system;
  FieldSolver linear;
  Residuals residual;
  SolveReport last;
};
} // namespace steadyfront
