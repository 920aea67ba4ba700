#include "branches/crossings.h"

#include "base/text.h"
#include "iteration/error_estimate.h"

namespace steadyfront
{
namespace
{
using Knot = BranchPath::Knot;

/// The places of a wave's modes that are not neutral, by falling growth rate. A complex pair is
/// there twice, since it may become two real ones.
std::vector<std::size_t> counted_modes(const Stability &stability, const double wave)
{
  std::vector<std::size_t> places;
  for (std::size_t k = 0; k < stability.modes.size(); ++k)
    if (const Mode &mode = stability.modes[k]; mode.wave == wave && !mode.is_neutral)
      places.insert(places.end(), mode.frequency > 0 ? 2 : 1, k);
  return places;
}

/// A mode at a distance along the first knot's tangent.
struct Sample
{
  double distance, constant;
  Mode mode;
};

/// The false-position method on the growth rate with this rank. It ends well short of the root,
/// where the steady problem is singular, and interpolates.
Crossing locate_crossing(BranchPath &path, ModeFinder finder, const Knot &from,
                         std::array<Sample, 2> ends, const std::size_t rank)
{
  constexpr double near_enough = 1e-4, near_enough_if_singular = 1e-2;
  const double wave = ends[0].mode.wave, span = ends[1].distance;
  finder.settings.waves = {wave};
  // From the last two samples, which are the nearest.
  std::array<Sample, 2> latest = ends;
  const auto at_root = [&](const auto &of) {
    const double share =
        latest[0].mode.growth_rate / (latest[0].mode.growth_rate - latest[1].mode.growth_rate);
    return (1 - share) * of(latest[0]) + share * of(latest[1]);
  };
  std::optional<Crossing> found;
  for (int iteration = 0;; ++iteration) {
    double next = at_root([](const Sample &sample) { return sample.distance; });
    const double gap = std::abs(next - latest[1].distance) / span;
    if (found && gap < near_enough)
      break;
    if (!(next > ends[0].distance && next < ends[1].distance))
      next = (ends[0].distance + ends[1].distance) / 2;
    // A rate that is linear in the constant would put it right on the root.
    next += std::copysign(0.1 * near_enough * span, span / 2 - next);
    if (iteration == most_corrections ||
        !path.correct(&from, from.z + next * from.tangent, from.tangent)) {
      if (found && gap < near_enough_if_singular)
        break;
      throw Failure(Status::branch_lost,
                    "a growth rate of the wave " + number(wave) + " changes sign near " +
                        number(latest[1].constant) +
                        ", but the place cannot be found. Lower Sweep/Step, or try a finer mesh.");
    }
    const FoundModes modes = modes_on(path, finder, from.tangent);
    const std::vector<std::size_t> places = counted_modes(modes, wave);
    const std::size_t place = places.at(std::min(rank, places.size() - 1));
    const Sample sample{next, path.constant, modes.modes[place]};
    ends[(sample.mode.growth_rate > 0) == (ends[0].mode.growth_rate > 0) ? 0 : 1] = sample;
    latest = {std::abs(latest[0].mode.growth_rate) < std::abs(latest[1].mode.growth_rate)
                  ? latest[0]
                  : latest[1],
              sample};
    found = {{},
             {path.position(), from.tangent, path.front.snapshot(), from.slope},
             modes.shapes[place].displacement.real()};
  }
  const bool oscillates = latest[1].mode.frequency > 0;
  found.value().event = {
      oscillates ? SweepEvent::Kind::hopf : SweepEvent::Kind::branch,
      at_root([](const Sample &sample) { return sample.constant; }), wave,
      oscillates ? at_root([](const Sample &sample) { return sample.mode.frequency; }) : 0};
  return found.value();
}
} // namespace

FoundModes modes_on(BranchPath &path, ModeFinder &finder, const Values &tangent)
{
  return finder(path.front, false, [&] {
    return path.on_other_branch(path.front, other_degree(path.front), tangent);
  });
}

std::vector<Crossing> crossings_between(BranchPath &path, const ModeFinder &finder,
                                        const Knot &from, const Knot &to)
{
  std::vector<Crossing> crossings;
  for (const double wave : finder.settings.waves) {
    std::array<std::vector<Sample>, 2> samples;
    std::set<std::size_t> marginal;
    for (std::size_t end = 0; end < 2; ++end) {
      const Knot &knot = end == 0 ? from : to;
      std::vector<Sample> &own = samples[end];
      for (const std::size_t place : counted_modes(knot.modes.value(), wave))
        own.push_back({from.tangent.dot(knot.z - from.z), path.value_at(knot.z[path.n]),
                       knot.modes->modes[place]});
      const auto size = [](const Sample &sample) {
        return std::hypot(sample.mode.growth_rate, sample.mode.frequency);
      };
      if (knot.is_marginal && wave == 0)
        marginal.insert(
            std::min_element(own.begin(), own.end(),
                             [&](const Sample &a, const Sample &b) { return size(a) < size(b); }) -
            own.begin());
    }
    for (std::size_t rank = 0; rank < std::min(samples[0].size(), samples[1].size()); ++rank) {
      if ((samples[0][rank].mode.growth_rate > 0) == (samples[1][rank].mode.growth_rate > 0) ||
          marginal.count(rank) > 0)
        continue;
      const Crossing crossing =
          locate_crossing(path, finder, from, {samples[0][rank], samples[1][rank]}, rank);
      // A symmetry makes modes cross together.
      const bool is_twin = !crossings.empty() && crossings.back().event.wave == wave &&
                           std::abs(crossings.back().event.value - crossing.event.value) <
                               1e-5 * std::abs(path.range);
      if (!is_twin)
        crossings.push_back(crossing);
      rank += crossing.event.kind == SweepEvent::Kind::hopf ? 1 : 0;
    }
  }
  std::sort(crossings.begin(), crossings.end(), [&](const Crossing &a, const Crossing &b) {
    return from.tangent.dot(a.knot.z - b.knot.z) < 0;
  });
  return crossings;
}
} // namespace steadyfront
