#include "iteration/front.h"

#include "base/failure.h"
#include "base/timing.h"
#include "iteration/theory/velocity.h"

namespace steadyfront
{
namespace
{
std::unique_ptr<MeshMotion> started_motion(const Problem &problem, const InterfaceMesh &mesh)
{
  const PhaseTimer timer(Phase::motion);
  auto motion = problem.geometry->start(mesh, problem.has_conditions);
  motion->move_to(motion->displacement());
  return motion;
}
} // namespace

Front::Front(const Problem &problem, Settings settings, const Resolution &resolution,
             std::shared_ptr<SystemCache> cache)
    : own_problem(problem), own_settings(std::move(settings)), systems(std::move(cache)),
      fixed_problem(problem, own_settings, resolution, *systems),
      moving(started_motion(problem, fixed_problem.dofs().interface)),
      linearized(own_problem, fixed_problem, *moving, own_settings.linear_solver),
      values(problem.given.unknowns.size())
{
  for (Index k = 0; k < values.size(); ++k)
    values[k] = problem.given.unknowns[k].first_guess;
  publish_constants();
}

void Front::publish_constants() const
{
  for (Index k = 0; k < values.size(); ++k)
    shift_constant(k, 0);
}

void Front::shift_constant(const Index which, const double shift) const
{
  *problem().given.unknowns[which].value = values[which] + shift;
}

void Front::try_problem(const Problem *other)
{
  tried = other;
  fixed_problem.try_problem(other);
  publish_constants();
}

void Front::start_from(const Front &other)
{
  start_from(other.shape());
  if (!other.has_fields())
    return;
  fixed_problem.start_from(other.fixed_problem);
  use_velocity(other.own_velocity);
}

void Front::start_from(const Shape &shape)
{
  const PhaseTimer timer(Phase::motion);
  if (!moving->restore(InterfaceMesh(own_problem.layout(), shape.resolution), shape.state))
    throw InputError("the checkpoint's interface does not fit this geometry. Start without it.");
  moving->move_to(moving->displacement());
  for (Index k = 0; k < values.size(); ++k)
    if (const auto found = shape.constants.find(own_problem.given.unknowns[k].name);
        found != shape.constants.end())
      values[k] = found->second;
  publish_constants();
}

std::unique_ptr<Front> Front::on_new_mesh(const Problem &problem,
                                          std::shared_ptr<SystemCache> cache) const
{
  auto next =
      std::make_unique<Front>(problem, own_settings, moving->mesh.resolution, std::move(cache));
  next->values = values;
  next->solves = solves;
  next->publish_constants();
  next->use_velocity(own_velocity);
  return next;
}

Shape Front::shape() const
{
  Shape result{moving->mesh.resolution,
               moving->state(),
               {},
               own_problem.geometry->original ? own_problem.geometry : nullptr};
  for (Index k = 0; k < values.size(); ++k)
    result.constants[own_problem.given.unknowns[k].name] = values[k];
  return result;
}

void Front::use_velocity(const Velocity &new_velocity)
{
  own_velocity = new_velocity;
  fixed_problem.set_conditions(own_problem, own_velocity.vector);
  linearized.forget();
  is_assembled = false;
}

void Front::use_problem(const Problem &new_problem)
{
  own_problem = new_problem;
  fixed_problem.set_conditions(own_problem, own_velocity.vector);
  publish_constants();
  is_assembled = false;
}

void Front::move(const Increment &step, const double fraction)
{
  const PhaseTimer timer(Phase::motion);
  moving->move_to(moving->displacement() + fraction * step.interface);
  if (step.fields.size() > 0)
    fixed_problem.solution += fraction * step.fields;
  if (step.border.size() > 0)
    values += fraction * step.border.head(values.size());
  publish_constants();
  iterations = step.fields.size() > 0 ? linearized.iterations : 0;
  is_assembled = false;
}

void Front::solve(const Accuracy &accuracy)
{
  is_assembled = false;
  if (const std::string collision = moving->collision(); !collision.empty())
    throw Failure("tangled", collision);
  ++solves;
  last_traces = fixed_problem.solve(*moving, accuracy);
  iterations += fixed_problem.linear_iterations;
  is_assembled = true;
}

Increment Front::solve_linearized(const StepEquations &equations)
{
  if (!std::exchange(is_assembled, true))
    fixed_problem.reassemble(*moving, last_traces);
  ++solves;
  return linearized.solve(equations, last_traces);
}

void Front::check_data()
{
  last_traces = guessed_traces(own_problem, *moving);
  const FrozenInterface guess(own_problem, *moving, last_traces);
  check_conditions(own_problem, guess);
  use_velocity(candidate_velocities(own_problem, own_settings, guess.situation)[0]);
  fixed_problem.solution.setZero(fixed_problem.dofs().distribution->n_local());
  try {
    fixed_problem.check_data(*moving);
  } catch (const Failure &failure) {
    if (failure.status == "not elliptic" || failure.status == "out of range")
      throw;
  }
}

void Front::solve_first(const Accuracy &accuracy)
{
  if (own_velocity.vector.size() > 0)
    return solve(accuracy);

  const FrozenInterface guess(own_problem, *moving, guessed_traces(own_problem, *moving));
  check_conditions(own_problem, guess);
  std::optional<Failure> first_failure;
  for (const Velocity &candidate :
       candidate_velocities(own_problem, own_settings, guess.situation)) {
    try {
      use_velocity(candidate);
      solve(accuracy);
      break;
    } catch (const Failure &failure) {
      first_failure = first_failure.value_or(failure);
      if (own_problem.equations().has_flow() && failure.status != "singular")
        break; // Another residual would hide that the flow itself fails.
    }
  }
  if (!has_fields())
    throw Failure(*first_failure);
  if (own_problem.on_interface.has_linear_conditions() || !guess.situation.typical().is_classical())
    return;

  // Only now is it known what nonlinear conditions look like near the solution.
  const Velocity working = own_velocity;
  const Velocity best = candidate_velocities(
      own_problem, own_settings, FrozenInterface(own_problem, *moving, last_traces).situation)[0];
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

bool Front::renew_reference(const Accuracy &accuracy)
{
  const PhaseTimer timer(Phase::motion);
  const Shape before = shape();
  if (!moving->renew_reference())
    return false;
  linearized.forget();
  moving->move_to(moving->displacement());
  try {
    solve(accuracy);
  } catch (const Failure &) {
    start_from(before); // The same cells, without the nodes spread out.
  }
  return true;
}

double Front::safe_fraction(const Values &step)
{
  const PhaseTimer timer(Phase::motion);
  return moving->safe_fraction(step);
}

std::string Front::obstacle_ahead(const Values &step)
{
  const Values here = moving->displacement();
  moving->move_to(here + step);
  std::string collision = moving->collision();
  moving->move_to(here);
  return collision;
}

void Front::return_to(const Snapshot &earlier)
{
  const PhaseTimer timer(Phase::motion);
  moving->move_to(earlier.displacement);
  fixed_problem.solution = earlier.solution;
  values = earlier.constants;
  last_traces = earlier.traces;
  publish_constants();
  is_assembled = false;
}

Values Front::guide_cosines() const
{
  constexpr double least = 0.1; // Keeps the theory's step finite where a guide is all but tangent.
  return last_traces.surface->normals.cwiseProduct(moving->guides())
      .colwise()
      .sum()
      .cwiseMax(least);
}

double Front::wanted_distance() const
{
  constexpr double ulps = 30;
  return std::max(
      own_settings.tolerance * own_problem.geometry->size,
      ulps * std::numeric_limits<double>::epsilon() *
          (moving->interface_points().cwiseAbs().maxCoeff() - own_problem.geometry->size));
}

double Front::field_error_for(const double distance, const double sensitivity) const
{
  constexpr double share = 0.03, attainable = 1e-14;
  const double size = own_problem.geometry->size;
  return std::max(share * distance /
                      (std::isfinite(sensitivity) ? std::max(sensitivity, 0.1 * size) : 3 * size),
                  attainable);
}

void Front::fill(Result &result) const
{
  const InterfaceMesh &mesh = moving->mesh;
  const Layout &layout = own_problem.layout();
  const Points &points = moving->interface_points();
  publish_constants();
  result.dimension = layout.dim;
  result.unknowns = fixed_problem.dofs().distribution->size;
  result.constants = shape().constants;
  result.remeshings = own_problem.geometry->n_remeshings;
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

  result.minus_volume = last_traces.volumes.minus;
  result.plus_volume = last_traces.volumes.plus;
  result.interface_size = last_traces.surface->area();
  for (unsigned f = 0; f < own_problem.equations().n_fields(); ++f) {
    const FieldEquation &field = own_problem.equations().fields[f];
    for (const unsigned node : nodes) {
      result.traces[field.name].push_back(last_traces.values(node, f));
      result.traces[field.name + "_n"].push_back(last_traces.normal_derivatives(node, f));
    }
    auto &totals = field.role == Role::scalar     ? result.fluxes[field.name]
                   : field.role == Role::velocity ? result.forces[field.name]
                                                  : result.flow_rates[name_of(field.side)];
    totals["interface"] = last_traces.outflows(Eigen::last, f);
    for (const int wall : layout.walls_of(field.side))
      for (const unsigned boundary : layout.walls[wall].boundaries)
        totals[layout.boundaries[boundary].name] += last_traces.outflows(wall, f);
  }
}
} // namespace steadyfront
