#include "iteration/error_estimate.h"

#include "base/failure.h"
#include "base/text.h"
#include "base/threads.h"
#include "discretization/levels.h"
#include "iteration/forecast.h"
#include "iteration/quantities.h"
#include "iteration/residual_velocity.h"
#include "iteration/steps/pseudo_time.h"

namespace steadyfront
{
namespace
{
/// At a singular corner the next degree removes only part of the error, and observed rates waver.
constexpr double safety = 1.5;
/// A forecast's short waves are the theory's, and so less sure.
constexpr double safety_of_forecast = 1.7;
/// A comparison needs the other interface only to this share of the distance to it.
constexpr double comparison_share = 0.2, share_for_numbers = 1e-3;
/// Without a third interface, a degree is taken to gain this much. Smooth problems gain more.
constexpr double assumed_rate = 0.2;
/// An estimate is large beyond these shares of the cells, and of the thinner side's depth.
constexpr double share_of_cell = 0.2, share_of_depth = 0.05;
/// From this share of a large error, one more degree is not enough to compare with.
constexpr double poorly_resolved = 0.2;
constexpr unsigned most_steps = 40;
/// The work on an interface with more nodes outweighs a run's start-up.
constexpr Index many_nodes = 10000;

Values distances_to(const Facets &facets, const Points &points)
{
  Values distances(points.cols());
  constexpr Index worth_a_thread = 500;
  facets.nearest(points.col(0)); // It builds the search tree, which the threads then only read.
  for_each_index(points.cols(), worth_a_thread,
                 [&](const Index k) { distances[k] = facets.nearest(points.col(k)).distance; });
  return distances;
}

double distance_between(const Stage &coarse, const Stage &fine)
{
  return distances_to(coarse.facets, fine.nodes).maxCoeff();
}

bool has_finer_cells(const Resolution &fine, const Resolution &coarse, const Layout &layout)
{
  for (const Side side : layout.sides())
    for (unsigned d = 0; d < layout.dim; ++d)
      if (fine.cells(side, layout.dim)[d] <= coarse.cells(side, layout.dim)[d])
        return false;
  return true;
}

/// Whether a run at a higher degree is affordable. In 3D it has three times the unknowns, and for a
/// flow it needs a large factorisation. A model's own solver is likely to store its matrix.
bool is_small(const Front &front, const Resolution &resolution)
{
  const Problem &problem = front.problem();
  double unknowns = problem.estimated_unknowns(resolution);
  if (problem.given.own_solver)
    unknowns *= static_cast<double>(front.n_unknowns()) /
                problem.estimated_unknowns(front.motion().mesh.resolution);
  const double share_in_3d = problem.equations().has_flow() || problem.given.own_solver ? 0.1 : 0.5,
               share = problem.layout().dim == 3 ? share_in_3d : 1;
  return unknowns <= share * large_problem;
}

/// Keeps its steps out of the run's history. Quantities are often far more accurate than the
/// interface, and so need more digits.
std::unique_ptr<Front> by_iteration(const Front &front, const Resolution &resolution)
{
  Progress progress;
  return continued(front, resolution, LinearSolver::automatic, progress, front.wanted_distance(),
                   front.problem().given.quantities.empty() ? comparison_share : share_for_numbers);
}

/// With halved cells if there is none.
Resolution next_degree(const Front &front)
{
  const Resolution &own = front.dofs().resolution;
  return own.degree < max_degree ? Resolution{own.along, own.across, own.degree + 1}
                                 : own.refined(front.problem().layout().dim);
}

/// A flow's interface of degree 1 is a good start, but no measure of the error.
unsigned least_degree(const Problem &problem)
{
  return problem.equations().has_flow() ? 2 : 1;
}

/// The next degree. On a symmetric problem an odd degree is
/// no better than the even one below, so it is skipped if that costs little.
Resolution improved(const Front &front)
{
  Resolution finer = next_degree(front);
  if (const Resolution even{finer.along, finer.across, finer.degree + 1};
      finer.degree % 2 == 1 && is_small(front, even) &&
      front.motion().mesh.n_faces() * power(even.degree, front.motion().mesh.basis.dim) <
          many_nodes)
    finer = even;
  return finer;
}

/// The errors at each node that count as large.
Values large_errors(const Front &front)
{
  const Surface &surface = *front.traces().surface;
  double depth = INFINITY;
  for (const Side side : front.problem().layout().sides())
    depth = std::min(depth, front.traces().volumes[side] / surface.area_beside(side));
  return (share_of_cell * surface.face_sizes).cwiseMin(share_of_depth * depth);
}

bool is_resolved(const Front &front, const Values &distances)
{
  return distances.cwiseQuotient(large_errors(front)).maxCoeff() < poorly_resolved;
}

Estimate from_finer(const Front &front, const Comparison &compared, const Forecast &forecast)
{
  const Values numbers = measure_quantities(front).values;
  if (forecast) {
    const Stage foreseen = forecast(improved(front));
    if (const Values distances = distances_between(front, foreseen); is_resolved(front, distances))
      return {safety_of_forecast * distances, errors_of_quantities(numbers, foreseen.numbers), ""};
  }
  const std::unique_ptr<Front> next = compared(front, improved(front));
  const Stage first(*next);
  const Values distances = distances_between(front, first);
  if (is_resolved(front, distances) || first.resolution.degree == max_degree)
    return {safety * distances, errors_of_quantities(numbers, first.numbers), ""};

  // Where the mesh is far too coarse or the solution singular, each degree gains little.
  const Stage second(*compared(*next, improved(*next)));
  const double step = distance_between(first, second),
               rate = std::min(step / distances.maxCoeff(), slowest_rate);
  return {safety * (distances_between(front, second) +
                    geometric_tail(step, rate) / distances.maxCoeff() * distances),
          errors_of_quantities(numbers, second.numbers) +
              geometric_tail(1, rate) * errors_of_quantities(first.numbers, second.numbers),
          ""};
}

/// From coarser interfaces, coarsest first, by the rate at which they approach this one.
Estimate from_coarser(const Front &front, const std::vector<Stage> &stages)
{
  const Stage &last = stages.back();
  const unsigned degree = front.motion().mesh.resolution.degree;
  const Values distances = distances_between(front, last);
  double rate = assumed_rate;
  if (stages.size() > 1)
    rate = std::clamp(distances.maxCoeff() /
                          std::max(distance_between(stages[stages.size() - 2], last), 1e-300),
                      std::pow(0.5, degree + 1), slowest_rate);
  // A number need not gain as fast as the interface does.
  return {safety * geometric_tail(1, rate) * distances,
          geometric_tail(1, std::max(rate, assumed_rate)) *
              errors_of_quantities(measure_quantities(front).values, last.numbers),
          ""};
}

Estimate errors_by_comparison(const Front &front, std::vector<Stage> stages,
                              const Comparison &compared, const Forecast &forecast)
{
  const Resolution &own = front.motion().mesh.resolution;
  const Problem &problem = front.problem();
  if (is_small(front, own))
    return from_finer(front, compared, forecast);
  const unsigned least = least_degree(problem);
  while (!stages.empty() && stages.front().resolution.degree < std::min(least, own.degree))
    stages.erase(stages.begin());
  if (!stages.empty() && stages.back().resolution.degree < own.degree)
    return from_coarser(front, stages);
  // A rate can be read only from steps of one kind.
  while (!stages.empty() && stages.front().resolution.degree < own.degree)
    stages.erase(stages.begin());
  if (!stages.empty() && has_finer_cells(own, stages.back().resolution, problem.layout()))
    return from_coarser(front, stages);

  stages.clear();
  for (Resolution lower = own; lower.degree > least && stages.size() < 2;) {
    lower.degree = std::max(least, lower.degree - (own.degree > 4 ? 2 : 1));
    stages.insert(stages.begin(), Stage(*compared(front, lower)));
  }
  return stages.empty() ? from_finer(front, compared, forecast) : from_coarser(front, stages);
}

std::string warning_about(const Front &front, const Values &errors)
{
  const Surface &surface = *front.traces().surface;
  Index worst = 0;
  if (errors.cwiseQuotient(large_errors(front)).maxCoeff(&worst) < 1)
    return "";
  return "the mesh is too coarse: the estimated error near " +
         point_text(surface.position(worst).data(), front.problem().layout().dim) + ", " +
         scientific(errors[worst], 1) +
         ", is large beside the cells or the gap to a wall. Set Discretization/Accuracy, or raise "
         "Discretization/Refinements or Discretization/Degree.";
}
} // namespace

std::unique_ptr<Front> carried_over(const Front &front, const Resolution &resolution,
                                    const LinearSolver solver)
{
  Settings settings = front.settings();
  settings.remesh = false;
  settings.linear_solver = solver;
  settings.time_step.reset();
  auto next = std::make_unique<Front>(front.problem(), settings, resolution, front.cache());
  next->start_from(front);
  return next;
}

std::unique_ptr<Front> continued(const Front &front, const Resolution &resolution,
                                 const LinearSolver solver, Progress &progress,
                                 const double distance, const double share)
{
  std::unique_ptr<Front> next = carried_over(front, resolution, solver);
  next->solve_first({next->field_error_for(distance), 0.01 * share});
  if (front.own_solver() != nullptr && next->n_unknowns() == front.n_unknowns() &&
      resolution.degree != front.motion().mesh.resolution.degree)
    throw Error("the model's solver keeps its elements when the degree changes. Take their degree "
                "from Domain::degree().");
  LocalModel model(*next);
  const double way = std::min(largest(model.theory_step()), 0.1 * model.depth());
  StallWatch watch;
  iterate(*next, model, progress, std::max(distance, share * way), progress.n_steps() + most_steps,
          watch);
  return next;
}

Resolution other_degree(const Front &front)
{
  // Beyond this, the higher degree's factorisations outweigh the whole run.
  constexpr std::size_t most_for_higher = 4000;
  const Resolution &own = front.dofs().resolution;
  const bool goes_down =
      own.degree > least_degree(front.problem()) && front.n_unknowns() > most_for_higher;
  return goes_down ? Resolution{own.along, own.across, own.degree - 1} : next_degree(front);
}

double error_per_distance(const Front &front)
{
  return other_degree(front).degree < front.dofs().resolution.degree ? 1 : safety;
}

std::unique_ptr<Front> at_other_degree(const Front &front)
{
  Progress progress;
  return continued(front, other_degree(front), LinearSolver::automatic, progress,
                   front.wanted_distance(), share_for_numbers);
}

Values distances_between(const Front &front, const Stage &other)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  const Points &points = front.motion().interface_points();
  // Only the finer one has nodes where the other's error peaks.
  if (other.nodes.cols() <= mesh.n_nodes()) {
    const Values distances = distances_to(other.facets, points(Eigen::all, mesh.point_of_node));
    Values result = distances;
    for (const auto nodes : mesh.face_nodes.colwise())
      result(nodes) = result(nodes).cwiseMax(distances(nodes).maxCoeff()).eval();
    return result;
  }
  const InterfaceMesh finer(mesh.layout, other.resolution);
  const Values distances = distances_to(Facets(mesh, points), other.nodes);
  Values result = Values::Zero(mesh.n_nodes()), weights;
  for (Index node = 0; node < distances.size(); ++node) {
    const InterfaceMesh::Place &place = finer.places[finer.point_of_node[node]];
    const auto nodes = mesh.face_nodes.col(mesh.locate(place.patch, place.point, weights));
    result(nodes) = result(nodes).cwiseMax(distances[node]).eval();
  }
  return result;
}

Estimate estimate_of(const Front &front, const std::vector<Stage> &stages,
                     const double iteration_error, const Comparison &compared,
                     const Forecast &forecast)
{
  const PhaseTimer timer(Phase::estimate);
  try {
    Estimate estimate = errors_by_comparison(front, stages, compared, forecast);
    estimate.node_errors.array() += iteration_error;
    estimate.warning = warning_about(front, estimate.node_errors);
    return estimate;
  } catch (const Interruption &) {
    throw;
  } catch (const Error &error) {
    return {{},
            {},
            std::string("the error cannot be estimated, because a run at another degree fails. The "
                        "mesh may be too coarse: check the result with Discretization/Refinements. "
                        "That run said: ") +
                error.what()};
  }
}

void estimate_error(Outcome &outcome)
{
  Front &front = *outcome.front;
  Result &result = outcome.result;
  // It needs the paper's λ on both meshes, which knows no junction and no field of the interface.
  // It has no fields for quantities.
  Forecast forecast;
  if (front.own_solver() == nullptr && front.problem().given.quantities.empty() &&
      front.motion().mesh.junctions.empty() && front.state().interface_fields.size() == 0)
    forecast = [&](const Resolution &finer) { return forecast_of(front, finer); };
  try {
    const auto [errors, number_errors, warning] = estimate_of(
        front, outcome.stages, result.history.back().movement * front.problem().geometry->size,
        by_iteration, forecast);
    outcome.node_errors = errors;
    outcome.number_errors = number_errors;
    if (number_errors.size() > 0)
      add_quantities(front.problem().given, measure_quantities(front).values, number_errors,
                     result);
    if (errors.size() > 0)
      result.error_estimate = errors.maxCoeff();
    if (!warning.empty()) {
      outcome.warn_of_weak_points();
      result.warnings.push_back(warning);
    }
  } catch (const Interruption &interruption) {
    if (front.settings().accuracy)
      outcome.end_with(Status::interrupted, interruption.what());
    else
      outcome.is_estimate_interrupted = true;
  }
}
} // namespace steadyfront
