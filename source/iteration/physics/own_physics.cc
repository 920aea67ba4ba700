#include "iteration/physics/own_physics.h"

#include "base/failure.h"
#include "base/fallbacks.h"
#include "base/heartbeat.h"
#include "iteration/ends.h"
#include "iteration/theory/measured_rates.h"
#include "iteration/theory/velocity.h"

namespace steadyfront
{
namespace
{
/// Differences move the nodes by this share of their cells, which lifts them above the error of an
/// iterative solver. They then hold to about as many digits, so GMRES need not go further.
constexpr double probe_of_own = 1e-4;

/// Each costs a solve. A step that has not converged by then is judged by what comes of it.
constexpr unsigned most_own_iterations = 60;
} // namespace

class OwnPhysics::Solver : public StepSolver
{
public:
  Solver(OwnPhysics &owner, const StepEquations &equations, const State &state,
         const Traces &traces)
      : StepSolver(owner.problem, owner.motion, equations, state, traces, owner.no_fields,
                   state.fields, probe_of_own),
        own(*owner.own)
  {
    own.linearize();
    start_from({{}, traces.moments}, traces);
  }

private:
  StateResidual::Evaluation evaluate(const Problem &which, const State other, bool) final
  {
    Heartbeat::beat();
    motion.move_to(other.displacement);
    StateResidual::Evaluation result;
    result.moments = &which == &problem ? own.nearby_moments() : own.moments_for(which);
    return result;
  }

  void precondition(Values &, Values &interface) const final
  {
    interface = theory_step(interface, Values::Zero(interface.size()));
  }

  OwnProblem &own;
};

OwnPhysics::OwnPhysics(const Problem &problem, const Settings &settings,
                       const Distribution &no_fields, MeshMotion &motion)
    : own(make_own_problem(problem, motion, no_fields.comm)), problem(problem), settings(settings),
      no_fields(no_fields), motion(motion)
{
  named_velocity(settings.velocity, problem.equations(), "the velocity"); // It must be auto.
}

Traces OwnPhysics::solve(State &, bool, const Accuracy &)
{
  Heartbeat::beat();
  return own->solve();
}

LinearStep OwnPhysics::solve_linearized(const StepEquations &equations, const State &state,
                                        const Traces &traces)
{
  StepEquations attainable = equations;
  attainable.reduction = std::max(equations.reduction, probe_of_own);
  LinearStep step = Solver(*this, attainable, state, traces).run(most_own_iterations);
  if (!step.change.interface.allFinite())
    throw Failure(Status::stalled, "the linearised problem is singular");
  if (!step.is_converged)
    note_fallback(Fallback::step_solve_unconverged);
  return step;
}

Values OwnPhysics::response(const Traces &traces, const Values &move, const double depth)
{
  Heartbeat::beat();
  const double size =
      probe_of_own / largest(move.cwiseQuotient(traces.surface->face_sizes.cwiseMin(depth)));
  const Values start = motion.displacement();
  Values moments;
  try {
    motion.move_to(start + size * move);
    // Less what the interface's stretching alone would do to them.
    moments = own->nearby_moments() -
              Surface(motion.mesh, motion.interface_points()).mass * traces.residual;
  } catch (...) {
    motion.move_to(start);
    throw;
  }
  motion.move_to(start);
  return moments / size;
}

StepScaling OwnPhysics::scaling(const Traces &traces, const StepScaling *earlier)
{
  const Surface &surface = *traces.surface;
  PerSide<double> depths{INFINITY, INFINITY};
  for (const Side side : problem.layout().sides())
    depths[side] = traces.volumes[side] / surface.area();
  const WaveRange range(*problem.geometry, surface, depths);
  const Values cosines = guide_cosines(surface, motion);
  Values is_free = Values::Ones(cosines.size());
  for (const auto &[node, target] : Ends(problem, motion, traces).targets)
    is_free[node] = 0;

  own->linearize();
  const auto residual_change = [&](const Values &ripple) -> Values {
    return surface.projected(
        response(traces, ripple.cwiseQuotient(cosines), range.depth).cwiseProduct(is_free));
  };
  const auto measure = [&](const WaveBands &bands) {
    BandRates rates = measured_rates(surface, bands, is_free, residual_change);
    if (earlier == nullptr && settings.maximum_steps > 0 &&
        !is_felt(rates, traces.residual, surface))
      throw Failure(
          Status::ill_posed,
          "the problem is ill-posed: the velocity of the model's solver does not change "
          "when the interface moves. Compute it from the fields, on the domain's mapping.");
    return rates;
  };
  return {traces, range, measure, no_fields.comm, earlier};
}
} // namespace steadyfront
