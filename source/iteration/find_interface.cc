#include "iteration/find_interface.h"

#include "base/fallbacks.h"
#include "base/text.h"
#include "discretization/levels.h"
#include "iteration/creases.h"
#include "iteration/ends.h"
#include "iteration/quantities.h"
#include "iteration/residual_velocity.h"
#include "iteration/steps/pseudo_time.h"
#include "iteration/theory/velocity.h"

namespace steadyfront
{
namespace
{
/// A coarse mesh aims at this share of the error that the next will start with. Its own first
/// error, but at most a hundredth of the depth, falls by the order of the elements.
constexpr double coarse_share = 0.15;

/// Without an error estimate, it need not go below this share of the domain.
constexpr double coarse_tolerance = 1e-7;

/// A mesh's first solve need only be this much better than the last mesh's fields.
constexpr double coarse_reduction = 3e-3;

constexpr unsigned most_remeshings = 60;

class Search
{
public:
  Search(const Problem &given, const Settings &settings, Progress &progress, MPI_Comm comm,
         std::optional<Shape> start, Outcome &outcome)
      : front(outcome.front), passed(outcome.stages), given(given), problem(given),
        settings(settings), progress(progress), comm(comm), start(std::move(start))
  {
  }

  void run()
  {
    first_geometry = start ? start->geometry : rounded_guess();
    return_to_start();
    const std::vector<Resolution> stages = plan();
    for (std::size_t s = 0; s < stages.size(); ++s) {
      const bool is_last = s + 1 == stages.size();
      // The last step that is left goes to the final mesh, so that the results are on it.
      if (!is_last && progress.history.size() + 1 >= settings.maximum_steps)
        continue;
      try {
        run_stage(stages[s], is_last);
        if (!is_last && !is_at_start)
          passed.emplace_back(*front);
      } catch (const Failure &failure) {
        if (is_last)
          throw;
        if (failure.status == Status::out_of_steps)
          continue;
        if (failure.status == Status::stalled && has_gained) {
          note_fallback(Fallback::coarse_mesh_failed, failure.what());
          progress.note("This mesh gets no nearer; going on to the next.");
          passed.clear();
          continue;
        }
        note_fallback(Fallback::coarse_mesh_failed, failure.what());
        progress.note("This mesh gives no result (" + first_sentence(failure.what()) +
                      "); starting again on the next.");
        front.reset();
        return_to_start();
      }
    }
  }

private:
  std::vector<Resolution> plan() const
  {
    const Resolution finest = problem.geometry->resolution(settings.degree, settings.refinements);
    if (!settings.coarse_to_fine || settings.maximum_steps == 0 || is_explicit(settings))
      return {finest};
    return coarse_to_fine(problem, finest);
  }

  std::shared_ptr<const Geometry> rounded_guess() const
  {
    if (given.layout().dim < 3 || given.geometry->is_layered || !settings.remesh ||
        settings.maximum_steps == 0 || is_explicit(settings))
      return nullptr;
    std::shared_ptr<const Geometry> rounded = with_rounded_creases(given);
    if (rounded)
      progress.note("The first guess has creases; rounding them.");
    return rounded;
  }

  void use_geometry(const std::shared_ptr<const Geometry> &geometry)
  {
    problem = geometry ? Problem(given.given, geometry) : given;
    cache = std::make_shared<SystemCache>(problem, comm);
    passed.clear();
  }

  void return_to_start()
  {
    use_geometry(first_geometry);
    is_at_start = start.has_value();
  }

  void run_stage(const Resolution &resolution, const bool is_last)
  {
    auto next = std::make_unique<Front>(problem, settings, resolution, cache);
    if (front)
      next->start_from(*front);
    if (is_at_start)
      next->start_from(*start);
    front = std::move(next);
    // A mesh that is coarser than the start's only supplies fields, for Newton's method on the
    // next.
    if (is_at_start && !is_last &&
        problem.estimated_unknowns(resolution) < problem.estimated_unknowns(start->resolution))
      return front->solve_first({coarse_tolerance, coarse_reduction});
    is_at_start = false;

    StallWatch watch(!is_last);
    while (const std::shared_ptr<const Geometry> geometry = iterate_here(is_last, watch)) {
      if (geometry->n_remeshings >
          most_remeshings + (start && start->geometry ? start->geometry->n_remeshings : 0))
        throw Failure(Status::stalled,
                      "the iteration failed: the interface has not settled after " +
                          std::to_string(most_remeshings) +
                          " remeshings. Start nearer to the solution, or use a finer mesh.");
      progress.note("The cells have become poor; meshing the sides anew.");
      use_geometry(geometry);
      front = front->on_new_mesh(problem, cache);
    }
  }

  std::shared_ptr<const Geometry> iterate_here(const bool is_last, StallWatch &watch)
  {
    has_gained = false;
    const Resolution &resolution = front->motion().mesh.resolution;
    // The error estimate reads the coarse meshes' errors, however small.
    double distance = std::max(
        front->wanted_distance(),
        is_last || settings.estimate_error ? 0 : coarse_tolerance * problem.geometry->size);
    front->solve_first(
        {front->field_error_for(distance), settings.maximum_steps > 0 ? coarse_reduction : 0});
    if (std::exchange(described_velocity, front->velocity().description) !=
        front->velocity().description)
      progress.note("Velocity: " + described_velocity + ".");
    progress.note("Mesh: " + std::to_string(front->motion().mesh.n_faces()) +
                  " interface faces, degree " + std::to_string(resolution.degree) + ", " +
                  std::to_string(front->n_unknowns()) + " unknowns, " +
                  front->physics().solver_name() + " solver.");
    LocalModel model(*front);
    const double first_error = largest(model.theory_step());
    if (settings.maximum_steps == 0) {
      progress.record(*front, first_error);
      return nullptr;
    }
    if (!is_last)
      distance = std::max(distance, coarse_share * std::pow(0.5, resolution.degree + 1) *
                                        std::min(first_error, 0.01 * model.depth()));
    try {
      return iterate(*front, model, progress, distance, settings.maximum_steps - (is_last ? 0 : 1),
                     watch);
    } catch (const Failure &) {
      has_gained = largest(model.theory_step()) < first_error;
      throw;
    }
  }

  std::unique_ptr<Front> &front;
  std::vector<Stage> &passed;
  const Problem &given;
  /// On the present geometry.
  Problem problem;
  const Settings &settings;
  Progress &progress;
  const MPI_Comm comm;
  std::shared_ptr<SystemCache> cache;
  const std::optional<Shape> start;
  /// Null if it is the given one.
  std::shared_ptr<const Geometry> first_geometry;
  /// Whether the last mesh that failed has left the interface nearer than it found it.
  bool has_gained = false;
  /// Whether no step has been taken from `start` yet.
  bool is_at_start = false;
  std::string described_velocity;
};

/// An end without a place is the deeper cause of an iteration that stalls or tangles.
std::string explanation_of(const Failure &failure, const Front &front)
{
  // It was a mesh's first solve. Later tangles get their remedy from the steps that led to them.
  if (failure.status == Status::tangled && std::string(failure.what()).back() != '.')
    return failure.what() + std::string(". Use smaller cells there, or another first guess.");
  if ((failure.status != Status::stalled && failure.status != Status::tangled) ||
      !front.has_fields())
    return failure.what();
  if (const std::optional<Check> ends = check_ends(front); ends && !ends->has_passed())
    return ends->message;
  const std::optional<Vec3> place = Ends(front.problem(), front.motion(), front.traces()).stranded;
  if (!place)
    return failure.what();
  return "the interface's end at " + point_text(place->data(), front.problem().layout().dim) +
         " finds no place where the wall's data meet its conditions. There may be no steady "
         "interface inside the domain: check the boundary conditions.";
}

/// Throws Failure if the interface that the iteration has ended on is not an answer.
void examine(Outcome &outcome, std::vector<std::string> &warnings)
{
  const Front &front = *outcome.front;
  const bool has_moved = front.settings().maximum_steps > 0;
  const analysis::Verdict verdict = front.physics().verdict(front.traces());
  if (!verdict.is_well_posed && has_moved)
    throw Failure(Status::ill_posed, verdict.explanation);
  if (const auto place = front.traces().surface->zigzag(); place && has_moved)
    throw Failure(Status::zigzag,
                  "the iteration failed: the interface zigzags from node to node at " +
                      point_text(place->data(), front.problem().layout().dim) +
                      ". Use a finer mesh there, or another Iteration/Velocity.");
  outcome.weak_points = verdict.weak_points;
  warnings = verdict.is_well_posed ? verdict.warnings : std::vector{verdict.explanation};
  for (const std::string &warning : Ends(front.problem(), front.motion(), front.traces()).warnings)
    warnings.push_back(warning);
  outcome.checks = audit(front, has_moved);
  for (const Check &check : outcome.checks) {
    if (!check.has_passed() && check.is_fatal)
      throw Failure(Status::failed_audit, check.message);
    if (!check.has_passed())
      warnings.push_back(check.message);
  }
}
} // namespace

Stage::Stage(const InterfaceMesh &mesh, const Points &points)
    : resolution(mesh.resolution), facets(mesh, points),
      nodes(points(Eigen::all, mesh.point_of_node))
{
}

Stage::Stage(const Front &front) : Stage(front.motion().mesh, front.motion().interface_points())
{
  numbers = measure_quantities(front).values;
}

void conclude(Outcome &outcome, Progress &progress, const std::function<void()> &search)
{
  Result result;
  Status status = Status::converged;
  std::string message;
  try {
    search();
    examine(outcome, result.warnings);
    const Measurements measured = measure_quantities(*outcome.front);
    add_quantities(outcome.front->problem().given, measured.values, outcome.number_errors, result);
    result.warnings.insert(result.warnings.end(), measured.warnings.begin(),
                           measured.warnings.end());
    if (outcome.front->settings().maximum_steps == 0)
      status = Status::solved_once;
  } catch (const Failure &failure) {
    if (!outcome.front)
      throw;
    const Front &front = *outcome.front;
    status = failure.status;
    message = explanation_of(failure, front);
    if (status == Status::stalled && front.has_fields()) {
      const analysis::Verdict verdict = front.physics().verdict(front.traces());
      result.warnings = verdict.warnings;
      outcome.weak_points = verdict.weak_points;
    }
    if (front.has_fields() && progress.history.empty())
      progress.record(front, 0);
  } catch (const Interruption &interruption) {
    if (!outcome.front)
      throw;
    status = Status::interrupted;
    message = interruption.what();
  }
  result.history = progress.history;
  result.solves = outcome.front->n_solves();
  result.error_estimate = outcome.result.error_estimate;
  outcome.front->fill(result);
  outcome.result = result;
  outcome.end_with(status, message);
  if (status != Status::converged)
    outcome.warn_of_weak_points();
}

Outcome find_interface(const Problem &problem, const Settings &settings, Progress &progress,
                       MPI_Comm comm, const std::optional<Shape> &start)
{
  Outcome outcome;
  conclude(outcome, progress,
           [&] { Search(problem, settings, progress, comm, start, outcome).run(); });
  return outcome;
}
} // namespace steadyfront
