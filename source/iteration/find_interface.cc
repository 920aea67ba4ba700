#include "iteration/find_interface.h"

#include "base/failure.h"
#include "base/text.h"
#include "discretization/levels.h"
#include "iteration/residual_velocity.h"

namespace steadyfront
{
namespace
{
/// On a coarse mesh, going further than this would only polish its discretisation error.
constexpr double coarse_reduction = 1e-3, coarse_tolerance = 1e-7;

class Search
{
public:
  Search(const Problem &problem, const Settings &settings, Progress &progress, Outcome &outcome,
         std::optional<Shape> start)
      : problem(problem), settings(settings), progress(progress), outcome(outcome),
        start(std::move(start))
  {
  }

  void run()
  {
    const std::vector<Resolution> stages = plan();
    for (std::size_t s = 0; s < stages.size(); ++s) {
      const bool is_last = s + 1 == stages.size();
      // The last step that is left goes to the final mesh, so that the results are on it.
      if (!is_last && progress.history.size() + 1 >= settings.maximum_steps)
        continue;
      try {
        run_stage(stages[s], is_last);
      } catch (const Failure &failure) {
        if (is_last)
          throw;
        if (failure.status == "out of steps")
          continue;
        progress.note("This mesh may be too coarse (" + failure.status +
                      "); starting again on the next.");
        outcome.front.reset();
      }
    }
  }

private:
  double distance(const bool is_last) const
  {
    return std::max(settings.tolerance, is_last ? 0 : coarse_tolerance) * problem.geometry->size;
  }

  std::vector<Resolution> plan() const
  {
    const Resolution finest = problem.geometry->resolution(settings.degree, settings.refinements);
    if (!settings.coarse_to_fine || settings.maximum_steps == 0 ||
        (settings.time_step && !settings.accelerate))
      return {finest};
    std::vector<Resolution> stages = coarse_to_fine(problem, finest);
    // An initial interface that the final mesh would refuse must not pass on a coarse one.
    if (stages.size() > 1 && problem.geometry->is_layered)
      problem.geometry->start(InterfaceMesh(problem.layout(), finest), problem.has_conditions);
    while (start && stages.size() > 1 &&
           problem.estimated_unknowns(stages[0]) < problem.estimated_unknowns(start->resolution))
      stages.erase(stages.begin());
    return stages;
  }

  void begin(const Resolution &resolution, const bool is_last, const bool from_previous)
  {
    Settings own = settings;
    own.maximum_steps -= is_last ? 0 : 1;
    auto front = std::make_unique<Front>(problem, own, resolution, *outcome.cache);
    if (from_previous)
      front->start_from(*outcome.front);
    else if (start && !front->motion->restore(InterfaceMesh(problem.layout(), start->resolution),
                                              start->state))
      throw InputError("the checkpoint's interface does not fit this geometry. Start without it.");
    if (outcome.front && outcome.front->motion->mesh.resolution == resolution)
      front->n_solves = outcome.front->n_solves;
    outcome.front = std::move(front);

    outcome.front->solve_first(
        {outcome.front->field_error_for(distance(is_last || from_previous), nullptr),
         settings.maximum_steps > 0 ? 1e-3 : 0});
  }

  void describe(const ResidualVelocityIteration &iteration, const bool is_new_velocity)
  {
    const Front &front = *outcome.front;
    if (is_new_velocity) {
      const StepScaling &scaling = iteration.scaling();
      progress.note("Velocity: " + front.velocity.description + ".");
      progress.note(
          "Time step: " +
          (settings.time_step ? number(*settings.time_step)
                              : "-1/lambda for each place and wavelength") +
          " (lambda is about " + number(scaling.slowest_rate, 3) + " for long waves and " +
          number(scaling.fastest_rate, 3) +
          " for short ones). Acceleration: " + (settings.accelerate ? "Anderson." : "none."));
    }
    progress.note("Mesh: " + std::to_string(front.motion->mesh.n_faces()) +
                  " interface faces, degree " + std::to_string(settings.degree) + ", " +
                  std::to_string(front.fixed.dofs().distribution->size) + " unknowns, " +
                  front.fixed.solver_name() + " solver.");
  }

  void run_stage(const Resolution &resolution, const bool is_last)
  {
    const bool from_previous = outcome.front != nullptr;
    try {
      attempt(resolution, is_last, from_previous, false);
    } catch (const Failure &failure) {
      const bool was_near = !progress.history.empty() && progress.history.back().movement < 1e-7;
      const bool may_help =
          failure.status != "out of steps" && (from_previous || outcome.front->n_solves > 1);
      if (!may_help || was_near || settings.time_step ||
          progress.n_steps() >= outcome.front->settings.maximum_steps ||
          (!from_previous && !outcome.front->has_fields()))
        throw;
      progress.note("That failed (" + failure.status + "); starting again with cautious steps.");
      attempt(resolution, is_last, false, true);
    }
  }

  void attempt(const Resolution &resolution, const bool is_last, const bool from_previous,
               const bool is_cautious)
  {
    begin(resolution, is_last, from_previous);
    ResidualVelocityIteration iteration(*outcome.front, progress);
    describe(iteration, !from_previous);
    if (settings.maximum_steps == 0)
      iteration.record_only();
    else
      iteration.run(distance(is_last), is_last ? 0 : coarse_reduction, is_cautious);
  }

  const Problem &problem;
  const Settings &settings;
  Progress &progress;
  Outcome &outcome;
  const std::optional<Shape> start;
};
} // namespace

Outcome find_interface(const Problem &problem, const Settings &settings, Progress &progress,
                       MPI_Comm comm, const std::optional<Shape> &start)
{
  Outcome outcome{{}, nullptr, std::make_shared<SystemCache>(problem, comm)};
  Result &result = outcome.result;
  try {
    Search(problem, settings, progress, outcome, start).run();
    const Front &front = *outcome.front;
    const Verdict verdict =
        judge(FrozenInterface(problem, *front.motion, front.traces), front.velocity.vector, true);
    result.warnings = verdict.warnings;
    if (!verdict.is_well_posed && settings.maximum_steps > 0)
      throw Failure("ill-posed", verdict.explanation);
    if (!verdict.is_well_posed)
      result.warnings.push_back(verdict.explanation);
    result.status = settings.maximum_steps > 0 ? "converged" : "solved once";
  } catch (const Failure &failure) {
    result.status = failure.status;
    result.message = failure.what();
    if (const Front &front = *outcome.front; failure.status == "stalled")
      result.warnings =
          judge(FrozenInterface(problem, *front.motion, front.traces), front.velocity.vector, true)
              .warnings;
    if (failure.status == "tangled")
      result.message += ". There may be no steady interface inside the domain: check the data, "
                        "enlarge the domain, or start nearer.";
  } catch (const Interruption &) {
    result.status = "interrupted";
    result.message = "the run was interrupted. Set Resume computation = true to continue it.";
  }
  result.history = progress.history;
  result.solves = outcome.front->n_solves;
  outcome.front->fill(result);
  return outcome;
}
} // namespace steadyfront
