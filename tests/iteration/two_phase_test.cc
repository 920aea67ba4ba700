#include "support/support.h"

#include <cmath>

namespace support
{
namespace
{
/// The front's height and temperature, by Runge-Kutta in the saturation from the bottom to zero.
/// No mass flows, and the heat flux is q everywhere.
std::array<double, 2> column_by_quadrature(const double q, const double s0)
{
  const double kappa = 1e-12, h = 2.258e6, m_over_r = 0.018016 / 8.314;
  const auto slopes = [&](const double s, const double t) {
    const double p = 101325 * std::exp(h * m_over_r * (1 / 373.15 - 1 / t)),
                 dp = p * h * m_over_r / (t * t);
    const double vapour = m_over_r * p / t * kappa / 1.2e-5 * std::pow(1 - s, 3) * dp,
                 mobility = 1000 * kappa / 2.938e-4 * s * s * s;
    const double dpc = -0.05878 * std::sqrt(0.35 / kappa) *
                       (1.417 - 2 * 2.120 * (1 - s) + 3 * 1.263 * (1 - s) * (1 - s));
    const double dt_ds = mobility * dpc / (vapour + mobility * dp);
    return std::array<double, 2>{dt_ds * (1.13 + h * vapour) / q, dt_ds};
  };
  const int n = 1000;
  const double step = -s0 / n;
  std::array<double, 2> state = {0, 373.15};
  for (int i = 0; i < n; ++i) {
    const double s = s0 + i * step;
    const auto a = slopes(s, state[1]), b = slopes(s + step / 2, state[1] + step / 2 * a[1]);
    const auto c = slopes(s + step / 2, state[1] + step / 2 * b[1]),
               d = slopes(s + step, state[1] + step * c[1]);
    for (std::size_t k = 0; k < 2; ++k)
      state[k] += step / 6 * (a[k] + 2 * b[k] + 2 * c[k] + d[k]);
  }
  return state;
}

TEST(TwoPhase, TheQuadratureGivesThePublishedFront)
{
  EXPECT_NEAR(column_by_quadrature(500, 0.5)[0], 0.247071935, 1e-9);
  EXPECT_NEAR(column_by_quadrature(500, 0.5)[1], 374.0062746, 1e-7);
}

TEST(TwoPhase, TheColumnMatchesQuadratureFromStartsAFifthOff)
{
  for (const double q : {450, 500, 700, 900})
    for (const double s0 : {0.3, 0.4, 0.5})
      for (const double factor : {0.8, 1.2}) {
        const auto [height, temperature] = column_by_quadrature(q, s0);
        const Table table =
            solved(example("two_phase_column"),
                   {"--constant=q=" + digits(q), "--constant=s0=" + digits(s0),
                    "Geometry/Initial interface = " + digits(std::min(factor * height, 0.297))})
                .interface();
        EXPECT_NEAR(table.at("y")[0] / height, 1, 1e-3) << q << " " << s0;
        EXPECT_NEAR(table.at("Tm")[0], temperature, 0.01);
      }
}

TEST(TwoPhase, TheUnevenVersionConvergesAndBalancesHeatAndMass)
{
  std::vector<double> volumes;
  for (const char *cells :
       {"Geometry/Cells = 8, 8", "Geometry/Cells = 16, 16", "Geometry/Cells = 32, 32"}) {
    const auto run = solved(example("two_phase_uneven"), {cells});
    volumes.push_back(run["/volumes/minus"]);
    const double heat = -run["/fluxes/Tp/top"], evaporation = heat / 2.258e6;
    EXPECT_NEAR(heat, 1.3 * 500 * 0.6, 1e-6);
    EXPECT_NEAR(run["/fluxes/Tm/bottom"], heat, 1e-6 * heat);
    EXPECT_NEAR(run["/fluxes/w/bottom"] + run["/fluxes/P/top"], 0, 1e-6 * evaporation);
    EXPECT_THAT(contents(run.directory / "solution-minus-0000.vtu"),
                HasSubstr("Name=\"saturation\""));
  }
  EXPECT_LT(std::abs(volumes[2] - volumes[1]), std::abs(volumes[1] - volumes[0]) / 2);
}
} // namespace
} // namespace support
