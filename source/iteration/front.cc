#include "iteration/front.h"

#include "base/contracts.h"
#include "base/failure.h"
#include "base/fallbacks.h"
#include "base/text.h"
#include "base/threads.h"
#include "base/timing.h"
#include "discretization/initial_fields.h"
#include "discretization/interface_fields.h"
#include "iteration/physics/formula_physics.h"
#include "iteration/physics/own_physics.h"
#include "iteration/theory/normal_stress.h"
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
      numbering(systems->dofs(resolution)),
      moving(started_motion(problem, numbering->interface)), current{{},
                                                                     moving->displacement(),
                                                                     problem.first_guesses()}
{
  current.interface_fields = initial_interface_fields(problem, *moving, current.constants);
  if (!problem.given.own_solver)
    return;
  solvers =
      std::make_unique<OwnPhysics>(own_problem, own_settings, *numbering->distribution, *moving);
  own_velocity = {{Values::Ones(1), "that of the model's solver"}};
}

const FixedProblem &Front::fixed() const
{
  Assert(solvers != nullptr, ExcMessage("The front has no velocity yet."));
  return dynamic_cast<const FormulaPhysics &>(*solvers).fixed;
}

OwnProblem *Front::own_solver() const
{
  const auto *physics = dynamic_cast<const OwnPhysics *>(solvers.get());
  return physics != nullptr ? physics->own.get() : nullptr;
}

void Front::follow_motion()
{
  current.displacement = moving->displacement();
  moving->move_to(current.displacement);
}

void Front::start_from(const Front &other)
{
  start_from(other.shape());
  if (!other.has_fields())
    return;
  current.fields = zeros<Values>(dofs().distribution->n_local());
  MeshTransfer(other.dofs(), dofs()).interpolate(other.current.fields, current.fields);
  is_cold = false;
  use_velocity(other.own_velocity);
}

void Front::start_from(const Shape &shape)
{
  const PhaseTimer timer(Phase::motion);
  const InterfaceMesh from(own_problem.layout(), shape.resolution);
  if (!moving->restore(from, shape.state))
    throw InputError("the checkpoint's interface does not fit this geometry. Start without it.");
  follow_motion();
  for (Index k = 0; k < current.constants.size(); ++k)
    if (const auto found = shape.constants.find(own_problem.given.unknowns[k].name);
        found != shape.constants.end())
      current.constants[k] = found->second;
  if (current.interface_fields.size() == 0)
    return;
  current.interface_fields = initial_interface_fields(own_problem, *moving, current.constants);
  for (Index k = 0; k < current.interface_fields.cols(); ++k)
    if (const auto found = shape.fields.find(own_problem.given.interface_fields[k].name);
        found != shape.fields.end() && static_cast<Index>(found->second.size()) == from.n_nodes())
      current.interface_fields.col(k) =
          moving->mesh.interpolate(from, Values::Map(found->second.data(), from.n_nodes()));
  current.interface_fields =
      joined_at_junctions(own_problem, moving->mesh, current.interface_fields);
}

std::unique_ptr<Front> Front::on_new_mesh(const Problem &problem,
                                          std::shared_ptr<SystemCache> cache) const
{
  auto next =
      std::make_unique<Front>(problem, own_settings, moving->mesh.resolution, std::move(cache));
  next->current.constants = current.constants;
  next->earlier_solves = n_solves();
  if (current.interface_fields.size() > 0)
    next->current.interface_fields = carried_fields(problem, last_traces, *next->moving);
  // Otherwise a part has vanished, or pieces may have changed places.
  if (problem.parts.size() == own_problem.parts.size() &&
      (problem.parts.size() == 1 || !problem.given.parts.empty()))
    next->use_velocity(own_velocity);
  return next;
}

Shape Front::shape() const
{
  Shape result{moving->mesh.resolution,
               moving->state(),
               {},
               own_problem.geometry->original ? own_problem.geometry : nullptr};
  for (Index k = 0; k < current.constants.size(); ++k)
    result.constants[own_problem.given.unknowns[k].name] = current.constants[k];
  for (Index k = 0; k < current.interface_fields.cols(); ++k)
    result.fields[own_problem.given.interface_fields[k].name].assign(
        current.interface_fields.col(k).begin(), current.interface_fields.col(k).end());
  return result;
}

void Front::use_velocity(const ChosenVelocity &new_velocity)
{
  own_velocity = new_velocity;
  own_problem.turn_stresses(own_velocity.turns_stresses);
  is_assembled = false;
  if (!solvers) {
    solvers = std::make_unique<FormulaPhysics>(own_problem, own_settings, numbering, *moving,
                                               own_velocity.vector, *systems);
    return;
  }
  solvers->set_conditions(own_velocity.vector);
  solvers->forget();
}

Residuals Front::stand_beside(const Front &other, const Increment &step, const double fraction)
{
  moving->take_over(*other.moving);
  current = other.current;
  if (fraction != 0) {
    move({{}, step.interface, step.border}, fraction);
    current.fields += fraction * step.fields;
  }
  use_velocity(other.own_velocity);
  Residuals residuals;
  last_traces = dynamic_cast<FormulaPhysics &>(*solvers).fixed.evaluate(
      current, other.fixed().coupled_system().placed().tests, residuals);
  return residuals;
}

void Front::use_problem(const Problem &new_problem)
{
  if (new_problem.geometry != own_problem.geometry) {
    std::unique_ptr<MeshMotion> moved = started_motion(new_problem, numbering->interface);
    moved->take_over(*moving);
    earlier_solves = n_solves();
    solvers.reset();
    moving = std::move(moved);
    own_problem = new_problem;
    return use_velocity(ChosenVelocity(own_velocity));
  }
  own_problem = new_problem;
  own_problem.turn_stresses(own_velocity.turns_stresses);
  solvers->set_conditions(own_velocity.vector);
  is_assembled = false;
}

void Front::move(const Increment &step, const double fraction)
{
  const PhaseTimer timer(Phase::motion);
  const Index n = current.displacement.size();
  current.displacement += fraction * step.interface.head(n);
  if (step.interface.size() > n)
    current.interface_fields.reshaped() +=
        fraction * step.interface.tail(step.interface.size() - n);
  moving->move_to(current.displacement);
  // A step's fields have about three digits. Newton's method would not get past such an error in
  // a flow that is all but at rest.
  constexpr double least_margin = 1e-3;
  if (step.fields.size() > 0 && fixed().inertia_margin(current) > least_margin)
    current.fields += fraction * step.fields;
  if (step.border.size() > 0)
    current.constants += fraction * step.border.head(current.constants.size());
  iterations = step.fields.size() > 0 || own_solver() != nullptr ? iterations_of_step : 0;
  is_assembled = false;
}

void Front::solve(const Accuracy &accuracy)
{
  is_assembled = false;
  if (const std::string collision = moving->collision(); !collision.empty())
    throw Failure(Status::tangled, collision);
  last_traces = solvers->solve(current, is_cold, accuracy);
  iterations += solvers->report().linear_iterations;
  is_cold = false;
  is_assembled = true;
}

void Front::solve_over(const Front &coarser, const Accuracy &accuracy)
{
  dynamic_cast<FormulaPhysics &>(*solvers).fixed.lean_on(coarser.fixed());
  solve(accuracy);
}

LinearStep Front::solve_linearized(const StepEquations &equations)
{
  Assert(has_fields(), ExcMessage("Only a solved front can be linearised."));
  if (!is_assembled)
    solvers->reassemble(current, last_traces);
  is_assembled = true;
  LinearStep step = solvers->solve_linearized(equations, current, last_traces);
  iterations_of_step = step.iterations;
  return step;
}

StepScaling Front::scaling(const StepScaling *earlier)
{
  Assert(has_fields(), ExcMessage("Only a solved front has rates."));
  return solvers->scaling(last_traces, earlier);
}

FrozenParts Front::checked_guess() const
{
  FrozenParts guess = frozen_parts(
      own_problem, *moving,
      guessed_traces(own_problem, *moving, current.constants, current.interface_fields));
  for (const FrozenInterface &part : guess)
    check_conditions(own_problem, part);
  return guess;
}

void Front::check_data()
{
  if (own_solver() != nullptr)
    return solvers->check_data(current);
  last_traces = guessed_traces(own_problem, *moving, current.constants, current.interface_fields);
  use_velocity({candidate_velocities(own_problem, own_settings, checked_guess())[0]});
  law_scales(own_problem, last_traces);
  current.fields.setZero(dofs().distribution->n_local());
  try {
    solvers->check_data(current);
  } catch (const Failure &failure) {
    if (failure.status == Status::not_elliptic || failure.status == Status::out_of_range)
      throw;
  }
}

void Front::solve_first(const Accuracy &accuracy)
{
  if (own_velocity.vector.size() > 0)
    return solve(accuracy);

  const FrozenParts guess = checked_guess();
  std::vector<ChosenVelocity> candidates;
  for (const Velocity &velocity : candidate_velocities(own_problem, own_settings, guess))
    candidates.push_back({velocity});
  if (folded(own_settings.velocity) == "auto" && !is_explicit(own_settings))
    add_normal_stress(*this, candidates);

  std::optional<Failure> first_failure;
  for (std::size_t k = 0; k < candidates.size(); ++k) {
    if (first_failure)
      note_fallback(Fallback::next_velocity, first_failure->what());
    try {
      use_velocity(candidates[k]);
      solve(accuracy);
      break;
    } catch (const Failure &failure) {
      first_failure = first_failure.value_or(failure);
      // A flow has two natural residuals. Any other would hide that the flow itself fails.
      const bool has_second = k == 0 && candidates.size() > 1 &&
                              (candidates[0].turns_stresses || candidates[1].turns_stresses);
      if (own_problem.equations().has_flow() && failure.status != Status::singular && !has_second)
        break;
    }
  }
  if (!has_fields())
    throw Failure(*first_failure);
  if (std::any_of(guess.begin(), guess.end(), [&](const FrozenInterface &frozen) {
        return !own_problem.parts[frozen.part].has_linear_conditions() &&
               frozen.situation.typical().is_classical();
      }))
    improve_velocity(accuracy);
}

/// Only after a solve is it known what nonlinear conditions look like near the solution.
void Front::improve_velocity(const Accuracy &accuracy)
{
  const ChosenVelocity working = own_velocity;
  const Velocity best = candidate_velocities(own_problem, own_settings,
                                             frozen_parts(own_problem, *moving, last_traces))[0];
  if (best.description == working.description &&
      ((best.vector.array() != 0) == (working.vector.array() != 0)).all() &&
      (best.vector.array() != 0).count() == static_cast<Index>(own_problem.parts.size()))
    return;
  try {
    use_velocity({best});
    solve(accuracy);
  } catch (const Failure &failure) {
    note_fallback(Fallback::next_velocity, failure.what());
    use_velocity(working);
  }
}

bool Front::renew_reference(const Accuracy &accuracy)
{
  const PhaseTimer timer(Phase::motion);
  const Shape before = shape();
  if (!moving->renew_reference())
    return false;
  solvers->forget();
  follow_motion();
  if (current.interface_fields.size() > 0)
    current.interface_fields = carried_fields(own_problem, last_traces, *moving);
  try {
    solve(accuracy);
  } catch (const Failure &failure) {
    note_fallback(Fallback::reference_undone, failure.what());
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
  moving->move_to(current.displacement + step);
  std::string collision = moving->collision();
  moving->move_to(current.displacement);
  return collision;
}

void Front::return_to(const Snapshot &earlier)
{
  const PhaseTimer timer(Phase::motion);
  current = earlier.state;
  moving->move_to(current.displacement);
  last_traces = earlier.traces;
  is_assembled = false;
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
  constexpr double share = 0.03;
  const double size = own_problem.geometry->size;
  return std::max(share * distance /
                      (std::isfinite(sensitivity) ? std::max(sensitivity, 0.1 * size) : 3 * size),
                  attainable_error);
}

void Front::fill(Result &result) const
{
  const InterfaceMesh &mesh = moving->mesh;
  const Layout &layout = own_problem.layout();
  const Points &points = moving->interface_points();
  result.dimension = layout.dim;
  result.unknowns = n_unknowns();
  result.constants = shape().constants;
  result.remeshings = own_problem.geometry->n_remeshings;
  std::vector<unsigned> nodes;
  for (const InterfaceMesh::Curve &curve : mesh.curves(points)) {
    if (layout.dim == 2)
      result.curves.emplace_back(nodes.size(), curve.is_closed);
    for (const unsigned point : curve.points) {
      result.points.push_back({points(0, point), points(1, point), points(2, point)});
      nodes.push_back(mesh.node_of_point[point]);
      if (!own_problem.given.parts.empty())
        result.parts.push_back(own_problem.name_of_part(mesh.part_of_node(nodes.back())));
    }
  }
  if (!has_fields())
    return;

  result.minus_volume = reported_volume(own_problem, last_traces, Side::minus);
  result.plus_volume = reported_volume(own_problem, last_traces, Side::plus);
  result.interface_size = last_traces.surface->area();
  for (Index k = 0; k < last_traces.interface_fields.cols(); ++k)
    for (const unsigned node : nodes)
      result.traces[own_problem.given.interface_fields[k].name].push_back(
          lives_at(own_problem, mesh, k, node) ? last_traces.interface_fields(node, k) : NAN);
  for (unsigned f = 0; f < own_problem.equations().n_fields(); ++f) {
    const FieldEquation &field = own_problem.equations().fields[f];
    for (const unsigned node : nodes) {
      const bool is_here = layout.parts[mesh.part_of_node(node)].has_side[field.side];
      result.traces[field.name].push_back(is_here ? last_traces.values(node, f) : NAN);
      result.traces[field.name + "_n"].push_back(is_here ? last_traces.normal_derivatives(node, f)
                                                         : NAN);
    }
    auto &totals = field.role == Role::scalar     ? result.fluxes[field.name]
                   : field.role == Role::velocity ? result.forces[field.name]
                                                  : result.flow_rates[name_of(field.side)];
    totals["interface"] = last_traces.outflows(Eigen::last, f);
    for (unsigned part = 0; part < layout.parts.size(); ++part)
      if (!layout.parts[part].name.empty() && layout.parts[part].has_side[field.side])
        totals[layout.parts[part].name] = last_traces.part_outflows(part, f);
    for (const int wall : layout.walls_of(field.side))
      for (const unsigned boundary : layout.walls[wall].boundaries)
        totals[layout.boundaries[boundary].name] += last_traces.outflows(wall, f);
  }
}
} // namespace steadyfront
