#include "iteration/theory/step_scaling.h"

#include "base/parallel.h"
#include "base/threads.h"
#include "base/timing.h"

namespace steadyfront
{
namespace
{
/// The ratio of the wave numbers of two neighbouring bands.
constexpr double band_width = 4;

/// This rank's even share of so many things, as the first and their number.
std::pair<Index, Index> own_share_of(const Index n, MPI_Comm comm)
{
  const Index first = n * rank_of(comm) / n_ranks(comm);
  return {first, n * (rank_of(comm) + 1) / n_ranks(comm) - first};
}
} // namespace

void WaveBands::for_own_filters(const std::function<void(Index)> &job) const
{
  constexpr Index nodes_worth_a_thread = 2000;
  const std::pair<Index, Index> share = own_share_of(size() - 1, comm);
  for_each_index(share.second, 1 + nodes_worth_a_thread / mass.rows(),
                 [&](const Index k) { job(share.first + k); });
}

WaveBands::WaveBands(const Surface &surface, const double lowest, const double highest,
                     MPI_Comm comm)
    : wave_numbers(analysis::wave_number_ladder(lowest, highest / 2, band_width)),
      area(surface.area()), comm(comm), mass(surface.mass)
{
  const SparseMatrix &stiffness = surface.stiffness();
  // Each filter acts twice, or the long waves' large weights would leak into the short ones.
  // It then passes half of a wave midway between two bands.
  for (Index k = 0; k + 1 < size(); ++k)
    cutoffs_squared.push_back(wave_numbers[k] * wave_numbers[k + 1] / (M_SQRT2 - 1));
  filters.resize(cutoffs_squared.size());
  for_own_filters(
      [&](const Index k) { filters[k].emplace(mass + stiffness / cutoffs_squared[k]); });
}

Values WaveBands::shares_of(const double wave_number) const
{
  Values shares = Values::Unit(size(), size() - 1);
  for (Index k = 0; k + 1 < size(); ++k) {
    const double passed = std::pow(1 + wave_number * wave_number / cutoffs_squared[k], -2);
    shares[k] += passed;
    shares[k + 1] -= passed;
  }
  return shares;
}

// Interpolation would swing wildly between the wave numbers for a symbol as steep as a curvature's.
Matrix WaveBands::fit_for(const Values &sizes) const
{
  const Index n = size();
  Matrix responses(2 * n, n), targets = Matrix::Zero(2 * n, n);
  for (Index row = 0; row < 2 * n; ++row) {
    const Index below = row / 2, above = std::min((row + 1) / 2, n - 1);
    const double wave_number = wave_numbers[below] * (row % 2 == 0 ? 1 : std::sqrt(band_width));
    responses.row(row) =
        shares_of(wave_number).cwiseProduct(sizes) / std::sqrt(sizes[below] * sizes[above]);
    targets(row, below) += 0.5;
    targets(row, above) += 0.5;
  }
  Matrix system(n, 2 * n);
  system << responses.transpose() * responses, responses.transpose() * targets;
  if (!solve_in_place(system))
    return Matrix::Identity(n, n);
  return sizes.asDiagonal() * system.rightCols(n) * sizes.cwiseInverse().asDiagonal();
}

Matrix WaveBands::split(const Values &function) const
{
  Matrix result = Matrix::Zero(function.size(), size());
  result.rightCols(1) = function;
  const Values moments = mass * function;
  Matrix passed = Matrix::Zero(function.size(), size() - 1);
  for_own_filters(
      [&](const Index k) { passed.col(k) = filters[k]->solve(mass * filters[k]->solve(moments)); });
  reduce_in_place(passed.data(), passed.size(), MPI_SUM, comm);
  result.leftCols(passed.cols()) += passed;
  result.rightCols(passed.cols()) -= passed;
  return result;
}

Matrix WaveBands::smoothed(const Matrix &functions, const double length) const
{
  std::size_t k = 0;
  while (k + 1 < filters.size() && wave_numbers[k + 1] * length < 1)
    ++k;
  if (filters.empty() || functions.isZero(0))
    return functions;
  Matrix result = Matrix::Zero(functions.rows(), functions.cols());
  constexpr Index entries_worth_a_thread = 8000;
  if (const std::optional<SymmetricSolver> &filter = filters[k])
    for_each_index(result.cols(), 1 + entries_worth_a_thread / result.rows(), [&](const Index j) {
      result.col(j) = filter->solve(mass * filter->solve(mass * functions.col(j)));
    });
  reduce_in_place(result.data(), result.size(), MPI_SUM, comm);
  return result;
}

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
void find_rates(const FrozenInterface &frozen, const Values &velocity, const double wave,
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
      find_rates(frozen, velocity, wave, share.first + first, n, rates);
    });
  });
  reduce_in_place(rates.data(), rates.size(), MPI_SUM, comm);
  return rates;
}
} // namespace

StepScaling::StepScaling(const FrozenInterface &frozen, const Values &velocity,
                         const Traces &traces, MPI_Comm comm, const StepScaling *earlier)
    : surface(frozen.surface)
{
  const PhaseTimer timer(Phase::velocity);
  const analysis::Situation &situation = frozen.situation;
  bands = earlier != nullptr && std::abs(earlier->bands->area / surface->area() - 1) < 0.1
              ? earlier->bands
              : std::make_shared<WaveBands>(*surface, situation.lowest_wave_number,
                                            situation.highest_wave_number, comm);
  const Index n_bands = bands->size();
  Values typical = Values::Zero(n_bands + 2);
  for (Index k = 0; k < n_bands; ++k) {
    rates.push_back(local_rates(frozen, velocity, bands->wave_numbers[k], comm));
    const Values norms = rates[k].rowwise().norm();
    typical[k + 1] = std::max(median(norms), 0.1 * surface->mean(norms));
  }
  fastest_rate =
      surface->mean(local_rates(frozen, velocity, situation.highest_wave_number, comm).col(0));

  highest_rate = fastest_rate;
  for (const Eigen::MatrixX3d &band : rates)
    highest_rate = std::max(highest_rate, surface->mean(band.col(0)));
  typical_rate = std::copysign(std::max(typical[1], 1e-150), fastest_rate == 0 ? -1 : fastest_rate);
  const double extent = surface->extent();
  smoothing_length = std::clamp(smoothing_faces * surface->face_sizes.minCoeff(),
                                least_smoothing_share * extent, most_smoothing_share * extent);
  smoothing_length = std::min(smoothing_length, most_smoothing_depths * frozen.depth);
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

  const analysis::FrozenProblem &sample = situation.typical();
  const Eigen::VectorXcd w = analysis::residual_weights(
      sample, situation.far_field, velocity, situation.lowest_wave_number,
      Values::Unit(sample.tilt_response.cols(), 0));
  const Matrix terms =
      sample.conditions.dirichlet.cwiseAbs() + sample.conditions.neumann.cwiseAbs() / frozen.depth;
  sensitivity = w.cwiseAbs().dot(terms * frozen.magnitudes) / median(rates[0].rowwise().norm());

  // Fluxes that vary over less than a step, as at a corner where the data still clash, will be
  // different after it. Following them would put kinks into the interface.
  const double step = (*this)(traces.residual).cwiseAbs().maxCoeff();
  least_length = std::max(3 * step, surface->mean(surface->face_sizes));
  known = {};

  const Values parts = w.real().cwiseProduct(sample.shift_response);
  is_sign_doubtful = sample.is_classical() && surface->mesh.contact_edges().empty() &&
                     step > far_share * extent &&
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
