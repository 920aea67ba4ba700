#include "discretization/state.h"

#include "base/contracts.h"
#include "base/timing.h"

namespace steadyfront
{
StateResidual::StateResidual(const Problem &problem, const CoupledSystem &base, MeshMotion &motion)
    : motion(motion), system(base.without_jacobian(problem)), tests(base.placed().tests)
{
}

StateResidual::Evaluation StateResidual::operator()(State state, const bool with_traces)
{
  AssertDimension(state.displacement.size(), motion.mesh.n_nodes());
  if (state.displacement != motion.displacement()) {
    const PhaseTimer timer(Phase::motion);
    motion.move_to(state.displacement);
  }
  system->place(
      placement_of(system->problem, motion, state.constants, tests, state.interface_fields), true);
  Evaluation result;
  system->assemble(state.fields, result, Linearization::none);
  if (with_traces)
    result.traces = system->constraint_traces(state.fields);
  return result;
}
} // namespace steadyfront
