#include "iteration/continuation.h"

#include "base/failure.h"
#include "base/text.h"
#include "iteration/error_estimate.h"
#include "iteration/steps/pseudo_time.h"
#include "iteration/theory/growth_rates.h"

namespace steadyfront
{
namespace
{
/// The cosines between tangents below which a step is taken back, since it may have jumped to
/// another branch or over two folds, and above which the next is longer.
constexpr double sharp_turn = 0.9, gentle_turn = 0.98;
/// Newton's method that needs more from a tangent's end is not near the branch.
constexpr int most_corrections = 12;

/// The search for a fold aims at the first slope. The constant's error is about the square of the
/// slope, so beyond the second the fold has not been found.
constexpr double level_slope = 1e-6, most_slope_at_fold = 1e-3;

/// Nearer to a fold than this slope, the constant is too poor a handle to start again from, on a
/// new mesh or after a checkpoint.
constexpr double least_slope_for_restart = 0.1;

/// Beyond this slope, a plane of fixed constant crosses the branch well.
constexpr double steep_slope = 0.2;

/// The branch is a curve of points z: the displacement, then the constant. Both are scaled so that
/// the Euclidean norm weighs a relative change of either alike.
class Branch : public Course
{
public:
  Branch(Front &front, const ProblemFamily &family, const SweepSettings &settings,
         BranchObserver &observer, const Course &course)
      : Course(course), front(front), family(family), settings(settings), observer(observer),
        model(front), n(front.motion().mesh.n_nodes()),
        node_scale(2 * std::min(model.depth(), model.scaling().smoothing_length) *
                   std::sqrt(static_cast<double>(n))),
        range(settings.to - settings.from)
  {
  }

  /// Returns the geometry to go on with, or null at the end.
  std::shared_ptr<const Geometry> follow()
  {
    if (n_points == 0)
      announce(false, Values::Unit(n + 1, n));
    else if (!correct(nullptr, position(), Values::Unit(n + 1, n)))
      throw lost_on_new_mesh();
    Knot here = knot(way * Values::Unit(n + 1, n));
    const double longest = std::abs(settings.step / range);
    length = std::min(length, longest);
    while (n_points < settings.maximum_points) {
      std::optional<Knot> next = advance(here);
      if (!next || next->tangent.dot(here.tangent) < sharp_turn) {
        length /= 2;
        if (length > 1e-4 * longest)
          continue;
        go_to(here);
        throw Failure(Status::branch_lost,
                      "the branch cannot be followed beyond " + number(constant) + ": " +
                          last_obstacle +
                          ". End the sweep before that value, or try a finer mesh.");
      }
      const bool is_smooth = next->tangent.dot(here.tangent) > gentle_turn;
      if (here.tangent[n] * next->tangent[n] < 0) {
        const Knot fold = locate_fold(here, *next);
        if (!visit_stops(here, fold))
          return nullptr;
        go_to(fold);
        announce(true, fold.tangent);
        ++branch;
        here = fold;
      }
      if (!visit_stops(here, *next))
        return nullptr;
      go_to(*next);
      if (std::abs(next->z[n] - last_announced) > 1e-9)
        announce(false, next->tangent);
      way = next->tangent[n] > 0 ? 1 : -1;
      length = std::min(longest, is_smooth ? 1.5 * length : length);
      if (std::abs(next->tangent[n]) > least_slope_for_restart) {
        observer.note_course(*this);
        if (auto geometry = model.new_geometry(false))
          return geometry;
      }
      here = renewed(*next);
    }
    throw Failure(Status::out_of_steps, "the sweep has reached " +
                                            std::to_string(settings.maximum_points) +
                                            " points at " + number(constant) +
                                            ". Raise Sweep/Maximum points or Sweep/Step.");
  }

private:
  struct Knot
  {
    Values z, tangent;
    Front::Snapshot state;
    /// The tangent, with the fields and the unknown constants.
    Increment slope;
  };

  Problem problem_at(const double value) const
  {
    Problem problem = family(value, front.problem().geometry);
    problem.turn_stresses(front.velocity().turns_stresses);
    return problem;
  }

  Failure lost_on_new_mesh() const
  {
    return {Status::branch_lost, "the branch was lost on a new mesh at " + number(constant) + ": " +
                                     last_obstacle + "."};
  }

  Values position() const
  {
    Values z(n + 1);
    z << front.motion().displacement() / node_scale, (constant - settings.from) / range;
    return z;
  }

  std::vector<double> stops_and_ends() const
  {
    std::vector<double> stops = settings.stops;
    stops.insert(stops.end(), {settings.from, settings.to});
    return stops;
  }

  void set_constant(const double scaled)
  {
    constant = settings.from + scaled * range;
    // A correction to a stop ends within the linear solver's error of it.
    for (const double stop : stops_and_ends())
      constant = std::abs(constant - stop) < 1e-9 * std::abs(range) ? stop : constant;
    front.use_problem(problem_at(constant));
  }

  void go_to(const Knot &knot)
  {
    set_constant(knot.z[n]);
    front.return_to(knot.state);
  }

  /// Newton's step toward the plane through `point` with this normal, or the tangent that crosses
  /// it at unit speed. The constant's scaled change comes after the unknown constants'.
  LinearStep solve_linearized(const Values &normal, const std::optional<Values> &point)
  {
    StepEquations equations = model.equations();
    // Toward the middle of the range, beyond which the model may not be defined.
    const double inward = position()[n] > 0.5 ? -1 : 1;
    equations.parameters.push_back(
        {1, "the constant of the sweep changes nothing. Sweep one that the model uses.",
         [&](const double shift) { return problem_at(constant + inward * shift * range); }});
    const Index row = equations.rows.rows(), n_columns = equations.rows.cols();
    equations.rows.conservativeResizeLike(Matrix::Zero(row + 1, n_columns + 1));
    equations.rows.row(row).head(n) = normal.head(n) / node_scale;
    equations.rows(row, n_columns) = inward * normal[n];
    equations.row_values.conservativeResize(row + 1);
    equations.row_values[row] = point ? normal.dot(position() - *point) : -1;
    equations.is_homogeneous = !point;
    LinearStep step = front.solve_linearized(equations);
    step.change.border[n_columns - n] *= inward;
    return step;
  }

  Values in_z(const Increment &step) const
  {
    Values z(n + 1);
    z << step.interface.head(n) / node_scale, step.border[front.constants().size()];
    return z;
  }

  void move(const Increment &step, const double fraction)
  {
    set_constant(position()[n] + fraction * in_z(step)[n]);
    front.move(step, fraction);
    front.solve(model.accuracy_for(front.wanted_distance()));
  }

  /// Goes along a knot's tangent, or stays if there is none, and from there finds the steady front
  /// on the plane through `point` with this normal.
  bool correct(const Knot *from, const Values &point, const Values &normal)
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
      last_obstacle = "the iteration does not converge there";
    } catch (const Interruption &) {
      throw;
    } catch (const Error &error) {
      last_obstacle = error.what();
    }
    return false;
  }

  /// The steady front as it stands, with the tangent that goes the way of `heading`.
  Knot knot(const Values &heading)
  {
    LinearStep tangent = solve_linearized(heading, std::nullopt);
    if (!tangent.is_converged)
      throw Failure(
          Status::branch_lost,
          "the branch's direction at " + number(constant) +
              " cannot be found, since GMRES does not converge. Set Discretization/Linear "
              "solver = direct, or end the sweep before that value.");
    Increment &slope = tangent.change;
    const double speed = in_z(slope).norm();
    for (Values *part : {&slope.fields, &slope.interface, &slope.border})
      *part /= speed;
    return {position(), in_z(slope), front.snapshot(), slope};
  }

  std::optional<Knot> advance(const Knot &from)
  {
    // The model may not be defined beyond the range, so aim at its end.
    const double aim = from.z[n] + length * from.tangent[n], end = std::clamp(aim, 0., 1.);
    const bool is_found =
        aim == end || std::abs(from.tangent[n]) < steep_slope
            ? correct(&from, from.z + length * from.tangent, from.tangent)
            : correct(&from, end * Values::Unit(n + 1, n), Values::Unit(n + 1, n));
    return is_found ? std::optional(knot(from.tangent)) : std::nullopt;
  }

  /// The false-position method on the tangent's last component.
  Knot locate_fold(const Knot &before, const Knot &after)
  {
    std::array<double, 2> at = {0, length}, slope = {before.tangent[n], after.tangent[n]};
    Knot fold = after;
    for (int iteration = 0; iteration < most_corrections && std::abs(fold.tangent[n]) > level_slope;
         ++iteration) {
      const double between = (at[0] * slope[1] - at[1] * slope[0]) / (slope[1] - slope[0]);
      if (!correct(&before, before.z + between * before.tangent, before.tangent))
        break;
      fold = knot(before.tangent);
      const std::size_t side = (fold.tangent[n] > 0) == (slope[0] > 0) ? 0 : 1;
      slope[1 - side] *= std::max(0.5, 1 - fold.tangent[n] / slope[side]);
      at[side] = between;
      slope[side] = fold.tangent[n];
    }
    if (std::abs(fold.tangent[n]) > most_slope_at_fold)
      throw Failure(Status::branch_lost, "the fold near " + number(constant) +
                                             " cannot be located: " + last_obstacle +
                                             ". Lower Sweep/Step, or try a finer mesh.");
    return fold;
  }

  /// Reports the stops between two knots. Returns false once the end of the range is among them.
  bool visit_stops(const Knot &a, const Knot &b)
  {
    std::vector<double> stops;
    for (const double stop : stops_and_ends())
      stops.push_back((stop - settings.from) / range);
    const double direction = b.z[n] > a.z[n] ? 1 : -1;
    std::sort(stops.begin(), stops.end(),
              [&](const double x, const double y) { return direction * x < direction * y; });
    for (const double stop : stops) {
      if (direction * (stop - a.z[n]) <= 1e-12 || direction * (stop - b.z[n]) > 1e-12)
        continue;
      // On a cubic through both knots, which keeps to this side of a fold.
      const double chord = (b.z - a.z).norm();
      Values guess;
      for (double t = 0.5, width = 0.25; width > 1e-6; width /= 2) {
        guess = a.z + t * t * (3 - 2 * t) * (b.z - a.z) +
                chord * t * (1 - t) * ((1 - t) * a.tangent - t * b.tangent);
        t += direction * (guess[n] - stop) < 0 ? width : -width;
      }
      guess[n] = stop;
      const Values across = Values::Unit(n + 1, n);
      const Knot &nearer = (guess - a.z).norm() < (guess - b.z).norm() ? a : b;
      if (std::abs(nearer.tangent[n]) > 0.5
              ? !correct(&nearer, guess, across)
              : !correct(&nearer, guess, nearer.tangent) || !correct(nullptr, guess, across))
        throw Failure(Status::branch_lost, "no steady interface was found at " +
                                               number(settings.from + stop * range) + ": " +
                                               last_obstacle + ".");
      if (stop != last_announced || branch != last_branch)
        announce(false, nearer.tangent);
      if (stop == 0 || stop == 1)
        return false;
    }
    return true;
  }

  /// The same knot, in the coordinates of a new reference mesh if one is due.
  Knot renewed(const Knot &old)
  {
    const Values old_cosines = front.guide_cosines();
    if (!model.follow(model.accuracy_for(front.wanted_distance())))
      return old;
    Values heading = old.tangent;
    heading.head(n) =
        heading.head(n).cwiseProduct(old_cosines).cwiseQuotient(front.guide_cosines());
    if (!correct(nullptr, position(), heading.normalized()))
      throw lost_on_new_mesh();
    return knot(heading.normalized());
  }

  /// One step of Newton's method from a steady front toward the branch of another resolution. Near
  /// a fold that may have no point at this constant, so the step goes across the tangent instead.
  std::unique_ptr<Front> on_other_branch(const Front &from, const Resolution &resolution,
                                         const Values &tangent) const
  {
    std::unique_ptr<Front> other = carried_over(from, resolution, LinearSolver::automatic);
    other->solve_first({other->field_error_for(from.wanted_distance()), 1e-3});
    Branch there(*other, family, settings, observer, *this);
    Values normal = Values::Unit(there.n + 1, there.n);
    if (std::abs(tangent[n]) < steep_slope)
      normal << other->motion().mesh.interpolate(front.motion().mesh, tangent.head(n)) *
                    (node_scale / there.node_scale),
          tangent[n];
    const LinearStep step = there.solve_linearized(normal, there.position());
    if (!step.is_converged)
      throw Failure(Status::stalled, "its linear solve does not converge.");
    other->move(step.change);
    return other;
  }

  /// As a run does at its end.
  void examine(SweepPoint &point, const Values &tangent)
  {
    front.solve(model.accuracy_for(front.wanted_distance()));
    for (const Check &check : audit(front, true)) {
      if (!check.has_passed() && check.is_fatal)
        throw Failure(Status::failed_audit, "at " + number(constant) + ", " + check.message);
      if (!check.has_passed())
        point.warnings.push_back(check.message);
    }
    if (!front.settings().estimate_error)
      return;
    const Estimate estimate = estimate_of(front, {}, front.wanted_distance(),
                                          [&](const Front &from, const Resolution &resolution) {
                                            return on_other_branch(from, resolution, tangent);
                                          });
    if (estimate.node_errors.size() > 0)
      point.error_estimate = estimate.node_errors.maxCoeff();
    if (!estimate.warning.empty())
      point.warnings.push_back(estimate.warning);
  }

  void announce(const bool is_fold, const Values &tangent)
  {
    SweepPoint point{constant, is_fold, branch, front.n_solves() - counted_solves, {}};
    examine(point, tangent);
    point.growth = physical_rate(front, settings);
    counted_solves = front.n_solves();
    last_announced = position()[n];
    last_branch = branch;
    ++n_points;
    observer.observe(point);
  }

  Front &front;
  const ProblemFamily &family;
  const SweepSettings &settings;
  BranchObserver &observer;
  LocalModel model;
  const Index n;
  const double node_scale, range;

  std::string last_obstacle = "it turns too sharply";
};
} // namespace

GrowthRate physical_rate(Front &front, const SweepSettings &settings)
{
  if (!settings.physical_velocity)
    return {};
  const ChosenVelocity own = front.velocity();
  const Front::Snapshot state = front.snapshot();
  front.use_velocity({{*settings.physical_velocity, ""}});
  GrowthRate growth;
  try {
    growth.rate = leading_growth_rate(front);
  } catch (const Interruption &) {
    throw;
  } catch (const Error &error) {
    growth.obstacle = error.what();
  }
  front.use_velocity(own);
  front.return_to(state);
  return growth;
}

void follow_branch(std::unique_ptr<Front> &front, const ProblemFamily &family,
                   const SweepSettings &settings, Course course, BranchObserver &observer)
{
  while (true) {
    std::shared_ptr<const Geometry> geometry;
    {
      Branch branch(*front, family, settings, observer, course);
      geometry = branch.follow();
      course = static_cast<const Course &>(branch);
    }
    if (!geometry)
      return;
    const Problem problem = family(course.constant, geometry);
    front = front->on_new_mesh(
        problem, std::make_shared<SystemCache>(problem, front->dofs().distribution->comm));
    front->solve_first({});
  }
}
} // namespace steadyfront
