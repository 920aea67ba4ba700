#pragma once

#include "discretization/own/own_problem.h"
#include "iteration/physics/physics.h"

namespace steadyfront
{
/// A model's own solver. All derivatives are differences of its solves, and in place of the theory
/// stands its measured response.
class OwnPhysics : public Physics
{
public:
  /// All arguments must outlive it. `no_fields` is the numbering of the library's own fields.
  OwnPhysics(const Problem &problem, const Settings &settings, const Distribution &no_fields,
             MeshMotion &motion);

  void set_conditions(const Values &) override { own->renew_solver(); }
  void check_data(const State &) override { own->set_up(); }
  Traces solve(State &state, bool is_cold, const Accuracy &accuracy) override;
  LinearStep solve_linearized(const StepEquations &equations, const State &state,
                              const Traces &traces) override;
  StepScaling scaling(const Traces &traces, const StepScaling *earlier) override;
  analysis::Verdict verdict(const Traces &) const override { return {}; }

  SolveReport report() const override { return {}; }
  bool uses_multigrid() const override { return false; }
  std::string solver_name() const override { return "own"; }
  std::size_t n_unknowns() const override { return own->n_dofs; }
  unsigned n_solves() const override { return own->n_solves; }

  const std::unique_ptr<OwnProblem> own;

private:
  class Solver;

  /// The moments of the residual's change with a move along the guides.
  Values response(const Traces &traces, const Values &move, double depth);

  const Problem &problem;
  const Settings &settings;
  const Distribution &no_fields;
  MeshMotion &motion;
};
} // namespace steadyfront
