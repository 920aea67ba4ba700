#pragma once

#include "discretization/fixed_problem.h"
#include "discretization/local_jacobian.h"

namespace steadyfront
{
/// A number that a step may change besides the interface.
struct Parameter
{
  /// Its usual size.
  double scale;
  /// The message if it changes nothing.
  std::string if_idle;
  /// Unless it is an unknown constant: the problem after it has changed by the argument.
  std::function<Problem(double)> changed_problem = nullptr;
};

/// One linearly implicit step:
///
///     [ F_u  F_η            F_c    ] [δu]     [F]
///     [ R_u  R_η + σ S      R_c  G ] [δη] = - [R]
///     [ C_u  C_η            C_c    ] [δc]     [C]
///     [      L_η            L_c    ] [ μ]     [l]
struct StepEquations
{
  /// S, with the sign and the size of λ for long waves, and σ, which stands for 1/Δt.
  SparseMatrix metric;
  double damping = 0;
  /// Is added to the diagonal of R's derivative, unless it is empty.
  Values diagonal;

  /// The displacements that ends must reach. These equations replace those nodes' moments.
  std::map<Index, double> targets;
  /// The same for a problem and traces that differ in their constants.
  std::function<std::map<Index, double>(const Problem &, const Traces &)> targets_for;

  /// The unknown constants come first.
  std::vector<Parameter> parameters;
  /// C, and the messages if nothing changes one of them.
  std::function<Values(const Traces &)> constraints;
  std::vector<std::string> if_unaffected;
  /// G: moments that take up what a conservation law or a symmetry leaves over.
  Matrix multipliers;
  /// What they take up of R as it is, unless it is empty. With that left out, μ shrinks with the
  /// step.
  Values taken_up;
  /// L and l.
  Matrix rows;
  Values row_values;
  /// Leaves out F, R, C and the ends' gaps, for the tangent of a branch.
  bool is_homogeneous = false;
  /// These then stand in place of -R with the ends' gaps, and of -C, unless they are empty.
  Values forcing, constraint_forcing;

  /// The theory's inverse of R's total derivative plus σ S, for a given σ. It preconditions large
  /// problems.
  std::function<Values(const Values &, double)> theory;
  /// The length on which the fields vary across the interface, and the thickness of its cells.
  double depth = 1, thickness = 1;
  /// By how much the solve must lower its error.
  double reduction = 1e-6;
};

/// A change of all unknowns, or the residuals of their equations.
struct Increment
{
  Values fields, interface, border;
};

struct LinearStep
{
  Increment change;
  unsigned iterations = 0;
  /// Whether GMRES has reached the reduction. A caller that does not judge the step by its result
  /// must look at this.
  bool is_converged = false;
};

/// Solves StepEquations by GMRES. Products are one-sided differences of StateResidual, so they hold
/// for any mesh motion, to about six digits. Ends and constraints close the share 1/(1 + σ) of
/// their gaps.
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
