#include "iteration/front.h"

#include "base/failure.h"
#include "base/timing.h"
#include "iteration/velocity.h"

namespace steadyfront
{
Front::Front(const Problem &problem, const Settings &settings, const Resolution &resolution,
             SystemCache &cache)
    : problem(problem), settings(settings), fixed(problem, settings, resolution, cache),
      contacts(problem, fixed.dofs().interface)
{
  const PhaseTimer timer(Phase::motion);
  motion = problem.geometry->start(fixed.dofs().interface, problem.has_conditions);
}

void Front::start_from(const Front &other)
{
  const PhaseTimer timer(Phase::motion);
  motion->restore(other.motion->mesh, other.motion->state());
  if (!other.has_fields())
    return;
  fixed.start_from(other.fixed);
  use_velocity(other.velocity);
}

void Front::use_velocity(const Velocity &new_velocity)
{
  velocity = new_velocity;
  fixed.set_conditions(problem, velocity.vector);
}

void Front::use_problem(const Problem &new_problem)
{
  problem = new_problem;
  fixed.set_conditions(problem, velocity.vector);
}

void Front::solve(const Accuracy &accuracy)
{
  if (const std::string collision = motion->collision(); !collision.empty())
    throw Failure("tangled", collision);
  ++n_solves;
  traces = fixed.solve(*motion, accuracy);
  contacts.update(problem, *motion, traces, velocity.vector);
  contacts.mend_residual(traces.residual);
}

void Front::solve_first(const Accuracy &accuracy)
{
  if (velocity.vector.size() > 0)
    return solve(accuracy);
  const Equations &equations = problem.equations();
  const FrozenInterface guess(problem, *motion, guessed_traces(problem, *motion));
  check_conditions(problem, guess);
  std::optional<Failure> first_failure;
  for (const Velocity &candidate :
       candidate_velocities(settings.velocity, equations, guess.situation)) {
    try {
      use_velocity(candidate);
      solve(accuracy);
      break;
    } catch (const Failure &failure) {
      first_failure = first_failure.value_or(failure);
    }
  }
  if (!has_fields())
    throw Failure(*first_failure);
  if (problem.on_interface.has_linear_conditions())
    return;

  // Only now is it known what nonlinear conditions look like near the solution.
  const Velocity working = velocity;
  const Velocity best = candidate_velocities(
      settings.velocity, equations, FrozenInterface(problem, *motion, traces).situation)[0];
  if (best.description == working.description &&
      ((best.vector.array() != 0) == (working.vector.array() != 0)).all() &&
      (best.vector.array() != 0).count() == 1)
    return;
  try {
    use_velocity(best);
    solve(accuracy);
  } catch (const Failure &) {
    use_velocity(working);
  }
}

void Front::move_and_solve(const Values &displacement, const Accuracy &accuracy)
{
  const PhaseTimer timer(Phase::motion);
  motion->move_to(displacement == motion->displacement()
                      ? displacement
                      : contacts.continued(*motion, displacement));
  solve(accuracy);
}

void Front::return_to(const Snapshot &earlier)
{
  const PhaseTimer timer(Phase::motion);
  motion->move_to(earlier.displacement);
  fixed.solution = earlier.solution;
  traces = earlier.traces;
}

Values Front::guide_cosines() const
{
  return traces.surface->normals.cwiseProduct(motion->guides()).colwise().sum().cwiseMax(0.1);
}

double Front::field_error_for(const double distance, const StepScaling *scaling) const
{
  const double size = problem.geometry->size;
  const bool is_known = scaling != nullptr && std::isfinite(scaling->sensitivity);
  return std::max(
      0.03 * distance / (is_known ? std::max(scaling->sensitivity, 0.1 * size) : 3 * size), 1e-14);
}

void Front::fill(Result &result) const
{
  const InterfaceMesh &mesh = motion->mesh;
  const Layout &layout = problem.layout();
  const Points &points = motion->interface_points();
  result.dimension = layout.dim;
  result.unknowns = fixed.dofs().distribution->size;
  std::vector<unsigned> nodes;
  for (const InterfaceMesh::Curve &curve : mesh.curves(points)) {
    if (layout.dim == 2)
      result.curves.emplace_back(nodes.size(), curve.is_closed);
    for (const unsigned point : curve.points) {
      result.points.push_back({points(0, point), points(1, point), points(2, point)});
      nodes.push_back(mesh.node_of_point[point]);
    }
  }
  if (!has_fields())
    return;
  result.minus_volume = traces.volumes.minus;
  result.plus_volume = traces.volumes.plus;
  result.interface_size = traces.surface->area();
  for (unsigned f = 0; f < problem.equations().n_fields(); ++f) {
    const FieldEquation &field = problem.equations().fields[f];
    for (const unsigned node : nodes) {
      result.traces[field.name].push_back(traces.values(node, f));
      result.traces[field.name + "_n"].push_back(traces.normal_derivatives(node, f));
    }
    result.fluxes[field.name]["interface"] = traces.outflows(Eigen::last, f);
    for (const int wall : layout.walls_of(field.side))
      for (const unsigned boundary : layout.walls[wall])
        result.fluxes[field.name][layout.boundaries[boundary].name] += traces.outflows(wall, f);
  }
}
} // namespace steadyfront
