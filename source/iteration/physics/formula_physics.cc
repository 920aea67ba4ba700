#include "iteration/physics/formula_physics.h"

#include "base/failure.h"

namespace steadyfront
{
FormulaPhysics::FormulaPhysics(const Problem &problem, const Settings &settings,
                               std::shared_ptr<const Dofs> dofs, MeshMotion &motion,
                               const Values &velocity, SystemCache &cache)
    : fixed(problem, settings, std::move(dofs), motion, velocity, cache), problem(problem),
      settings(settings), motion(motion), comm(cache.comm),
      linearized(fixed, motion, settings.linear_solver, cache), velocity(velocity)
{
}

void FormulaPhysics::set_conditions(const Values &new_velocity)
{
  velocity = new_velocity;
  fixed.set_conditions(velocity);
}

Traces FormulaPhysics::solve(State &state, const bool is_cold, const Accuracy &accuracy)
{
  ++solves;
  return fixed.solve(state, is_cold, accuracy);
}

LinearStep FormulaPhysics::solve_linearized(const StepEquations &equations, const State &state,
                                            const Traces &traces)
{
  ++solves;
  return linearized.solve(equations, state, traces);
}

StepScaling FormulaPhysics::scaling(const Traces &traces, const StepScaling *earlier)
{
  const FrozenParts frozen = frozen_parts(problem, motion, traces);
  // On the way, the term may pass through zero; it is judged again at the end.
  if (earlier == nullptr && settings.maximum_steps > 0)
    if (const analysis::Verdict first = verdict_on(frozen, velocity, false); !first.is_well_posed)
      throw Failure(Status::ill_posed, first.explanation);
  return {frozen, velocity, traces, comm, earlier};
}

analysis::Verdict FormulaPhysics::verdict(const Traces &traces) const
{
  return verdict_on(frozen_parts(problem, motion, traces), velocity, true);
}
} // namespace steadyfront
