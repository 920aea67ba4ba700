#include "branches/continuation.h"

#include "base/text.h"
#include "branches/crossings.h"
#include "iteration/error_estimate.h"
#include "iteration/quantities.h"
#include "iteration/theory/growth_rates.h"

namespace steadyfront
{
namespace
{
/// The cosines between tangents below which a step is taken back, since it may have jumped to
/// another branch or over two folds, and above which the next is longer.
constexpr double sharp_turn = 0.9, gentle_turn = 0.98;

/// The search for a fold aims at the first slope. The constant's error is about the square of the
/// slope, so beyond the second the fold has not been found.
constexpr double level_slope = 1e-6, most_slope_at_fold = 1e-3;

/// Nearer to a fold than this slope, the constant is too poor a handle to start again from, on a
/// new mesh or after a checkpoint.
constexpr double least_slope_for_restart = 0.1;

/// Where knots are no points, there may be so many for each point that is allowed.
constexpr unsigned most_knots_per_point = 10;

/// The front is left as it was.
GrowthRate guarded_growth(Front &front, const std::function<GrowthRate()> &find)
{
  const ChosenVelocity own = front.velocity();
  const Front::Snapshot state = front.snapshot();
  GrowthRate growth;
  try {
    growth = find();
  } catch (const Interruption &) {
    throw;
  } catch (const Error &error) {
    growth.obstacle = error.what();
  }
  if (!growth.modes) {
    front.use_velocity(own);
    front.return_to(state);
  }
  return growth;
}

GrowthRate leading_rate_of(const Stability &stability)
{
  GrowthRate growth{std::nullopt, "", stability};
  for (const Mode &mode : stability.modes)
    if (!mode.is_neutral && stability.is_stable)
      growth.rate = std::max(growth.rate.value_or(-INFINITY), mode.growth_rate);
  return growth;
}

/// Takes steps along a branch, and tells an observer what it passes.
class Branch : public Course
{
public:
  Branch(Front &front, const ProblemFamily &family, BranchSettings &settings,
         BranchObserver &observer, const Course &course)
      : Course(course), front(front), settings(settings), observer(observer),
        path(front, family, settings, settings.moves_walls, course.constant),
        finder(settings.stability), n(path.n)
  {
  }

  /// Returns the geometry to go on with, or null at the end.
  std::shared_ptr<const Geometry> follow()
  {
    if (n_points > 0 && !path.correct(nullptr, path.position(), path.across()))
      throw path.lost_on_new_mesh();
    const GrowthRate first =
        n_points == 0 ? announce(false, path.across()) : modes_here(path.across());
    Knot here = path.knot(way * path.across());
    here.modes = first.modes;
    const double longest = std::abs(settings.longest_step() / path.range);
    length = std::min(length, longest);

    for (unsigned k = 0;
         n_points < settings.maximum_points && k < most_knots_per_point * settings.maximum_points;
         ++k) {
      std::optional<Knot> next = advance(here);
      // A branch may leave another at any angle.
      if (!next || (next->tangent.dot(here.tangent) < sharp_turn && !here.is_marginal)) {
        length /= 2;
        if (length > 1e-4 * longest)
          continue;
        path.go_to(here);
        throw Failure(Status::branch_lost,
                      "the branch cannot be followed beyond " + number(path.constant) + ": " +
                          path.obstacle +
                          ". End the sweep before that value, or try a finer mesh.");
      }
      const bool is_smooth = next->tangent.dot(here.tangent) > gentle_turn;
      next->modes = modes_here(next->tangent).modes;
      const Passage passage = pass_with_fold(here, *next);
      if (passage == Passage::ended)
        return nullptr;
      if (passage == Passage::turned)
        continue;

      path.go_to(*next);
      if (std::abs(next->z[n] - last_announced) > 1e-9 && !settings.moves_walls)
        announce(false, next->tangent, next->modes);
      constant = path.constant;
      way = next->tangent[n] > 0 ? 1 : -1;
      length = std::min(longest, is_smooth ? 1.5 * length : length);
      if (std::abs(next->tangent[n]) > least_slope_for_restart) {
        observer.note_course(*this);
        if (auto geometry = path.model.new_geometry(false))
          return geometry;
      }
      here = path.renewed(*next);
    }
    throw Failure(Status::out_of_steps, "the sweep has reached " +
                                            std::to_string(settings.maximum_points) +
                                            " points at " + number(path.constant) +
                                            ". Raise Sweep/Maximum points or Sweep/Step.");
  }

private:
  using Knot = BranchPath::Knot;

  enum class Passage { passed, turned, ended };

  std::optional<Knot> advance(const Knot &from)
  {
    // The model may not be defined beyond the range, so aim at its end.
    const double aim = from.z[n] + length * from.tangent[n], end = std::clamp(aim, 0., 1.);
    const bool is_found = aim == end || std::abs(from.tangent[n]) < steep_slope
                              ? path.correct(&from, from.z + length * from.tangent, from.tangent)
                              : path.correct(&from, end * path.across(), path.across());
    return is_found ? std::optional(path.knot(from.tangent)) : std::nullopt;
  }

  /// The false-position method on the tangent's last component.
  Knot locate_fold(const Knot &before, const Knot &after)
  {
    std::array<double, 2> at = {0, length}, slope = {before.tangent[n], after.tangent[n]};
    Knot fold = after;
    for (int iteration = 0; iteration < most_corrections && std::abs(fold.tangent[n]) > level_slope;
         ++iteration) {
      const double between = (at[0] * slope[1] - at[1] * slope[0]) / (slope[1] - slope[0]);
      if (!path.correct(&before, before.z + between * before.tangent, before.tangent))
        break;
      fold = path.knot(before.tangent);
      const std::size_t side = (fold.tangent[n] > 0) == (slope[0] > 0) ? 0 : 1;
      slope[1 - side] *= std::max(0.5, 1 - fold.tangent[n] / slope[side]);
      at[side] = between;
      slope[side] = fold.tangent[n];
    }
    if (std::abs(fold.tangent[n]) > most_slope_at_fold)
      throw Failure(Status::branch_lost, "the fold near " + number(path.constant) +
                                             " cannot be located: " + path.obstacle +
                                             ". Lower Sweep/Step, or try a finer mesh.");
    path.go_to(fold);
    fold.modes = modes_here(fold.tangent).modes;
    fold.is_marginal = true;
    return fold;
  }

  /// After a turn, `from` is the start of the new branch.
  Passage pass_with_fold(Knot &from, const Knot &to)
  {
    if (from.tangent[n] * to.tangent[n] < 0 && !from.is_marginal) {
      const Knot fold = locate_fold(from, to);
      if (const Passage passage = pass(from, fold); passage != Passage::passed)
        return passage;
      path.go_to(fold);
      observer.note_event({SweepEvent::Kind::fold, path.constant});
      announce(true, fold.tangent, fold.modes);
      ++branch;
      from = fold;
    }
    return pass(from, to);
  }

  /// Reports the events and the stops between two knots.
  Passage pass(Knot &from, const Knot &to)
  {
    for (const Crossing &crossing : from.modes &&to.modes
                                        ? crossings_between(path, finder, from, to)
                                        : std::vector<Crossing>()) {
      if (crossing.knot.z[n] < 0 || crossing.knot.z[n] > 1)
        break;
      const bool turns = settings.follows_branch &&
                         crossing.event.kind == SweepEvent::Kind::branch &&
                         crossing.event.wave == 0;
      if (turns)
        visit_stops(from, crossing.knot);
      observer.note_event(crossing.event);
      if (!turns)
        continue;
      path.go_to(crossing.knot);
      from = path.turned(crossing.knot, crossing.displacement);
      from.modes = modes_here(crossing.knot.tangent).modes;
      settings.follows_branch = false;
      ++branch;
      return Passage::turned;
    }
    return visit_stops(from, to) ? Passage::passed : Passage::ended;
  }

  /// Reports the stops between two knots. Returns false once the end of the range is among them.
  bool visit_stops(const Knot &a, const Knot &b)
  {
    std::vector<double> stops = {0, 1};
    for (const double stop : settings.stops)
      stops.push_back((stop - settings.from) / path.range);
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
      const Knot &nearer = (guess - a.z).norm() < (guess - b.z).norm() ? a : b;
      if (std::abs(nearer.tangent[n]) > 0.5 ? !path.correct(&nearer, guess, path.across())
                                            : !path.correct(&nearer, guess, nearer.tangent) ||
                                                  !path.correct(nullptr, guess, path.across()))
        throw Failure(Status::branch_lost, "no steady interface was found at " +
                                               number(path.value_at(stop)) + ": " + path.obstacle +
                                               ".");
      if (std::abs(stop - last_announced) > 1e-12 || branch != last_branch)
        announce(false, nearer.tangent, std::abs(stop - b.z[n]) < 1e-12 ? b.modes : std::nullopt);
      if (stop == 0 || stop == 1)
        return false;
    }
    return true;
  }

  /// Empty unless the model has a speed.
  GrowthRate modes_here(const Values &tangent)
  {
    if (!front.problem().given.uses_speed())
      return {};
    return guarded_growth(front, [&] { return leading_rate_of(modes_on(path, finder, tangent)); });
  }

  /// As a run does at its end.
  void examine(SweepPoint &point, const Values &tangent)
  {
    path.solve();
    const Measurements measured = measure_quantities(front);
    point.numbers = measured.values;
    point.warnings = measured.warnings;
    for (const Check &check : audit(front, true)) {
      if (!check.has_passed() && check.is_fatal)
        throw Failure(Status::failed_audit, "at " + number(path.constant) + ", " + check.message);
      if (!check.has_passed())
        point.warnings.push_back(check.message);
    }
    if (!front.settings().estimate_error)
      return;
    const Estimate estimate = estimate_of(front, {}, front.wanted_distance(),
                                          [&](const Front &from, const Resolution &resolution) {
                                            return path.on_other_branch(from, resolution, tangent);
                                          });
    if (estimate.node_errors.size() > 0)
      point.error_estimate = estimate.node_errors.maxCoeff();
    point.number_errors = estimate.number_errors;
    if (!estimate.warning.empty())
      point.warnings.push_back(estimate.warning);
  }

  GrowthRate announce(const bool is_fold, const Values &tangent,
                      const std::optional<Stability> &modes = std::nullopt)
  {
    SweepPoint point{path.constant, is_fold, branch, front.n_solves() - counted_solves, {}};
    examine(point, tangent);
    point.growth = modes                                ? leading_rate_of(*modes)
                   : front.problem().given.uses_speed() ? modes_here(tangent)
                                                        : growth_of(front, settings);
    counted_solves = front.n_solves();
    last_announced = path.position()[n];
    last_branch = branch;
    ++n_points;
    observer.observe(point);
    return point.growth;
  }

  Front &front;
  BranchSettings &settings;
  BranchObserver &observer;
  BranchPath path;
  ModeFinder finder;
  const Index n;
};
} // namespace

GrowthRate growth_of(Front &front, const BranchSettings &settings)
{
  if (front.problem().given.uses_speed())
    return guarded_growth(front, [&] {
      return leading_rate_of(
          ModeFinder(settings.stability)(front, false, [&] { return at_other_degree(front); }));
    });
  if (!settings.physical_velocity)
    return {};
  return guarded_growth(front, [&] {
    front.use_velocity({{settings.physical_velocity.value(), ""}});
    return GrowthRate{leading_growth_rate(front), ""};
  });
}

void follow_branch(std::unique_ptr<Front> &front, const ProblemFamily &family,
                   BranchSettings settings, Course course, BranchObserver &observer)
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
