#include "iteration/continuation.h"

#include "base/failure.h"
#include "base/text.h"
#include "iteration/anderson.h"
#include "iteration/growth_rates.h"

namespace steadyfront
{
namespace
{
/// The branch is a curve of points z: the displacement, then the constant. Both are scaled so that
/// the Euclidean norm weighs a relative change of either alike.
class Branch
{
public:
  Branch(Front &front, const std::function<Problem(double)> &problem_at,
         const SweepSettings &settings, const std::function<void(const SweepPoint &)> &report)
      : front(front), problem_at(problem_at), settings(settings), report(report),
        n(front.motion->mesh.n_nodes()),
        depth(FrozenInterface(front.problem, *front.motion, front.traces).depth),
        node_scale(2 * depth * std::sqrt(static_cast<double>(n))),
        range(settings.to - settings.from), constant(settings.from)
  {
  }

  void follow()
  {
    announce(false);
    Knot here = knot(Values::Unit(n + 1, n));
    const double longest = std::abs(settings.step / range);
    double length = longest;
    while (n_points < settings.maximum_points) {
      std::optional<Knot> next = advance(here, length);
      // A turn that is too sharp may have jumped to another branch, or over two folds.
      if (!next || next->tangent.dot(here.tangent) < 0.9) {
        length /= 2;
        if (length > 1e-4 * longest)
          continue;
        go_to(here);
        throw Failure("branch lost", "the branch cannot be followed beyond " + number(constant) +
                                         ": " + last_obstacle +
                                         ". End the sweep before that value, or try a finer mesh.");
      }
      const bool is_smooth = next->tangent.dot(here.tangent) > 0.98;
      if (here.tangent[n] * next->tangent[n] < 0) {
        const Knot fold = locate_fold(here, *next, length);
        if (!visit_stops(here, fold))
          return;
        go_to(fold);
        announce(true);
        ++branch;
        here = fold;
      }
      if (!visit_stops(here, *next))
        return;
      go_to(*next);
      if (std::abs(next->z[n] - last_announced) > 1e-9)
        announce(false);
      here = renewed(*next);
      length = std::min(longest, is_smooth ? 1.5 * length : length);
    }
    throw Failure("out of steps", "the sweep has reached " +
                                      std::to_string(settings.maximum_points) + " points at " +
                                      number(constant) +
                                      ". Raise Sweep/Maximum points or Sweep/Step.");
  }

private:
  struct Knot
  {
    Values z, tangent;
    Front::Snapshot state;
  };

  Values position() const
  {
    Values z(n + 1);
    z << front.motion->displacement() / node_scale, (constant - settings.from) / range;
    return z;
  }

  void set_constant(const double scaled)
  {
    constant = scaled == 1 ? settings.to : settings.from + scaled * range;
    front.use_problem(problem_at(constant));
  }

  void go_to(const Knot &knot)
  {
    set_constant(knot.z[n]);
    front.return_to(knot.state);
  }

  void solve_at(const Values &z, const double reduction)
  {
    set_constant(z[n]);
    front.move_and_solve(
        z.head(n) * node_scale,
        {front.field_error_for(tolerance(), scaling ? &*scaling : nullptr), reduction});
  }

  double tolerance() const { return front.settings.tolerance * front.problem.geometry->size; }

  Values plain_step() const
  {
    return (*scaling)(front.traces.residual).cwiseQuotient(cosines) / node_scale;
  }

  /// Makes the scaling, and finds how the plain step changes with the constant.
  void linearize()
  {
    const Values z = position();
    const Front::Snapshot state = front.snapshot();
    scaling = StepScaling(FrozenInterface(front.problem, *front.motion, front.traces),
                          front.velocity.vector, front.traces, scaling ? &*scaling : nullptr);
    cosines = front.guide_cosines();
    const Values before = plain_step();
    const double shift = z[n] > 0.5 ? -1e-4 : 1e-4;
    solve_at(z + shift * Values::Unit(n + 1, n), 1e-3);
    drift = (plain_step() - before) / shift;
    go_to({z, {}, state});
  }

  /// Finds the steady front on the plane through `guess` with this normal.
  bool correct(const Values &guess, const Values &normal)
  {
    Anderson anderson(depth / node_scale);
    Values z = guess;
    try {
      for (int iteration = 0; iteration < 40; ++iteration) {
        solve_at(z, 1e-4);
        Values plain(n + 1);
        plain << plain_step(), 0;
        plain[n] = -normal.dot(plain) / (normal.head(n).dot(drift) + normal[n]);
        plain.head(n) += plain[n] * drift;
        anderson.review(plain);
        const Values step = anderson.step(z, plain);
        if (std::max(step.head(n).cwiseAbs().maxCoeff(), plain_step().cwiseAbs().maxCoeff()) *
                    node_scale <=
                tolerance() &&
            iteration > 0)
          return true;
        if (!(step.norm() < 0.5))
          break;
        anderson.record(z, {}, plain);
        z += step;
      }
      last_obstacle = "the iteration does not converge there";
    } catch (const Error &error) {
      last_obstacle = error.what();
    }
    return false;
  }

  /// The steady front as it stands, with the branch's tangent from a second point close by.
  Knot knot(const Values &heading)
  {
    linearize();
    Knot result{position(), heading, front.snapshot()};
    const double offset = std::clamp(std::sqrt(front.settings.tolerance), 1e-5, 1e-2) *
                          (result.z[n] + heading[n] * 1e-2 > 1 ? -1 : 1);
    if (correct(result.z + offset * heading, heading))
      result.tangent = ((position() - result.z) / offset).normalized();
    go_to(result);
    return result;
  }

  std::optional<Knot> advance(const Knot &from, const double length)
  {
    go_to(from);
    // The model may not be defined beyond the range, so aim at its end.
    const double aim = from.z[n] + length * from.tangent[n], end = std::clamp(aim, 0., 1.);
    const bool is_found = aim == end || std::abs(from.tangent[n]) < 0.2
                              ? correct(from.z + length * from.tangent, from.tangent)
                              : correct(from.z + (end - from.z[n]) / from.tangent[n] * from.tangent,
                                        Values::Unit(n + 1, n));
    return is_found ? std::optional(knot(from.tangent)) : std::nullopt;
  }

  /// The false-position method on the tangent's last component.
  Knot locate_fold(const Knot &before, const Knot &after, const double length)
  {
    std::array<double, 2> at = {0, length}, slope = {before.tangent[n], after.tangent[n]};
    Knot fold = after;
    for (int iteration = 0; iteration < 12 && std::abs(fold.tangent[n]) > 1e-6; ++iteration) {
      const double between = (at[0] * slope[1] - at[1] * slope[0]) / (slope[1] - slope[0]);
      go_to(before);
      if (!correct(before.z + between * before.tangent, before.tangent))
        break;
      fold = knot(before.tangent);
      const std::size_t side = (fold.tangent[n] > 0) == (slope[0] > 0) ? 0 : 1;
      slope[1 - side] *= std::max(0.5, 1 - fold.tangent[n] / slope[side]);
      at[side] = between;
      slope[side] = fold.tangent[n];
    }
    return fold;
  }

  /// Reports the stops between two knots. Returns false once the end of the range is among them.
  bool visit_stops(const Knot &a, const Knot &b)
  {
    std::vector<double> stops = {0, 1};
    for (const double stop : settings.stops)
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
      go_to(a);
      if (!correct(guess, Values::Unit(n + 1, n)))
        throw Failure("branch lost", "no steady interface was found at " +
                                         number(settings.from + stop * range) + ": " +
                                         last_obstacle + ".");
      if (stop != last_announced || branch != last_branch)
        announce(false);
      if (stop == 0 || stop == 1)
        return false;
    }
    return true;
  }

  /// The same knot, in the coordinates of a new reference mesh if one is due.
  Knot renewed(const Knot &old)
  {
    const Values old_cosines = front.guide_cosines();
    if (!front.motion->renew_reference())
      return old;
    front.move_and_solve(front.motion->displacement(), {});
    Values heading = old.tangent;
    heading.head(n) =
        heading.head(n).cwiseProduct(old_cosines).cwiseQuotient(front.guide_cosines());
    linearize();
    if (!correct(position(), heading.normalized()))
      throw Failure("branch lost", "the branch was lost on a new mesh at " + number(constant) +
                                       ": " + last_obstacle + ".");
    return knot(heading.normalized());
  }

  void announce(const bool is_fold)
  {
    SweepPoint point{constant, is_fold, branch, front.n_solves - counted_solves, {}};
    if (settings.physical_velocity) {
      const Velocity own = front.velocity;
      const Front::Snapshot state = front.snapshot();
      front.use_velocity({*settings.physical_velocity, ""});
      point.growth_rate = GrowthMeter(front).leading_rate();
      front.use_velocity(own);
      front.return_to(state);
    }
    counted_solves = front.n_solves;
    last_announced = position()[n];
    last_branch = branch;
    ++n_points;
    report(point);
  }

  Front &front;
  const std::function<Problem(double)> &problem_at;
  const SweepSettings &settings;
  const std::function<void(const SweepPoint &)> &report;
  const Index n;
  const double depth, node_scale, range;
  double constant, last_announced = 0;
  std::optional<StepScaling> scaling;
  Values cosines, drift;
  std::string last_obstacle = "it turns too sharply";
  unsigned branch = 0, last_branch = 0, n_points = 0, counted_solves = 0;
};
} // namespace

void follow_branch(Front &front, const std::function<Problem(double)> &problem_at,
                   const SweepSettings &settings,
                   const std::function<void(const SweepPoint &)> &report)
{
  Branch(front, problem_at, settings, report).follow();
}
} // namespace steadyfront
