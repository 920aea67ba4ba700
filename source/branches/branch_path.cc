#include "branches/branch_path.h"

#include "base/text.h"
#include "iteration/error_estimate.h"

namespace steadyfront
{
BranchPath::BranchPath(Front &front, const ProblemFamily &family, const SweepSettings &settings,
                       const bool moves_walls, const double constant)
    : front(front), model(front), n(front.motion().mesh.n_nodes()),
      range(settings.to - settings.from), constant(constant), family(family), settings(settings),
      moves_walls(moves_walls),
      node_scale(2 * std::min(model.depth(), model.scaling().smoothing_length) *
                 std::sqrt(static_cast<double>(n)))
{
}

Problem BranchPath::problem_at(const double value) const
{
  Problem problem = family(value, front.problem().geometry);
  problem.turn_stresses(front.velocity().turns_stresses);
  return problem;
}

Failure BranchPath::lost_on_new_mesh() const
{
  return {Status::branch_lost,
          "the branch was lost on a new mesh at " + number(constant) + ": " + obstacle + "."};
}

Values BranchPath::position() const
{
  Values z(n + 1);
  z << front.motion().displacement() / node_scale, (constant - settings.from) / range;
  return z;
}

void BranchPath::set_constant(const double scaled)
{
  constant = value_at(scaled);
  // A correction to a stop ends within the linear solver's error of it.
  std::vector<double> stops = settings.stops;
  stops.insert(stops.end(), {settings.from, settings.to});
  for (const double stop : stops)
    constant = std::abs(constant - stop) < 1e-9 * std::abs(range) ? stop : constant;
  front.use_problem(problem_at(constant));
}

void BranchPath::solve()
{
  front.solve(model.accuracy_for(front.wanted_distance()));
  if (moves_walls)
    model.renew_invariants();
}

void BranchPath::go_to(const Knot &knot)
{
  set_constant(knot.z[n]);
  front.return_to(knot.state);
  if (moves_walls) // Its solvers are new.
    solve();
}

/// Newton's step toward the plane through `point` with this normal, or the tangent that crosses it
/// at unit speed. The constant's scaled change comes after the unknown constants'.
LinearStep BranchPath::solve_linearized(const Values &normal, const std::optional<Values> &point)
{
  constexpr double share_of_range = 1e-6;
  StepEquations equations = model.equations();
  // Toward the middle of the range, beyond which the model may not be defined.
  const double inward = position()[n] > 0.5 ? -1 : 1;
  const auto shifted = [&](const double shift) {
    return problem_at(constant + inward * shift * range);
  };
  Parameter parameter{
      1, "the constant of the sweep changes nothing. Sweep one that the model uses.", shifted};
  if (moves_walls)
    parameter.slopes = residual_slopes(
        front, [&](const double shift, const auto &) { return shifted(shift); }, 0, share_of_range);
  add_parameter(equations, parameter) = inward * normal[n];
  equations.rows.bottomLeftCorner(1, n) = normal.head(n).transpose() / node_scale;
  equations.row_values.tail<1>()[0] = point ? normal.dot(position() - *point) : -1;
  equations.is_homogeneous = !point;

  LinearStep step = front.solve_linearized(equations);
  step.change.border[front.constants().size()] *= inward;
  return step;
}

Values BranchPath::in_z(const Increment &step) const
{
  Values z(n + 1);
  z << step.interface.head(n) / node_scale, step.border[front.constants().size()];
  return z;
}

void BranchPath::move(const Increment &step, const double fraction)
{
  front.move(step, fraction);
  set_constant(position()[n] + fraction * in_z(step)[n]);
  solve();
}

bool BranchPath::correct(const Knot *from, const Values &point, const Values &normal)
{
  try {
    if (from != nullptr) {
      go_to(*from);
      move(from->slope, normal.dot(point - from->z) / normal.dot(from->tangent));
    }
    double last = 0.5;
    for (int iteration = 0; iteration < most_corrections; ++iteration) {
      const LinearStep step = solve_linearized(normal, point);
      const Values change = in_z(step.change);
      const double size = std::max(model.length_of(step.change.interface) / node_scale,
                                   std::abs(change[n]) / std::sqrt(static_cast<double>(n)));
      if (!(change.norm() < 0.5))
        break;
      move(step.change, 1);
      // The error that is left is the step times the rate of convergence.
      if (step.is_converged &&
          size * node_scale * (iteration > 0 ? std::min(1., 3 * size / last) : 1) <=
              front.wanted_distance())
        return true;
      last = size;
    }
    obstacle = "the iteration does not converge there";
  } catch (const Interruption &) {
    throw;
  } catch (const Error &error) {
    obstacle = error.what();
  }
  return false;
}

BranchPath::Knot BranchPath::knot(const Values &heading)
{
  LinearStep tangent = solve_linearized(heading, std::nullopt);
  if (!tangent.is_converged)
    throw Failure(Status::branch_lost,
                  "the branch's direction at " + number(constant) +
                      " cannot be found, since GMRES does not converge. Set Discretization/Linear "
                      "solver = direct, or end the sweep before that value.");
  Increment &slope = tangent.change;
  const double speed = in_z(slope).norm();
  for (Values *part : {&slope.fields, &slope.interface, &slope.border})
    *part /= speed;
  return {position(), in_z(slope), front.snapshot(), slope};
}

BranchPath::Knot BranchPath::turned(const Knot &from, const Values &displacement) const
{
  Knot result = from;
  result.tangent << displacement.cwiseQuotient(front.guide_cosines()), 0;
  // The old branch must not cross the planes on which the new one is sought.
  result.tangent = (result.tangent - result.tangent.dot(from.tangent) * from.tangent).normalized();
  result.slope.fields.resize(0);
  result.slope.interface = node_scale * result.tangent.head(n);
  result.slope.border =
      result.tangent[n] * Values::Unit(from.slope.border.size(), front.constants().size());
  result.is_marginal = true;
  return result;
}

BranchPath::Knot BranchPath::renewed(const Knot &old)
{
  const Values old_cosines = front.guide_cosines();
  if (!model.follow(model.accuracy_for(front.wanted_distance())))
    return old;
  Values heading = old.tangent;
  heading.head(n) = heading.head(n).cwiseProduct(old_cosines).cwiseQuotient(front.guide_cosines());
  if (!correct(nullptr, position(), heading.normalized()))
    throw lost_on_new_mesh();
  Knot result = knot(heading.normalized());
  result.modes = old.modes;
  return result;
}

std::unique_ptr<Front> BranchPath::on_other_branch(const Front &from, const Resolution &resolution,
                                                   const Values &tangent) const
{
  std::unique_ptr<Front> other = carried_over(from, resolution, LinearSolver::automatic);
  other->solve_first({other->field_error_for(from.wanted_distance()), 1e-3});
  BranchPath there(*other, family, settings, moves_walls, constant);
  Values normal = there.across();
  if (std::abs(tangent[n]) < steep_slope)
    normal << other->motion().mesh.interpolate(front.motion().mesh, tangent.head(n)) *
                  (node_scale / there.node_scale),
        tangent[n];
  const LinearStep step = there.solve_linearized(normal, there.position());
  if (!step.is_converged)
    throw Failure(Status::stalled, "its linear solve does not converge.");
  // Modes and quantities need the fields there too.
  if (moves_walls || from.problem().given.uses_speed() || !from.problem().given.quantities.empty())
    there.move(step.change, 1);
  else
    other->move(step.change);
  return other;
}
} // namespace steadyfront
