#include "branches/whole_sweep.h"

#include "base/failure.h"
#include "branches/continuation.h"
#include "iteration/quantities.h"
#include "stability/modes.h"

namespace steadyfront
{
namespace
{
class Collector : public BranchObserver
{
public:
  Collector(const std::unique_ptr<Front> &front, SweepResult &result) : front(front), result(result)
  {
  }

  void observe(const SweepPoint &point) override
  {
    Result steady;
    steady.status = name_of(Status::converged);
    steady.solves = point.solves;
    steady.error_estimate = point.error_estimate;
    steady.warnings = point.warnings;
    if (!point.growth.obstacle.empty())
      steady.warnings.push_back("there are no modes: " + point.growth.obstacle);
    front->fill(steady);
    add_quantities(front->problem().given, point.numbers, point.number_errors, steady);
    result.points.push_back(
        {point.constant, point.branch, point.is_fold, steady, point.growth.modes});
  }

  void note_event(const SweepEvent &event) override { result.events.push_back(event); }
  void note_course(const Course & /*course*/) override {}

private:
  const std::unique_ptr<Front> &front;
  SweepResult &result;
};
} // namespace

SweepResult whole_sweep(const Problem &first, const ProblemFamily &family,
                        const SweepSettings &range, const Settings &settings, MPI_Comm comm)
{
  if (!std::isfinite(range.to - range.from) || range.from == range.to ||
      !(range.step.value_or(1) > 0) || settings.maximum_steps == 0)
    throw InputError(
        "a sweep needs two different ends, a positive step, and settings that allow steps.");
  if (first.given.uses_speed() || range.follows_branch)
    check_stability_settings(first, range.stability, "sweep()");
  Progress progress;
  Outcome outcome = find_interface(first, settings, progress, comm);
  SweepResult result{outcome.result.status, outcome.result.message, {}, {}};
  if (outcome.status != Status::converged)
    return result;
  Collector collector(outcome.front, result);
  try {
    follow_branch(outcome.front, family, {range}, {range.from}, collector);
  } catch (const Failure &failure) {
    result.status = name_of(failure.status);
    result.message = failure.what();
  }
  return result;
}
} // namespace steadyfront
