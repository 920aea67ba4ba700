#pragma once

#include "discretization/fixed_problem.h"
#include "discretization/local_jacobian.h"
#include "discretization/step_solver.h"

namespace steadyfront
{
/// The implicit step of a model's formulas. It keeps the preconditioner from step to step.
class LinearizedProblem
{
public:
  LinearizedProblem(FixedProblem &fixed, MeshMotion &motion, LinearSolver choice,
                    SystemCache &cache);

  /// At the state for which the fixed problem is assembled, and whose traces these are. Throws
  /// Failure if the system is singular.
  LinearStep solve(const StepEquations &equations, const State &state, const Traces &traces);

  /// The displacements or the equations have a new meaning, so what was kept is void.
  void forget() { ageing.expire(); }

private:
  class Solver;

  /// Whether a direct solver takes seconds rather than minutes.
  bool can_be_factorized() const;
  unsigned iterations_with_theory() const;

  FixedProblem &fixed;
  MeshMotion &motion;
  SystemCache &cache;
  bool use_theory;

  /// The preconditioner where the theory is not, and what it was made for.
  struct Factors
  {
    LocalJacobian jacobian;
    Values displacement;
    double damping;
    std::size_t n_held;
  };
  std::optional<Factors> factors;
  Ageing ageing;
};
} // namespace steadyfront
