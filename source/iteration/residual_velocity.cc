#include "iteration/residual_velocity.h"

#include "base/fallbacks.h"
#include "base/text.h"
#include "iteration/steps/pseudo_time.h"
#include "iteration/theory/velocity.h"

namespace steadyfront
{
namespace
{
/// Whether the fields are as good as they must be, or can be.
bool has_met(const SolveReport &report, const Accuracy &accuracy)
{
  constexpr double margin = 10;
  return report.error <= margin * accuracy.error || report.is_at_rounding;
}

/// Moves and solves, and says whether the step stands.
bool take_step(Front &front, PseudoTime &pseudo_time, Progress &progress, const Accuracy &accuracy,
               const double remaining)
{
  pseudo_time.check_progress();
  const Front::Snapshot before = front.snapshot();
  const bool was_rough = pseudo_time.mends_fields();
  try {
    front.move(pseudo_time.step());
    front.solve(accuracy);
    if (pseudo_time.accepts_step())
      return true;
  } catch (const Failure &failure) {
    front.return_to(before);
    pseudo_time.note_failure(failure);
    note_fallback(Fallback::step_undone, failure.what());
    progress.record(front, remaining, true);
    return false;
  } catch (const Interruption &) {
    front.return_to(before);
    throw;
  }
  note_fallback(Fallback::step_undone);
  progress.record(front, remaining, true);
  front.return_to(before);
  if (was_rough && !pseudo_time.mends_fields())
    front.solve({accuracy.error, 0});
  return false;
}
} // namespace

std::shared_ptr<const Geometry> iterate(Front &front, LocalModel &model, Progress &progress,
                                        const double distance, const unsigned maximum_steps,
                                        StallWatch &watch)
{
  const auto pseudo_time = is_explicit(front.settings())
                               ? explicit_steps(front, model)
                               : implicit_steps(front, model, distance, watch);
  bool was_still = false;
  // The paper's four steps. Here the first is done: the fixed problem is solved.
  while (true) {
    // 2. Evaluate the residual velocity.
    const double remaining = pseudo_time->remaining_movement();
    progress.record(front, std::max(remaining, model.rounding_distance()));

    // 3. Stop if the interface is steady.
    const auto accuracy = [&] { return model.accuracy_for(distance, pseudo_time->mends_fields()); };
    const bool is_still = remaining <= distance && pseudo_time->knows_the_way();
    if (is_still && has_met(front.physics().report(), accuracy()))
      return nullptr;
    // Fields that vanish, as at rest, change by their own size in any step, however short.
    if (std::exchange(was_still, is_still) && is_still) {
      front.solve({accuracy().error, 0});
      if (largest(model.theory_step()) <= distance)
        return nullptr;
    }

    // 4 and 1. Move the interface, and solve the fixed problem there.
    do {
      if (progress.n_steps() >= maximum_steps)
        throw Failure(
            Status::out_of_steps,
            "no steady interface within " + std::to_string(maximum_steps) +
                " steps: the remaining movement is about " +
                scientific(progress.history.back().movement, 1) +
                ". Raise Iteration/Maximum steps, or use the automatic velocity and time step.");
    } while (!take_step(front, *pseudo_time, progress, accuracy(), remaining));
    const bool had_failed = !model.remeshing_error().empty();
    if (auto geometry = model.new_geometry(pseudo_time->is_blocked()))
      return geometry;
    if (!had_failed && !model.remeshing_error().empty())
      progress.note("The cells have become poor, but cannot be meshed anew (" +
                    model.remeshing_error() + ").");
    model.follow(accuracy());
  }
}
} // namespace steadyfront
