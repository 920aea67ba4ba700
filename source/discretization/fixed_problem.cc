#include "discretization/fixed_problem.h"

#include "base/contracts.h"
#include "base/fallbacks.h"
#include "discretization/initial_fields.h"
#include "discretization/test_functions.h"
#include "model/written_out.h"

namespace steadyfront
{
namespace
{
/// A smoother serves while the interface stays within this share of its smallest cell.
constexpr double smoother_share = 0.5;

constexpr int most_newton_steps = 80, most_halvings = 8;

/// Each of Newton's linear solves aims at this share of the target, or at this reduction.
constexpr double share_of_target = 0.3, newton_reduction = 1e-4;

/// A correction this small that does not lower the residual is rounding error.
constexpr double rounding_correction = 1e-10;

/// After a Newton step that is cut to less than this share come so many of Picard's.
constexpr double poor_share = 0.1;
constexpr int picard_run = 3;

Failure no_fields_found(const Equations &equations)
{
  if (equations.has_inertia())
    return {Status::nonlinear_solver_failed,
            "no steady flow was found at this Reynolds number. Sweep the density up from a lower "
            "one, or refine the mesh; at a high Reynolds number the flow may not be steady."};
  return {Status::nonlinear_solver_failed,
          "Newton's method finds no fields for this interface. Give Model/Initial fields or an "
          "initial interface nearer to the solution."};
}
} // namespace

FixedProblem::FixedProblem(const Problem &problem, const Settings &settings,
                           std::shared_ptr<const Dofs> dofs, const MeshMotion &motion,
                           const Values &velocity, SystemCache &cache)
    : problem(problem), settings(settings), motion(motion), cache(cache), velocity(velocity),
      system(std::move(dofs), problem, velocity, settings.penalty), linear(system, settings, cache)
{
}

void FixedProblem::set_conditions(const Values &new_velocity)
{
  if (velocity != new_velocity)
    linear.ageing.expire();
  velocity = new_velocity;
  system.set_conditions(velocity);
}

void FixedProblem::reassemble(State &state, const Traces &traces)
{
  system.place({&motion, state.constants, traces.curvature,
                test_functions(problem, motion, traces, velocity), traces.surface,
                state.interface_fields},
               false);
  system.assemble(state.fields, residual, Linearization::newton);
  linear.prepare(state.fields);
}

Traces FixedProblem::evaluate(State &state, const TestFunctions &tests, Residuals &residuals)
{
  system.place(placement_of(problem, motion, state.constants, tests, state.interface_fields), true);
  system.assemble(state.fields, residuals, Linearization::newton);
  return system.traces(state.fields);
}

void FixedProblem::check_data(const State &state)
{
  const Placement placement =
      placement_of(problem, motion, state.constants, {}, state.interface_fields);
  if (with_frozen_gradients(problem.given))
    return; // Its fluxes may mean nothing for fields without a gradient.
  system.place(placement, true);
  Values fields = initial_fields(problem, system.dofs, motion, state.constants);
  system.assemble(fields, residual, Linearization::none);
}

/// The correction for the assembled residual.
Values FixedProblem::linear_solve(const Values &fields, const double target, const double reduction)
{
  FieldSolver::Correction correction = linear.solve(fields, residual.fields, target, reduction);
  last.linear_iterations += correction.iterations;
  last.error = correction.error;
  return std::move(correction.change);
}

/// Takes the longest part of a Newton step after which the next correction would be smaller, and
/// returns that part, or zero if there is none.
double FixedProblem::damped_update(Values &fields, const Values &change)
{
  const Values start = fields;
  const double before = linear.error_for(residual.fields);
  for (int halvings = 0; halvings <= most_halvings; ++halvings) {
    if (halvings == 1)
      note_fallback(Fallback::newton_step_halved);
    const double fraction = std::ldexp(1., -halvings);
    fields = start + fraction * change;
    try {
      system.assemble(fields, residual, Linearization::none);
    } catch (const Failure &) {
      if (halvings == most_halvings)
        throw;
      continue;
    }
    const double after = linear.error_for(residual.fields);
    if (after <= (1 - fraction / 4) * before || after < 10 * attainable_error) {
      last.error = after;
      return fraction;
    }
  }
  fields = start;
  return 0;
}

void FixedProblem::newton_solve(Values &fields, const Accuracy &accuracy, const bool is_cold)
{
  const double margin = is_cold ? 1 : system.inertia_margin(fields);
  double target = std::max(margin * accuracy.error, attainable_error);
  // Far from the solution, holding the fluxes' coefficients is safer than differentiating them.
  int picard_steps = is_cold ? 1 : 0;
  for (int iteration = 0; iteration < most_newton_steps; ++iteration) {
    const bool is_picard = picard_steps > 0;
    picard_steps -= is_picard ? 1 : 0;
    system.assemble(fields, residual, is_picard ? Linearization::picard : Linearization::newton);
    const Values change = linear_solve(fields, share_of_target * target, margin * newton_reduction);
    const double size = linear.norm(change);
    if (iteration == 0)
      target = std::max(target, margin * accuracy.reduction * size);
    if (size < target) {
      fields += change;
      return;
    }

    const double fraction = damped_update(fields, change);
    if (fraction == 1 && last.error < target)
      return;
    if (fraction < 1 && size < rounding_correction) {
      note_fallback(Fallback::fields_at_rounding);
      last.error = size;
      last.is_at_rounding = true;
      return;
    }
    linear.ageing.note_drift(fraction < 1 ? 1 : size);
    if (fraction == 0 && is_picard) {
      // Picard's iteration can converge although a step of it raises the residual.
      note_fallback(Fallback::blind_picard_step);
      fields += 0.5 * change;
    } else if (fraction < poor_share) {
      note_fallback(Fallback::picard_steps);
      picard_steps = picard_run;
    }
    // A liquid at rest has only that level to tell its rounding errors from a flow.
    if (is_cold && iteration == 0 && !system.floating_pressures().empty())
      system.level_pressure_by(checked_traces(fields), fields);
  }
  throw no_fields_found(problem.equations());
}

/// A coefficient that depends on a gradient gets one from a solve with that dependence frozen.
Values FixedProblem::cold_start(const State &state) const
{
  constexpr Accuracy rough{1e-6, 0};
  const std::optional<Equations> frozen = with_frozen_gradients(problem.given);
  if (!frozen || std::any_of(frozen->fields.begin(), frozen->fields.end(),
                             [](const auto &field) { return field.initial_value.has_value(); }))
    return initial_fields(problem, system.dofs, motion, state.constants);
  const Problem simpler = problem.with_model(*frozen);
  State start = state;
  FixedProblem(simpler, settings, cache.dofs(system.dofs.resolution), motion, velocity, cache)
      .solve(start, true, rough);
  return start.fields;
}

Traces FixedProblem::checked_traces(Values &fields)
{
  Traces traces = system.traces(fields);
  if (!traces.residual.allFinite() || !traces.values.allFinite() ||
      !traces.normal_derivatives.allFinite())
    throw singular_problem(problem.equations());
  return traces;
}

Traces FixedProblem::solve(State &state, const bool is_cold, const Accuracy &wanted)
{
  Assert(state.displacement == motion.displacement(), ExcMessage("The mesh stands elsewhere."));
  const Accuracy accuracy{std::max(wanted.error, attainable_error), is_cold ? 0 : wanted.reduction};
  last = {};
  try {
    Placement placement = placement_of(problem, motion, state.constants, system.placed().tests,
                                       state.interface_fields);
    Values fields = is_cold ? cold_start(state) : state.fields;
    system.place(placement, false);
    if (system.distribution().size > 0 && !problem.equations().is_linear()) {
      newton_solve(fields, accuracy, is_cold);
    } else {
      system.assemble(fields, residual, Linearization::newton);
      if (system.distribution().size > 0)
        fields += linear_solve(fields, accuracy.error, accuracy.reduction);
    }
    system.centre_pressures(fields);

    Traces traces = checked_traces(fields);
    if (system.level_pressure_by(traces, fields)) {
      linear.rescale(fields);
      traces = checked_traces(fields);
    }
    // They depend on the flow that has just been found.
    const TestFunctions earlier =
        std::exchange(placement.tests, test_functions(problem, motion, traces, velocity));
    const Matrix &handed_on = placement.tests.handed_on;
    if (earlier.upwind.size() + placement.tests.upwind.size() > 0 ||
        earlier.handed_on.size() != handed_on.size() || earlier.handed_on != handed_on) {
      system.place(placement, false);
      traces = checked_traces(fields);
    }
    linear.smoother_range = smoother_share * traces.surface->face_sizes.minCoeff();
    state.fields = std::move(fields);
    return traces;
  } catch (const Failure &) {
    linear.ageing.expire();
    throw;
  }
}
} // namespace steadyfront
