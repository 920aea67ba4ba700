#include "iteration/residual_velocity.h"

#include "base/failure.h"
#include "base/text.h"
#include "iteration/growth_rates.h"
#include "iteration/velocity.h"

namespace steadyfront
{
namespace
{
/// A warm solve need only be this much better than its start.
constexpr double inner_reduction = 1e-4;

double largest(const Values &values)
{
  return values.cwiseAbs().maxCoeff();
}

Failure stalled(const double relative_movement)
{
  return {"stalled",
          "the iteration makes no progress, with the remaining movement at about " +
              scientific(relative_movement, 1) + ". " +
              (relative_movement < 1e-7
                   ? "Rounding errors may allow no better: raise Iteration/Tolerance."
                   : "There may be no steady interface near this one: check the data with "
                     "\"steadyfront analyze\", or try another initial interface or a finer mesh.")};
}

Failure unstable(const std::string &symptom, const double time_step, const double fastest_rate)
{
  return {
      "unstable",
      "the iteration is unstable: " + symptom + ". " +
          (time_step * fastest_rate > 0
               ? "This velocity moves the interface away from its steady place: negate it, or set "
               : "The time step " + number(time_step) +
                     " is too large for this velocity on this mesh: lower it, or set ") +
          "Iteration/Time step = auto."};
}
} // namespace

ResidualVelocityIteration::ResidualVelocityIteration(Front &front, Progress &progress)
    : front(front), progress(progress), settings(front.settings),
      is_scaled(!settings.time_step ||
                !named_velocity(settings.velocity, front.problem.equations(), "the velocity"))
{
  refresh_scaling();
}

void ResidualVelocityIteration::refresh_scaling()
{
  const FrozenInterface frozen(front.problem, *front.motion, front.traces);
  // On the way, the term may pass through zero; it is judged again at the end.
  const bool is_judged = !step_scaling && settings.maximum_steps > 0;
  if (const Verdict verdict = is_judged ? judge(frozen, front.velocity.vector, false) : Verdict();
      !verdict.is_well_posed) {
    progress.record(front, 0);
    throw Failure("ill-posed", verdict.explanation);
  }
  step_scaling = StepScaling(frozen, front.velocity.vector, front.traces,
                             step_scaling ? &*step_scaling : nullptr);
  cosines = front.guide_cosines();
  scaled_at = front.motion->displacement();
  anderson.length = frozen.depth;
  anderson.rescale([&](const Values &residual) { return plain_step(residual); });
  plain = plain_step(front.traces.residual);
}

Values ResidualVelocityIteration::newton_step(const Values &residual) const
{
  return (measured_scaling.size() > 0 ? Values(measured_scaling * residual)
                                      : (*step_scaling)(residual))
      .cwiseQuotient(cosines);
}

Values ResidualVelocityIteration::plain_step(const Values &residual) const
{
  return settings.time_step.value_or(1) *
         (is_scaled ? newton_step(residual) : residual.cwiseQuotient(cosines));
}

void ResidualVelocityIteration::check_steps_left() const
{
  if (progress.n_steps() >= settings.maximum_steps)
    throw Failure(
        "out of steps",
        "no steady interface within " + std::to_string(settings.maximum_steps) +
            " steps: the remaining movement is about " +
            scientific(progress.history.back().movement, 1) +
            ". Raise Iteration/Maximum steps, or use the automatic velocity and time step.");
}

/// Where λ changes sign between wave numbers or places, the theory is a poor guide. Near the
/// solution of a small problem, measuring the whole Jacobian is then the quicker way.
bool ResidualVelocityIteration::measure_scaling()
{
  const double work = static_cast<double>(plain.size()) *
                      static_cast<double>(front.fixed.dofs().distribution->size);
  if (settings.time_step || !settings.accelerate || n_measurements == 3 || plain.size() > 600 ||
      work > 1e7 || largest(plain) > 0.02 * anderson.length ||
      largest(plain) < 1e-12 * anderson.length)
    return false;
  progress.note("Progress is slow; measuring the growth rates, with one solve for each node.");
  ++n_measurements;
  measured_scaling = GrowthMeter(front).newton_matrix();
  anderson.clear();
  trust_radius = INFINITY;
  plain = plain_step(front.traces.residual);
  return true;
}

void ResidualVelocityIteration::record_only()
{
  progress.record(front, largest(newton_step(front.traces.residual)));
}

void ResidualVelocityIteration::run(const double distance, const double reduction,
                                    const bool is_cautious)
{
  if (is_cautious)
    approach_smoothly(distance);
  if (settings.time_step && !settings.accelerate)
    run_explicit(distance);
  else
    run_guarded(distance, reduction, is_cautious);
}

/// Renews the mesh's reference and the scaling when the interface has left them behind.
void ResidualVelocityIteration::follow_the_mesh(const Accuracy &accuracy, const bool is_slow)
{
  const PhaseTimer timer(Phase::motion);
  if (largest(front.motion->displacement() - scaled_at) < (is_slow ? 1e-4 : 0.02) * anderson.length)
    return;
  const std::vector<double> before = front.motion->state();
  if (front.motion->renew_reference()) {
    anderson.clear();
    measured_scaling = Matrix();
    try {
      front.move_and_solve(front.motion->displacement(), accuracy);
    } catch (const Failure &) {
      front.motion->restore(front.motion->mesh, before);
    }
  }
  refresh_scaling();
}

/// The paper's algorithm.
void ResidualVelocityIteration::run_explicit(const double distance)
{
  double least = INFINITY, last_size = 0;
  unsigned since_least = 0;
  Values last_step = Values::Zero(plain.size());
  while (true) {
    const Values step = plain;
    const double size = step.norm(),
                 ratio = last_size > 0 ? step.dot(last_step) / (last_size * last_size) : 0;
    const double remaining = std::max(largest(newton_step(front.traces.residual)),
                                      ratio < 1 ? largest(step) / (1 - ratio) : 0.);
    progress.record(front, remaining);
    const Accuracy accuracy{front.field_error_for(distance, &scaling()), inner_reduction};
    if (remaining <= distance && front.fixed.error <= 10 * accuracy.error)
      return;

    since_least = size < 0.99 * least ? 0 : since_least + 1;
    least = since_least == 0 ? size : least;
    if (since_least > 100 && remaining < 1e-11 * front.problem.geometry->size)
      throw stalled(progress.history.back().movement);
    if (ratio < -0.5 && (size > 100 * least || since_least > 100))
      throw unstable("the interface oscillates, and the residual does not fall",
                     *settings.time_step, -1);
    check_steps_left();

    const Front::Snapshot valid = front.snapshot();
    try {
      front.move_and_solve(valid.displacement + step, accuracy);
    } catch (const Failure &failure) {
      front.return_to(valid);
      const double rate = is_scaled ? -1 : scaling().fastest_rate;
      if (failure.status == "tangled" && (ratio < 0 || rate > 0 || *settings.time_step * rate < -2))
        throw unstable(failure.what(), *settings.time_step, rate);
      throw;
    }
    last_step = step;
    last_size = size;
    cosines = front.guide_cosines();
    plain = plain_step(front.traces.residual);
    follow_the_mesh(accuracy, false);
  }
}

/// Shortens a step until the solve succeeds. Returns false if it then had to be undone.
bool ResidualVelocityIteration::take_guarded_step(const Values &step, const Accuracy &accuracy,
                                                  const bool may_undo)
{
  const Front::Snapshot valid = front.snapshot();
  Values limited = std::min(1., trust_radius / largest(step)) * step;
  {
    const PhaseTimer timer(Phase::motion);
    limited *= front.motion->safe_fraction(limited);
  }
  for (int attempt = 0;; ++attempt) {
    try {
      front.move_and_solve(valid.displacement + limited, accuracy);
      break;
    } catch (const Failure &) {
      front.return_to(valid);
      if (attempt == 4 || largest(limited) < 1e-4 * largest(plain))
        throw;
      limited *= 0.3;
      trust_radius = largest(limited);
    }
  }
  const Values next = plain_step(front.traces.residual);
  if (may_undo && next.norm() > 2 * plain.norm() && largest(limited) > 1e-3 * anderson.length) {
    anderson.record(front.motion->displacement(), front.traces.residual, next);
    progress.record(front, largest(newton_step(front.traces.residual)), true);
    front.return_to(valid);
    trust_radius = largest(limited) / 2;
    return false;
  }
  anderson.record(valid.displacement, valid.traces.residual, plain);
  if (limited == step)
    anderson.review(next);
  plain = next;
  trust_radius = std::max(trust_radius, 2 * largest(limited));
  return true;
}

/// The step to a shape that has lost its features below `length`.
Values ResidualVelocityIteration::rounded(const Values &step, const double length) const
{
  const Surface &surface = *front.traces.surface;
  const SparseMatrix tension = length * length * surface.stiffness();

  const Values now = front.guide_cosines();
  return SymmetricSolver(surface.mass + tension)
      .solve(surface.mass * step.cwiseProduct(now) - length * length * surface.curvature_moments())
      .cwiseQuotient(now);
}

/// On a long way, a corner or a contact point can lag behind and grow into a cusp. A surface
/// tension that fades in stages prevents that.
void ResidualVelocityIteration::approach_smoothly(const double distance)
{
  const unsigned surface_dim = front.problem.layout().dim - 1;
  double share = 1;
  for (unsigned at_this_share = 0;;) {
    const Surface &surface = *front.traces.surface;
    const double length =
        share * std::min(0.3 * anderson.length, 0.1 * std::pow(surface.area(), 1. / surface_dim));
    if (length < 0.25 * surface.mean(surface.face_sizes))
      break;
    record_only();
    check_steps_left();
    const Values step = rounded(std::min(1., 0.5 * length / largest(plain)) * plain, length);
    const Accuracy accuracy{front.field_error_for(distance, &scaling()), inner_reduction};
    take_guarded_step(step, accuracy, false);
    follow_the_mesh(accuracy, true);
    if (largest(step) < 0.02 * length || ++at_this_share == 40) {
      share /= 2;
      at_this_share = 0;
    }
  }
  anderson.clear();
}

void ResidualVelocityIteration::run_guarded(double distance, const double reduction,
                                            const bool is_cautious)
{
  const auto next_step = [&] {
    Values accelerated =
        settings.accelerate ? anderson.step(front.motion->displacement(), plain) : plain;
    if (!is_cautious || largest(plain) < 1e-3 * anderson.length)
      return accelerated;
    return Values(0.5 * (accelerated.dot(plain) > 0.5 * accelerated.norm() * plain.norm()
                             ? accelerated
                             : plain));
  };
  double least = INFINITY, patience = 0, milestone = INFINITY;
  unsigned since_milestone = 0;
  for (bool is_first = true;; is_first = false) {
    if (++since_milestone > 12 && measure_scaling())
      least = milestone = INFINITY;
    if (plain.norm() < 0.05 * milestone) {
      milestone = plain.norm();
      since_milestone = 0;
    }
    Values step = next_step();
    const double remaining =
        std::max(largest(step),
                 settings.time_step ? largest(newton_step(front.traces.residual)) : largest(plain));
    progress.record(front, remaining);
    if (is_first)
      distance = std::max(distance, reduction * std::min(remaining, 0.01 * anderson.length));
    const Accuracy accuracy{front.field_error_for(distance, &scaling()), inner_reduction};
    if (remaining <= distance && front.fixed.error <= 10 * accuracy.error)
      return;

    if (plain.norm() < 0.7 * least) {
      least = plain.norm();
      patience = settings.time_step || !settings.accelerate ? 150 : 30;
    }
    const Values start = front.motion->displacement();
    const double size_before = plain.norm();
    while (true) {
      if (patience <= 0)
        throw stalled(progress.history.back().movement);
      check_steps_left();
      if (take_guarded_step(step, accuracy, !is_cautious))
        break;
      patience -= 1;
      step = next_step();
    }
    // A long way is covered in short steps, and the residual need not fall meanwhile.
    const Values taken = front.motion->displacement() - start;
    patience -= largest(taken) < 0.9 * largest(step) && taken.dot(plain) > 0 ? 0.25 : 1;
    follow_the_mesh(accuracy, plain.norm() > 0.3 * size_before);
  }
}
} // namespace steadyfront
