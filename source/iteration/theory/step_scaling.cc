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

BandRates rates_in_theory(const FrozenParts &parts, const Values &velocity, const WaveBands &bands,
                          MPI_Comm comm)
{
  const Surface &surface = *parts[0].surface;
  BandRates rates{std::vector(bands.size(), Eigen::MatrixX3d(surface.mesh.n_nodes(), 3)), {}};
  for (const FrozenInterface &frozen : parts) {
    const InterfaceMesh::Range nodes = surface.mesh.nodes_of(frozen.part);
    const Values own = velocity.segment(frozen.rows.first, frozen.rows.size);
    for (Index k = 0; k < bands.size(); ++k)
      rates.in_bands[k].middleRows(nodes.first, nodes.size) =
          local_rates(frozen, own, bands.wave_numbers[k], comm);
    rates.fastest.push_back(
        surface.mean_on(frozen.part, local_rates(frozen, own, frozen.range.highest, comm).col(0)));
  }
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
  typical_rates.resize(surface->mesh.n_nodes());
  highest_rate = -INFINITY;
  for (unsigned part = 0; part < found.fastest.size(); ++part)
    take_rates_of(part, found.fastest[part]);
  typical_rate = typical_rates[place_of_largest(typical_rates)];
  const double extent = surface->extent();
  smoothing_length = std::clamp(smoothing_faces * surface->face_sizes.minCoeff(),
                                least_smoothing_share * extent, most_smoothing_share * extent);
  smoothing_length = std::min(smoothing_length, most_smoothing_depths * depth);

  // Fluxes that vary over less than a step, as at a corner where the data still clash, will be
  // different after it. Following them would put kinks into the interface.
  rough_way = largest((*this)(traces.residual));
  least_length = std::max(3 * rough_way, surface->mean(surface->face_sizes));
  known = {};
}

void StepScaling::take_rates_of(const unsigned part, const double fastest)
{
  const InterfaceMesh::Range nodes = surface->mesh.nodes_of(part);
  const auto own = [&](const Index band) {
    return rates[band].middleRows(nodes.first, nodes.size);
  };
  const Index n_bands = bands->size();
  Values typical = Values::Zero(n_bands + 2);
  fastest_rate = std::abs(fastest) > std::abs(fastest_rate) ? fastest : fastest_rate;
  highest_rate = std::max(highest_rate, fastest);
  for (Index k = 0; k < n_bands; ++k) {
    const Values norms = own(k).rowwise().norm();
    typical[k + 1] = std::max(median(norms), 0.1 * surface->mean_on(part, norms));
    highest_rate = std::max(highest_rate, surface->mean_on(part, own(k).col(0)));
  }
  typical_rates.segment(nodes.first, nodes.size)
      .setConstant(std::copysign(std::max(typical[1], 1e-150), fastest == 0 ? -1 : fastest));

  Values sizes(n_bands);
  for (Index k = 0; k < n_bands; ++k) {
    const double floor =
        std::max({floor_in_place * typical[k + 1],
                  floor_in_wave_number * typical.segment(k, 3).maxCoeff(), 1e-150});
    const double usual_sign = median(own(k).col(0)) > 0 ? 1 : -1;
    for (Index node = nodes.first; node < nodes.end(); ++node)
      if (rates[k].row(node).norm() < floor)
        rates[k].row(node) = usual_sign * floor * Vec3::UnitX();
    sizes[k] = 1 / std::max(typical[k + 1], floor);
  }
  even_fits.push_back(bands->fit_for(sizes));
  odd_fits.push_back(
      bands->fit_for(sizes.cwiseQuotient(Values::Map(bands->wave_numbers.data(), n_bands))));
}

StepScaling::StepScaling(const FrozenParts &frozen, const Values &velocity, const Traces &traces,
                         MPI_Comm comm, const StepScaling *earlier)
    : StepScaling(
          traces, frozen[0].range,
          [&](const WaveBands &own) { return rates_in_theory(frozen, velocity, own, comm); }, comm,
          earlier)
{
  for (const FrozenInterface &part : frozen) {
    const analysis::Situation &situation = part.situation;
    const analysis::FrozenProblem &sample = situation.typical();
    const InterfaceMesh::Range nodes = surface->mesh.nodes_of(part.part);
    const Eigen::VectorXcd w = analysis::residual_weights(
        sample, situation.far_field, velocity.segment(part.rows.first, part.rows.size),
        situation.lowest_wave_number, Values::Unit(sample.tilt_response.cols(), 0));
    const Matrix terms =
        sample.conditions.dirichlet.cwiseAbs() + sample.conditions.neumann.cwiseAbs() / depth;
    sensitivity = std::fmax(
        sensitivity, w.cwiseAbs().dot(terms * part.magnitudes) /
                         median(rates[0].middleRows(nodes.first, nodes.size).rowwise().norm()));

    const Values shares = w.real().cwiseProduct(sample.shift_response);
    is_sign_doubtful = frozen.size() == 1 && traces.interface_fields.size() == 0 &&
                       sample.is_classical() && surface->mesh.contact_edges().empty() &&
                       rough_way > far_share * surface->extent() &&
                       std::abs(shares.sum()) < doubtful_sum * shares.cwiseAbs().sum();
  }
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
      rate[0] += std::copysign(damping * typical_rates[node] *
                                   (1 + std::pow(smoothing_length * bands->wave_numbers[k], 2)),
                               rate[0]);
      weights->even(node, k) = -rate[0] / rate.squaredNorm();
      const Vec3 drift = frame.rightCols<2>() * rate.tail<2>() / rate.squaredNorm();
      for (unsigned d = 0; d < 3; ++d)
        weights->odd[d](node, k) = drift[d] / bands->wave_numbers[k];
    }
  }
  for (Index k = 0; k < 4; ++k) {
    Matrix &table = k < 3 ? weights->odd[k] : weights->even;
    for (unsigned part = 0; part < even_fits.size(); ++part) {
      const InterfaceMesh::Range nodes = surface->mesh.nodes_of(part);
      table.middleRows(nodes.first, nodes.size) *= (k < 3 ? odd_fits : even_fits)[part].transpose();
    }
    if (least_length > 0)
      table = bands->smoothed(table, least_length);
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
