#pragma once

#include "discretization/fixed_problem.h"
#include "discretization/step_solver.h"
#include "iteration/theory/step_scaling.h"

namespace steadyfront
{
/// The cosine between each node's guide and the normal.
inline Values guide_cosines(const Surface &surface, const MeshMotion &motion)
{
  constexpr double least = 0.1; // Keeps the theory's step finite where a guide is all but tangent.
  return surface.normals.cwiseProduct(motion.guides()).colwise().sum().cwiseMax(least);
}

/// All that the iteration needs of the fields: those of a model's formulas, or of its own solver.
/// The motion must stand where a state's displacement says.
class Physics
{
public:
  virtual ~Physics() = default;

  /// For another vector v, or after the problem has changed in its constants.
  virtual void set_conditions(const Values &velocity) = 0;
  /// The displacements or the equations have a new meaning.
  virtual void forget() {}

  /// Throws for wrong input, as a solve would.
  virtual void check_data(const State &state) = 0;

  /// See FixedProblem::solve().
  virtual Traces solve(State &state, bool is_cold, const Accuracy &accuracy) = 0;

  /// Goes back to the state of an earlier solve, which had these traces.
  virtual void reassemble(State & /*state*/, const Traces & /*traces*/) {}

  /// At the state of the last of those two.
  virtual LinearStep solve_linearized(const StepEquations &equations, const State &state,
                                      const Traces &traces) = 0;

  /// How the residual answers ripples. Without an earlier one, it throws Failure if it does not.
  virtual StepScaling scaling(const Traces &traces, const StepScaling *earlier) = 0;

  virtual analysis::Verdict verdict(const Traces &traces) const = 0;

  virtual SolveReport report() const = 0;
  /// Whether its solves may be inexact.
  virtual bool uses_multigrid() const = 0;
  virtual std::string solver_name() const = 0;
  virtual std::size_t n_unknowns() const = 0;
  /// With the fixed problem or the linearised one.
  virtual unsigned n_solves() const = 0;
};
} // namespace steadyfront
