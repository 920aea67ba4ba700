#include "iteration/accuracy.h"

#include "base/failure.h"
#include "base/text.h"
#include "discretization/memory.h"
#include "iteration/error_estimate.h"
#include "iteration/quantities.h"

namespace steadyfront
{
namespace
{
/// The iteration may leave this share of the accuracy.
constexpr double share_of_accuracy = 0.1;
/// A rate is read from two steps that differ in kind, so it is trusted less than in the estimate.
constexpr double mixed_rate_safety = 3;
/// The most that two degrees, or halved cells, are taken to gain.
constexpr double fastest_by_degree = 1e-3, fastest_by_cells = 0.01;
/// At the highest degree, halved cells that gain less than this have met a singular point.
constexpr double singular_rate = 0.1;

class Refinement
{
public:
  Refinement(Outcome &outcome, Progress &progress, MPI_Comm comm)
      : outcome(outcome), result(outcome.result), settings(outcome.front->settings()),
        accuracy(settings.accuracy.value_or(0)), progress(progress), memory(available_memory(comm))
  {
  }

  /// Says why it has stopped short, or nothing.
  std::string run()
  {
    while (!(result.error_estimate.value_or(INFINITY) <= accuracy)) {
      const Resolution next = after(outcome.front->motion().mesh.resolution);
      if (is_singular_and_far())
        return "the error falls only by a factor of " + number(1 / rate, 2) +
               " with each refinement. It is largest near " + worst_place() +
               ", where the solution is singular or rounding errors prevail, so that refining "
               "further would not fit in memory";
      if (!fits(next))
        return "the next mesh would need " +
               number(estimated_memory(outcome.front->problem(), next, settings) / 1e9, 3) +
               " GB of memory. The error is largest near " + worst_place();
      try {
        advance_to(next);
      } catch (const Failure &failure) {
        return "the next mesh gives no result (" + first_sentence(failure.what()) + ")";
      }
    }
    return "";
  }

private:
  /// Two degrees at a time, since an odd one often gains little on the even one below.
  Resolution after(Resolution resolution) const
  {
    if (resolution.degree == max_degree)
      return resolution.refined(outcome.front->problem().layout().dim);
    resolution.degree = std::min(resolution.degree + 2, max_degree);
    return resolution;
  }

  bool fits(const Resolution &resolution) const
  {
    const Problem &problem = outcome.front->problem();
    return problem.estimated_unknowns(resolution) < max_unknowns &&
           estimated_memory(problem, resolution, settings) < memory;
  }

  bool is_singular_and_far() const
  {
    // Inside the domain, a slow step may only mean that a feature is not resolved yet.
    if (n_slow < (worst_end() ? 1 : 2))
      return false;
    Resolution needed = outcome.front->motion().mesh.resolution;
    for (double error = result.error_estimate.value_or(0); error > accuracy && fits(needed);
         error *= rate)
      needed = after(needed);
    return !fits(needed);
  }

  /// A node at an end of the interface whose face has the largest error, far above the mean.
  std::optional<Index> worst_end() const
  {
    const InterfaceMesh &mesh = outcome.front->motion().mesh;
    const Values errors = outcome.node_errors.array() - iteration_error;
    if (errors.size() > 0 && errors.mean() < singular_rate * errors.maxCoeff())
      for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
        if (const Index end = mesh.face_nodes(mesh.basis.face_nodes(edge.edge)[0], edge.face);
            errors[end] == errors.maxCoeff())
          return end;
    return std::nullopt;
  }

  std::string worst_place() const
  {
    Index node = 0;
    if (outcome.node_errors.size() > 0)
      outcome.node_errors.maxCoeff(&node);
    const Surface &surface = *outcome.front->traces().surface;
    return (worst_end() ? "the interface's end at " : "") +
           point_text(surface.position(worst_end().value_or(node)).data(), surface.mesh.layout.dim);
  }

  void advance_to(const Resolution &resolution)
  {
    const Stage before(*outcome.front);
    progress.note("The estimated error is " +
                  scientific(result.error_estimate.value_or(INFINITY), 1) + "; going on " +
                  (resolution.degree > before.resolution.degree
                       ? "at degree " + std::to_string(resolution.degree)
                       : std::string("with halved cells")) +
                  ".");
    const double distance = share_of_accuracy * accuracy;
    const double fastest_rate =
        resolution.degree > before.resolution.degree + 1 ? fastest_by_degree : fastest_by_cells;
    outcome.front = continued(*outcome.front, resolution, settings.linear_solver, progress,
                              distance, fastest_rate);
    const Values distances = distances_between(*outcome.front, before);
    const double way = distances.maxCoeff();
    rate = last_way > 0 ? std::clamp(way / last_way, fastest_rate, slowest_rate) : 0.5;
    last_way = way;
    n_slow = resolution.degree == before.resolution.degree && rate > singular_rate ? n_slow + 1 : 0;
    iteration_error = progress.history.back().movement * outcome.front->problem().geometry->size;
    outcome.node_errors =
        (mixed_rate_safety * geometric_tail(1, rate) * distances).array() + iteration_error;
    result.error_estimate = outcome.node_errors.maxCoeff();
    outcome.number_errors =
        geometric_tail(1, rate) * mixed_rate_safety *
        errors_of_quantities(before.numbers, measure_quantities(*outcome.front).values);
  }

  Outcome &outcome;
  Result &result;
  const Settings settings;
  const double accuracy;
  Progress &progress;
  const double memory;
  double last_way = 0, rate = 0, iteration_error = 0;
  unsigned n_slow = 0;
};
} // namespace

Outcome find_accurate_interface(const Problem &problem, const Settings &settings,
                                Progress &progress, MPI_Comm comm,
                                const std::optional<Shape> &start)
{
  Outcome outcome = find_interface(problem, settings, progress, comm, start);
  if (outcome.status != Status::converged || !settings.estimate_error)
    return outcome;
  Result &result = outcome.result;
  progress.note_convergence(outcome);
  estimate_error(outcome);
  if (!settings.accuracy || outcome.status != Status::converged ||
      result.error_estimate.value_or(INFINITY) <= *settings.accuracy)
    return outcome;
  std::string obstacle;
  conclude(outcome, progress, [&] { obstacle = Refinement(outcome, progress, comm).run(); });
  if (!obstacle.empty() && outcome.status == Status::converged)
    outcome.end_with(
        Status::inaccurate,
        "the estimated error is " + scientific(result.error_estimate.value_or(INFINITY), 1) +
            ", and Discretization/Accuracy = " + number(*settings.accuracy) +
            " is out of reach: " + obstacle + ". The best result is written; ask for less.");
  return outcome;
}
} // namespace steadyfront
