#include "iteration/theory/step_scaling.h"

#include "base/parallel.h"
#include "base/threads.h"
#include "base/timing.h"

namespace steadyfront
{
namespace
{
/// Short pseudo-time steps are smooth on the scale ℓ. It spans this many of the smallest faces, so
/// that what they resolve can move, but lies between these shares of the interface's extent.
constexpr double smoothing_faces = 15, least_smoothing_share = 0.04, most_smoothing_share = 0.1;
/// Along a long side, waves as long as its depth must not count as short.
constexpr double most_smoothing_depths = 4;
/// Near a zero of λ, in place or in wave number, the theory is no guide to the step's length. λ
/// counts as at least these shares of its typical size in its band, and in the next ones.
constexpr double floor_in_place = 0.2, floor_in_wave_number = 0.05;

/// λ's sign is in doubt if its terms sum to less than the first share of their sizes, and the
/// interface has more than the second share of its extent to go.
constexpr double doubtful_sum = 0.9, far_share = 0.25;

/// Less damping than this changes no weight enough to be worth new ones.
constexpr double least_felt_damping = 0.03;

double median(Values values)
{
  std::nth_element(values.begin(), values.begin() + values.size() / 2, values.end());
  return values[values.size() / 2];
}

/// Sets the rates of so many nodes from the first on.
void fill_rates(const FrozenInterface &frozen, const Values &velocity, const double wave,
                const Index first, const Index n, Eigen::MatrixX3d &rates)
{
  const Index n_tangents = frozen.nodes[0].tilt_response.cols();
  for (Index t = 0; t < n_tangents; ++t) {
    const Values direction = Values::Unit(n_tangents, t);
    Eigen::VectorXcd weights;
    for (Index node = first; node < first + n; ++node) {
      const analysis::FrozenProblem &here = frozen.nodes[node];
      if (node == first || !here.has_symbol_of(frozen.nodes[node - 1]))
        weights =
            analysis::residual_weights(here, frozen.situation.far_field, velocity, wave, direction);
      if (const std::complex<double> rate = analysis::growth_rate(here, weights, wave, direction);
          std::isfinite(std::norm(rate))) {
        // The estimate is too rough to be trusted with a longer step or another sign.
        const double bending = weights.real().dot(frozen.bending_responses.col(node));
        rates(node, 0) += (rate.real() + (bending * rate.real() > 0 ? bending : 0)) /
                          static_cast<double>(n_tangents);
        rates(node, 1 + t) = rate.imag();
      }
    }
  }
}

Eigen::MatrixX3d local_rates(const FrozenInterface &frozen, const Values &velocity,
                             const double wave, MPI_Comm comm)
{
  constexpr Index nodes_worth_a_thread = 1000;
  Eigen::MatrixX3d rates = Eigen::MatrixX3d::Zero(static_cast<Index>(frozen.nodes.size()), 3);
  const std::pair<Index, Index> share = own_share_of(rates.rows(), comm);
  fail_together(comm, [&] {
    for_ranges(share.second, nodes_worth_a_thread, [&](const Index first, const Index n) {
      fill_rates(frozen, velocity, wave, share.first + first, n, rates);
    });
  });
  reduce_in_place(rates.data(), rates.size(), MPI_SUM, comm);
  return rates;
}

BandRates rates_in_theory(const FrozenInterface &frozen, const Values &velocity,
                          const WaveBands &bands, MPI_Comm comm)
{
  BandRates rates;
  for (const double wave : bands.wave_numbers)
    rates.in_bands.push_back(local_rates(frozen, velocity, wave, comm));
  rates.fastest =
      frozen.surface->mean(local_rates(frozen, velocity, frozen.range.highest, comm).col(0));
  return rates;
}
} // namespace

StepScaling::StepScaling(const Traces &traces, const WaveRange &range,
                         const std::function<BandRates(const WaveBands &)> &find_rates,
                         MPI_Comm comm, const StepScaling *earlier)
    : depth(range.depth), surface(traces.surface)
{
  const PhaseTimer timer(Phase::velocity);
  bands = earlier != nullptr && std::abs(earlier->bands->area / surface->area() - 1) < 0.1
              ? earlier->bands
              : std::make_shared<WaveBands>(*surface, range.lowest, range.highest, comm);
  BandRates found = find_rates(*bands);
  rates = std::move(found.in_bands);
  fastest_rate = found.fastest;
  const Index n_bands = bands->size();
  Values typical = Values::Zero(n_bands + 2);
  for (Index k = 0; k < n_bands; ++k) {
    const Values norms = rates[k].rowwise().norm();
    typical[k + 1] = std::max(median(norms), 0.1 * surface->mean(norms));
  }

  highest_rate = fastest_rate;
  for (const Eigen::MatrixX3d &band : rates)
    highest_rate = std::max(highest_rate, surface->mean(band.col(0)));
  typical_rate = std::copysign(std::max(typical[1], 1e-150), fastest_rate == 0 ? -1 : fastest_rate);
  const double extent = surface->extent();
  smoothing_length = std::clamp(smoothing_faces * surface->face_sizes.minCoeff(),
                                least_smoothing_share * extent, most_smoothing_share * extent);
  smoothing_length = std::min(smoothing_length, most_smoothing_depths * depth);
  Values sizes(n_bands);
  for (Index k = 0; k < n_bands; ++k) {
    const double floor =
        std::max({floor_in_place * typical[k + 1],
                  floor_in_wave_number * typical.segment(k, 3).maxCoeff(), 1e-150});
    const double usual_sign = median(rates[k].col(0)) > 0 ? 1 : -1;
    for (auto rate : rates[k].rowwise())
      if (rate.norm() < floor)
        rate = usual_sign * floor * Vec3::UnitX();
    sizes[k] = 1 / std::max(typical[k + 1], floor);
  }
  even_fit = bands->fit_for(sizes);
  odd_fit = bands->fit_for(sizes.cwiseQuotient(Values::Map(bands->wave_numbers.data(), n_bands)));

  // Fluxes that vary over less than a step, as at a corner where the data still clash, will be
  // different after it. Following them would put kinks into the interface.
  rough_way = largest((*this)(traces.residual));
  least_length = std::max(3 * rough_way, surface->mean(surface->face_sizes));
  known = {};
}

StepScaling::StepScaling(const FrozenInterface &frozen, const Values &velocity,
                         const Traces &traces, MPI_Comm comm, const StepScaling *earlier)
    : StepScaling(
          traces, frozen.range,
          [&](const WaveBands &own) { return rates_in_theory(frozen, velocity, own, comm); }, comm,
          earlier)
{
  const analysis::Situation &situation = frozen.situation;
  const analysis::FrozenProblem &sample = situation.typical();
  const Eigen::VectorXcd w = analysis::residual_weights(
      sample, situation.far_field, velocity, situation.lowest_wave_number,
      Values::Unit(sample.tilt_response.cols(), 0));
  const Matrix terms =
      sample.conditions.dirichlet.cwiseAbs() + sample.conditions.neumann.cwiseAbs() / depth;
  sensitivity = w.cwiseAbs().dot(terms * frozen.magnitudes) / median(rates[0].rowwise().norm());

  const Values parts = w.real().cwiseProduct(sample.shift_response);
  is_sign_doubtful = sample.is_classical() && surface->mesh.contact_edges().empty() &&
                     rough_way > far_share * surface->extent() &&
                     std::abs(parts.sum()) < doubtful_sum * parts.cwiseAbs().sum();
}

const StepScaling::Weights &StepScaling::weights_for(const double damping) const
{
  std::optional<Weights> &weights = known[damping > 0 ? 1 : 0];
  if (weights && weights->damping == damping)
    return *weights;
  const Matrix blank(surface->mesh.n_nodes(), bands->size());
  weights = {damping, blank, {blank, blank, blank}};
  for (Index node = 0; node < blank.rows(); ++node) {
    const Eigen::Matrix3d frame = surface->frame(node);
    for (Index k = 0; k < blank.cols(); ++k) {
      Vec3 rate = rates[k].row(node);
      rate[0] += std::copysign(damping * typical_rate *
                                   (1 + std::pow(smoothing_length * bands->wave_numbers[k], 2)),
                               rate[0]);
      weights->even(node, k) = -rate[0] / rate.squaredNorm();
      const Vec3 drift = frame.rightCols<2>() * rate.tail<2>() / rate.squaredNorm();
      for (unsigned d = 0; d < 3; ++d)
        weights->odd[d](node, k) = drift[d] / bands->wave_numbers[k];
    }
  }
  for (Index k = 0; k < 4; ++k) {
    Matrix &part = k < 3 ? weights->odd[k] : weights->even;
    part *= (k < 3 ? odd_fit : even_fit).transpose();
    if (least_length > 0)
      part = bands->smoothed(part, least_length);
  }
  return *weights;
}

Values StepScaling::operator()(const Values &residual, const double damping) const
{
  const PhaseTimer timer(Phase::velocity);
  const bool is_felt = damping * (1 + std::pow(smoothing_length * bands->wave_numbers.back(), 2)) >
                       least_felt_damping;
  const Weights &weights = weights_for(is_felt ? damping : 0);
  const Matrix parts = bands->split(residual);
  const std::array<Matrix, 3> gradients = surface->gradients(parts);
  Values result = weights.even.cwiseProduct(parts).rowwise().sum();
  for (unsigned d = 0; d < 3; ++d)
    result += weights.odd[d].cwiseProduct(gradients[d]).rowwise().sum();
  return result;
}
} // namespace steadyfront
