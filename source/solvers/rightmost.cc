#include "solvers/rightmost.h"

#include "solvers/found_space.h"

namespace steadyfront
{
namespace
{
/// Moves the first shift until it is about as large as the first `n` eigenvalues, and returns their
/// size.
double settle_shift(FoundSpace &space, const Index n)
{
  double size = 0;
  for (int attempt = 0; attempt < 12; ++attempt) {
    double shift = space.first_shift();
    Scout scout = space.scout(shift);
    scout.advance_to(2 * n);
    std::vector<Scout::Sighting> rough = scout.sightings();
    std::sort(rough.begin(), rough.end(),
              [](const auto &a, const auto &b) { return std::abs(a.value) > std::abs(b.value); });
    size = 0;
    for (std::size_t k = 0; k < std::min<std::size_t>(n, rough.size()); ++k)
      if (std::abs(rough[k].value) > least_inverse * std::abs(rough[0].value))
        size = std::max(size, std::abs(shift + 1. / rough[k].value));
    if (size == 0 || (shift < 2 * size && size < 300 * shift))
      break;
    space.start_at(size / 7);
  }
  return size;
}

/// Finds what lies to the right of the n-th eigenvalue, and shows that nothing lies to the right of
/// the first.
class Survey
{
public:
  /// `size` is that of the eigenvalues that are known.
  Survey(FoundSpace &space, const std::size_t n, const double size)
      : space(space), n(n), size(size), known(space.spectrum())
  {
    constexpr double lowest = 1e-2, highest = 1e5, ratio = 1.02;
    for (double frequency = lowest * size; frequency < highest * size; frequency *= ratio)
      open_frequencies.push_back(frequency);
    open_frequencies.push_back(highest * size);
    farthest = open_frequencies.back();
  }

  /// With a shift at about this place. Returns false if it keeps finding more.
  bool look_from(double shift)
  {
    constexpr int most_rounds = 10;
    for (int round = 0; round < most_rounds && space.n_left() > 0; ++round) {
      shift = shift > edge() + size / 20 ? shift : std::abs(edge()) + size;
      const std::vector<std::complex<double>> suspects = scout_from(shift);
      if (suspects.empty())
        return true;
      const std::size_t before = known.pairs.size();
      converge(suspects, shift);
      known = space.spectrum();
      if (known.pairs.size() <= before)
        return false;
    }
    return space.n_left() == 0;
  }

  double reach() const
  {
    return open_frequencies.empty() || space.n_left() == 0 ? farthest : open_frequencies[0];
  }

private:
  double edge() const
  {
    return known.pairs.size() < n ? known.pairs.back().value.real() - size
                                  : known.pairs[n - 1].value.real();
  }

  /// The eigenvalues that seem to lie beyond the edge. If there are none, it closes the frequencies
  /// at which none can lie beyond the first.
  std::vector<std::complex<double>> scout_from(double &shift)
  {
    constexpr Index first_steps = 30, more_steps = 15, most_steps = 210;
    // Noise holds less than this share of what is usual of an eigenvector about once in a hundred
    // times.
    constexpr double least_share = 1e-2;
    const double least = least_share / std::sqrt(static_cast<double>(space.n_left()));
    const double line = std::max(known.pairs[0].value.real(), edge() + 1e-3 * size);
    Scout scout = space.scout(shift);
    const auto is_closed = [&](const double frequency) {
      return scout.most_share(1. / std::complex(line - shift, frequency)) < least;
    };
    for (Index steps = first_steps;; steps += more_steps) {
      scout.advance_to(steps);
      std::vector<std::complex<double>> suspects;
      bool has_doubts = false;
      const std::vector<Scout::Sighting> sightings = scout.sightings();
      for (const auto &[inverse, residual] : sightings) {
        const std::complex<double> value = shift + 1. / inverse;
        if (!(value.real() > edge() + 1e-6 * size && std::abs(value) < farthest))
          continue;
        // Its error is about its residual, in the plane of the eigenvalues.
        if (residual / std::norm(inverse) < value.real() - edge())
          suspects.push_back(value);
        else
          has_doubts |= std::abs(value) < aim(shift);
      }
      if (!suspects.empty())
        return suspects;
      const auto first_open =
          std::find_if_not(open_frequencies.begin(), open_frequencies.end(), is_closed);
      if (steps == most_steps ||
          (!has_doubts && (first_open == open_frequencies.end() || *first_open > aim(shift)))) {
        open_frequencies.erase(
            std::remove_if(open_frequencies.begin(), open_frequencies.end(), is_closed),
            open_frequencies.end());
        return {};
      }
    }
  }

  /// The frequency that a scout should get to.
  double aim(const double shift) const { return 2 * std::max(size, shift); }

  /// Cayley's transform gets all at once that it takes well out of its circle. Any other needs a
  /// shift of its own.
  void converge(const std::vector<std::complex<double>> &suspects, const double shift)
  {
    constexpr double well_outside = 1.03;
    const double line = edge();
    const auto n_outside =
        std::count_if(suspects.begin(), suspects.end(), [&](const std::complex<double> value) {
          return std::abs((value + shift - 2 * line) / (value - shift)) > well_outside;
        });
    if (n_outside > 0)
      return space.search({shift, line, n_outside});
    const std::complex<double> best =
        *std::max_element(suspects.begin(), suspects.end(),
                          [](const auto a, const auto b) { return a.real() < b.real(); });
    space.search({{best.real() + 1e-2 * size, std::abs(best.imag())}, std::nullopt, 2});
  }

  FoundSpace &space;
  const std::size_t n;
  const double size;
  Spectrum known;
  /// Rising.
  std::vector<double> open_frequencies;
  double farthest;
};
} // namespace

Spectrum rightmost_eigenvalues(const Pencil &pencil, const unsigned n, const double scale)
{
  // Fewer would put the edge so near to the first that it would take long to see beyond it.
  constexpr unsigned least_wanted = 4;
  constexpr double far_shift = 15;
  const unsigned n_wanted = std::max(n, least_wanted);
  FoundSpace space(pencil, scale);
  if (space.n_left() == 0 || settle_shift(space, Index{n_wanted} + 2) == 0)
    return {};
  space.search({space.first_shift(), std::nullopt, Index{n_wanted} + 2});
  double size = 0;
  for (const Spectrum::Pair &pair : space.spectrum().pairs)
    size = std::max(size, std::abs(pair.value));
  if (size == 0)
    return {};

  Survey survey(space, n_wanted, size);
  const bool has_settled =
      survey.look_from(space.first_shift()) && survey.look_from(far_shift * size);
  Spectrum result = space.spectrum();
  result.reach = survey.reach();
  result.is_complete &= has_settled && result.reach > size;
  return result;
}

Spectrum nearest_eigenvalues(const Pencil &pencil, const unsigned n,
                             const std::complex<double> target)
{
  // A shift on an eigenvalue would hide all others, and users do aim at those that they know.
  constexpr double offset = 1e-3;
  FoundSpace space(pencil, std::abs(target) > 0 ? 0.73 * std::abs(target) : 0.73);
  if (space.n_left() == 0 || (target == 0. && settle_shift(space, Index{n} + 2) == 0))
    return {};
  space.search({target + offset * space.first_shift(), std::nullopt, 2 * Index{n} + 2});
  Spectrum result = space.spectrum();
  std::sort(result.pairs.begin(), result.pairs.end(), [&](const auto &a, const auto &b) {
    return std::abs(a.value - target) < std::abs(b.value - target);
  });
  result.is_complete = false;
  return result;
}

Spectrum repeated_searches(const Pencil &pencil, const std::vector<Spectrum::Search> &searches)
{
  const std::complex<double> shift = searches.at(0).shift;
  FoundSpace space(pencil, shift.imag() == 0 ? shift.real() : 0.73 * std::abs(shift));
  for (const Spectrum::Search &search : searches)
    space.search(search);
  return space.spectrum();
}
} // namespace steadyfront
