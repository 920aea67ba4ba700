#include "iteration/theory/measured_rates.h"

namespace steadyfront
{
namespace
{
/// Bands so far apart hardly answer in each other, so they share a ripple.
constexpr Index n_ripples = 3;

/// Rates are means over this many of their band's lengths 1/α.
constexpr double window_lengths = 8;

/// Where a band has less than this share of its mean energy, as in cells too long for it, the whole
/// interface's rate takes over.
constexpr double least_energy = 0.1;

/// The longest waves have as much of the constant as of all others. Its size falls as 1/√α, which
/// evens the answers out about as well for a value as for a flux.
Values ripple_in_band(const Surface &surface, const WaveBands &bands, const Index band)
{
  const Index n = surface.mesh.n_nodes();
  Values ripple = Eigen::ArrayXd::LinSpaced(n, 1, static_cast<double>(n)).square().sin();
  ripple.array() -= surface.mean(ripple);
  for (int pass = 0; pass < 2; ++pass)
    ripple = bands.split(ripple).col(band);
  ripple /= std::max(std::sqrt(surface.mean(ripple.cwiseAbs2())), 1e-100);
  if (band == 0)
    ripple.array() += 1;
  return std::sqrt(bands.wave_numbers[0] / bands.wave_numbers[band]) * ripple;
}

/// Fits answer = a ripple + b·∇ripple/α near each node. The fit gives the direction of (a, b), and
/// the two functions' sizes its length, which no cancellation can then spoil.
Eigen::MatrixX3d fitted_rates(const Surface &surface, const WaveBands &bands, const Index band,
                              const Values &ripple, const Values &answer)
{
  enum Product { energy, answer_energy, slope_energy, even, odd, n_products = odd + 3 };
  const std::array<Matrix, 3> slopes = surface.gradients(ripple);
  Matrix products = Matrix::Zero(ripple.size(), n_products);
  products.col(energy) = ripple.cwiseAbs2();
  products.col(answer_energy) = answer.cwiseAbs2();
  products.col(even) = answer.cwiseProduct(ripple);
  for (Index d = 0; d < 3; ++d) {
    products.col(slope_energy) += slopes[d].cwiseAbs2();
    products.col(odd + d) = answer.cwiseProduct(slopes[d]);
  }
  const Eigen::RowVectorXd means = surface.node_weights.transpose() * products / surface.area();
  Matrix near = bands.smoothed(products, window_lengths / bands.wave_numbers[band]);
  near.leftCols(even) = near.leftCols(even).cwiseMax(0);
  near.rowwise() += least_energy * means;

  Eigen::MatrixX3d rates = Eigen::MatrixX3d::Zero(ripple.size(), 3);
  for (Index node = 0; node < rates.rows(); ++node) {
    const auto here = near.row(node);
    if (!(here[energy] > 0))
      continue;
    Vec3 rate = here[even] * Vec3::UnitX();
    // On a surface, each tangent has half of the slopes' energy.
    if (here[slope_energy] > 0)
      rate.tail<2>() = surface.mesh.basis.dim * std::sqrt(here[energy] / here[slope_energy]) *
                       here.tail<3>() * surface.frame(node).rightCols<2>();
    rates.row(node) = std::sqrt(here[answer_energy] / here[energy]) * rate.normalized();
  }
  return rates;
}
} // namespace

BandRates measured_rates(const Surface &surface, const WaveBands &bands, const Values &is_free,
                         const std::function<Values(const Values &)> &response)
{
  BandRates rates;
  rates.in_bands.resize(bands.size());
  for (Index first = 0; first < std::min(n_ripples, bands.size()); ++first) {
    Values ripple = Values::Zero(is_free.size());
    for (Index band = first; band < bands.size(); band += n_ripples)
      ripple += ripple_in_band(surface, bands, band).cwiseProduct(is_free);
    const Matrix parts = bands.split(ripple),
                 answers = bands.split(ripple.isZero(0) ? ripple : response(ripple));
    for (Index band = first; band < bands.size(); band += n_ripples)
      rates.in_bands[band] = fitted_rates(surface, bands, band, parts.col(band), answers.col(band));
  }
  rates.fastest = {surface.mean(rates.in_bands.back().col(0))};
  return rates;
}

bool is_felt(const BandRates &rates, const Values &residual, const Surface &surface)
{
  // Of the residual, for a move by the interface's extent.
  constexpr double least_change = 1e-6;
  return std::any_of(rates.in_bands.begin(), rates.in_bands.end(), [&](const auto &band) {
    return band.cwiseAbs().maxCoeff() * surface.extent() > least_change * largest(residual);
  });
}
} // namespace steadyfront
