#include "stability/modes.h"

#include "base/failure.h"
#include "base/text.h"
#include "base/timing.h"
#include "iteration/accuracy.h"
#include "iteration/error_estimate.h"
#include "model/across_plane.h"
#include "solvers/rightmost.h"
#include "stability/rigid_modes.h"

namespace steadyfront
{
namespace
{
/// What the differences and the searches leave, as a share of the largest rate of a wave.
constexpr double noise_of_rates = 1e-9;
/// Below this share of the rates, a rigid motion may be a symmetry's.
constexpr double most_neutral_rate = 0.02;

std::complex<double> rate_of(const Mode &mode)
{
  return {mode.growth_rate, mode.frequency};
}

/// The linearisations of one front, each made when it is first needed.
class Linearisations
{
public:
  explicit Linearisations(Front &front) : front(front) {}

  const LinearDynamics &of_wave(const double wave)
  {
    std::optional<LinearDynamics> &own = known[wave != 0 ? 1 : 0];
    if (!own)
      own.emplace(front, wave != 0);
    return *own;
  }

private:
  Front &front;
  std::array<std::optional<LinearDynamics>, 2> known;
};

/// To a largest displacement of one. If the interface hardly moves, a largest field of one.
void normalize(ModeShape &shape, const double domain_size, const double largest_rate)
{
  constexpr double least_move = 1e-7;
  Index place = 0;
  const double move = shape.displacement.cwiseAbs().maxCoeff(&place);
  std::complex<double> factor = shape.displacement[place];
  if (shape.fields.size() > 0) {
    const double field = shape.fields.cwiseAbs().maxCoeff(&place);
    if (move * std::max(largest_rate, 1 / domain_size) < least_move * field) {
      factor = shape.fields[place];
      shape.displacement.setZero();
    }
  }
  for (Eigen::VectorXcd *part : {&shape.displacement, &shape.interface_fields, &shape.fields})
    *part /= factor == 0. ? 1 : factor;
}

/// Errors can make a complex pair of a real rate that a symmetry has doubled.
std::vector<Spectrum::Pair> with_doubles_apart(const std::vector<Spectrum::Pair> &pairs,
                                               const double largest_rate)
{
  constexpr double least_frequency = 1e-6;
  std::vector<Spectrum::Pair> result;
  for (const Spectrum::Pair &pair : pairs)
    if (pair.value.imag() == 0 || std::abs(pair.value.imag()) > least_frequency * largest_rate)
      result.push_back(pair);
    else
      result.insert(result.end(), {{pair.value.real(), pair.vector.real(), pair.search},
                                   {pair.value.real(), pair.vector.imag(), pair.search}});
  return result;
}

/// The modes of one wave.
class WaveModes
{
public:
  WaveModes(const Front &front, const LinearDynamics &dynamics, const StabilitySettings &settings,
            const double wave, const double scale)
      : front(front), wave(wave)
  {
    const Pencil pencil = dynamics.pencil(wave);
    // A doubled pencil has each real rate twice.
    const unsigned n_wanted = settings.modes * (dynamics.is_doubled() ? 2 : 1);
    spectrum = settings.near ? nearest_eigenvalues(pencil, n_wanted, *settings.near)
                             : rightmost_eigenvalues(pencil, n_wanted, scale);
    if (spectrum.pairs.empty())
      throw Failure(Status::stalled, "no mode of the wave " + number(wave) +
                                         " converges. Check that the speed in the conditions does "
                                         "not cancel, or give Stability/Near.");
    for (const Spectrum::Pair &pair : spectrum.pairs)
      largest_rate = std::max(largest_rate, std::abs(pair.value));

    std::vector<Eigen::VectorXcd> taken;
    for (const Spectrum::Pair &pair : with_doubles_apart(spectrum.pairs, largest_rate)) {
      const Eigen::VectorXcd amplitudes = dynamics.amplitudes(pair.vector).normalized();
      const bool is_repeated = dynamics.is_doubled() && !modes.empty() &&
                               std::abs(pair.value - rate_of(modes.back())) < 1e-6 * largest_rate &&
                               std::abs(taken.back().dot(amplitudes)) > 0.999;
      if (modes.size() == settings.modes || is_repeated)
        continue;
      taken.push_back(amplitudes);
      modes.push_back({wave, pair.value.real(), std::abs(pair.value.imag())});
      normalize(shapes.emplace_back(dynamics.shape_of(amplitudes)), front.problem().geometry->size,
                largest_rate);
      n_searches = std::max(n_searches, pair.search + 1);
    }
  }

  bool may_be_neutral(const std::size_t k) const
  {
    return std::abs(rate_of(modes[k])) < most_neutral_rate * largest_rate &&
           is_rigid(*front.traces().surface, wave, shapes[k].displacement);
  }

  bool has_candidates() const
  {
    for (std::size_t k = 0; k < modes.size(); ++k)
      if (may_be_neutral(k))
        return true;
    return false;
  }

  /// A symmetry's rate is all error.
  void compare_with(const LinearDynamics &compared)
  {
    constexpr double most_errors = 10;
    const Spectrum other = repeated_searches(
        compared.pencil(wave),
        {spectrum.searches.begin(), spectrum.searches.begin() + static_cast<Index>(n_searches)});
    for (std::size_t k = 0; k < modes.size(); ++k) {
      double distance = largest_rate;
      for (const Spectrum::Pair &pair : other.pairs)
        distance = std::min(distance, std::abs(pair.value - rate_of(modes[k])));
      const double error = error_per_distance(front) * distance + noise_of_rates * largest_rate;
      modes[k].error_estimate = error;
      // A drift with inertia is a double root, which turns noise into its square root.
      modes[k].is_neutral =
          may_be_neutral(k) &&
          std::abs(rate_of(modes[k])) <
              std::max(most_errors * error, std::sqrt(noise_of_rates) * largest_rate / most_errors);
    }
  }

  const Front &front;
  const double wave;
  Spectrum spectrum;
  std::vector<Mode> modes;
  std::vector<ModeShape> shapes;
  double largest_rate = 0;
  /// Those that the modes need.
  std::size_t n_searches = 0;
};

void add_verdict(FoundModes &found, const StabilitySettings &settings,
                 const std::vector<std::string> &doubted_waves)
{
  const Mode *leading = nullptr;
  for (const Mode &mode : found.modes)
    if (!mode.is_neutral && (leading == nullptr || mode.growth_rate > leading->growth_rate))
      leading = &mode;
  if (settings.near)
    found.warnings.emplace_back("only the modes near Stability/Near were sought, so one elsewhere "
                                "may grow faster. Remove it for a verdict.");
  else if (!doubted_waves.empty())
    found.warnings.push_back("the search for the modes of the wave " + joined(doubted_waves) +
                             " has not settled, so one may grow faster than those "
                             "found. If ever shorter ripples grow ever faster, the model lacks "
                             "what damps them. Otherwise search with Stability/Near.");
  if (leading == nullptr)
    found.warnings.emplace_back("all modes that were found are neutral. Raise Stability/Modes.");
  else if (leading->growth_rate > 0 || (!settings.near && doubted_waves.empty()))
    found.is_stable = leading->growth_rate <= 0;
  if (leading != nullptr && std::abs(leading->growth_rate) < leading->error_estimate.value_or(0))
    found.warnings.push_back("the leading growth rate, " + scientific(leading->growth_rate, 1) +
                             ", is within its estimated error of zero, so its sign is in doubt. "
                             "Raise Discretization/Degree.");
}
} // namespace

void check_stability_settings(const Problem &problem, const StabilitySettings &settings,
                              const std::string &subject)
{
  const Layout &layout = problem.layout();
  if (!problem.given.uses_speed())
    throw InputError(subject + " needs the interface's motion, but no interface condition uses "
                               "speed. Put it into the one that moves the "
                               "interface, as in u*n_x + v*n_y = speed.");
  if (settings.modes == 0 || settings.waves.empty())
    throw InputError(subject + " needs at least one mode and one wave.");
  for (const double wave : settings.waves) {
    if (!(wave >= 0 && std::isfinite(wave)) || (layout.is_axisymmetric && wave != std::floor(wave)))
      throw InputError(subject + " has the wave " + number(wave) + ". Give " +
                       (layout.is_axisymmetric ? "whole numbers of lobes" : "wave numbers") +
                       " from 0 up.");
    if (std::count(settings.waves.begin(), settings.waves.end(), wave) > 1)
      throw InputError(subject + " has the wave " + number(wave) + " twice. Keep one.");
    if (wave > 0 && layout.dim == 3)
      throw InputError(subject + " has waves, but a problem in 3D has all its modes without them. "
                                 "Remove Stability/Waves.");
  }
  for (const Functional &functional : problem.equations().functionals)
    if ((functional.kind == Functional::Kind::value ||
         functional.kind == Functional::Kind::highest) &&
        std::count(settings.waves.begin(), settings.waves.end(), 0) > 0)
      throw InputError(functional.subject +
                       " is in a constraint, which a disturbance of the wave 0 cannot be made to "
                       "keep. Constrain a volume, an integral or at() instead.");
  if (*std::max_element(settings.waves.begin(), settings.waves.end()) > 0) {
    const AcrossPlane across(problem.given);
    for (const PatchGroup &part : layout.parts)
      across.on_part(part.name, part.has_side);
  }
}

FoundModes ModeFinder::operator()(Front &front, const bool with_errors,
                                  const std::function<std::unique_ptr<Front>()> &compared)
{
  // Any number that no user's model is likely to have as a rate.
  constexpr double first_scale = 0.7319;

  Linearisations own(front);
  std::unique_ptr<Front> other_front;
  std::optional<Linearisations> others;

  FoundModes found;
  found.searched_frequency = INFINITY;
  std::vector<std::string> doubted_waves;
  for (const double wave : settings.waves) {
    double &scale = scales.try_emplace(wave, first_scale).first->second;
    WaveModes modes(front, own.of_wave(wave), settings, wave, scale);
    scale = std::abs(modes.spectrum.searches[0].shift);
    if (with_errors || modes.has_candidates()) {
      const PhaseTimer timer(Phase::estimate);
      if (!others)
        others.emplace(*(other_front = compared()));
      modes.compare_with(others->of_wave(wave));
    }
    found.modes.insert(found.modes.end(), modes.modes.begin(), modes.modes.end());
    found.shapes.insert(found.shapes.end(), modes.shapes.begin(), modes.shapes.end());
    found.searched_frequency = std::min(found.searched_frequency, modes.spectrum.reach);
    if (!modes.spectrum.is_complete)
      doubted_waves.push_back(number(wave));
  }
  const InterfaceMesh &mesh = front.motion().mesh;
  for (const InterfaceMesh::Curve &curve : mesh.curves(front.motion().interface_points()))
    for (std::size_t k = 0; k < found.modes.size(); ++k)
      for (const unsigned point : curve.points)
        found.modes[k].displacement.push_back(
            found.shapes[k].displacement[mesh.node_of_point[point]]);
  add_verdict(found, settings, doubted_waves);
  return found;
}

StabilityOutcome find_stability(const Problem &problem, const Settings &settings,
                                const StabilitySettings &wanted, Progress &progress, MPI_Comm comm,
                                const std::optional<Shape> &start)
{
  if (settings.maximum_steps == 0)
    throw InputError("stability needs a steady interface, and no step is allowed. Raise "
                     "Iteration/Maximum steps.");
  // The modes have estimates of their own.
  StabilityOutcome found{(settings.accuracy ? find_accurate_interface : find_interface)(
                             problem, settings, progress, comm, start),
                         {}};
  if (found.steady.status != Status::converged)
    return found;
  if (found.steady.is_estimate_interrupted)
    throw Interruption();
  Front &front = *found.steady.front;
  try {
    found.modes =
        ModeFinder(wanted)(front, settings.estimate_error, [&] { return at_other_degree(front); });
  } catch (const Failure &failure) {
    found.steady.end_with(failure.status,
                          std::string("the interface is steady, but its modes were not found: ") +
                              failure.what());
  }
  return found;
}
} // namespace steadyfront
