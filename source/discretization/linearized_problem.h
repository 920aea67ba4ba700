#pragma once

#include "discretization/fixed_problem.h"
#include "discretization/local_jacobian.h"

namespace steadyfront
{
/// A number that a step may change besides the interface.
struct Parameter
{
  /// Sets it to its present value plus the argument.
  std::function<void(double)> shift;
  /// Its usual size.
  double scale;
  /// The message if it changes nothing.
  std::string if_idle;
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
  std::function<std::map<Index, double>()> targets;

  std::vector<Parameter> parameters;
  /// C, and the messages if nothing changes one of them.
  std::function<Values(const Traces &)> constraints;
  std::vector<std::string> if_unaffected;
  /// G: moments that take up what a conservation law or a symmetry leaves over.
  Matrix multipliers;
  /// L and l.
  Matrix rows;
  Values row_values;
  /// Leaves out F, R, C and the ends' gaps, for the tangent of a branch.
  bool is_homogeneous = false;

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

/// Solves StepEquations by GMRES. Products are differences of residuals on the moved mesh, so they
/// are exact for any mesh motion. Ends and constraints close the share 1/(1 + σ) of their gaps.
class LinearizedProblem
{
public:
  LinearizedProblem(const Problem &problem, FixedProblem &fixed, MeshMotion &motion,
                    LinearSolver choice);

  /// At the last fixed solve, whose traces these are. Throws Failure if the system is singular.
  Increment solve(const StepEquations &equations, const Traces &traces);

  /// The displacements have a new reference, so what was kept is void.
  void forget() { local.reset(); }

  /// Of the last solve.
  unsigned iterations = 0;

private:
  class Solver;

  const Problem &problem;
  FixedProblem &fixed;
  MeshMotion &motion;
  bool use_theory;
  std::optional<LocalJacobian> local;
  /// As they were when `local` was made.
  Values local_displacement;
  double local_damping = 0;
  std::size_t local_n_held = 0;
};
} // namespace steadyfront
