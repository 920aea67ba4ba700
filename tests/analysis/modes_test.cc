#include "support/parts.h"

#include "analysis/modes.h"

#include <Eigen/LU>

namespace steadyfront::analysis
{
namespace
{
const std::complex<double> imaginary(0, 1);

/// σ = λ div u I + μ (grad u + grad uᵀ) in the plane, with the normal component first.
Matrix isotropic_solid(const double lambda, const double mu)
{
  Matrix stiffness(4, 4);
  stiffness << lambda + 2 * mu, 0, 0, lambda, 0, mu, mu, 0, 0, mu, mu, 0, lambda, 0, 0,
      lambda + 2 * mu;
  return stiffness;
}

TEST(Modes, AnAnisotropicFieldDecaysAndDrifts)
{
  const Modes modes = decaying_modes({(Matrix(2, 2) << 2, 1, 1, 5).finished()}, Values::Ones(1));
  // The root of 2 μ² + 2 i μ - 5 with a positive real part.
  EXPECT_LT(std::abs(modes.normal_derivatives(0, 0) - (1.5 - 0.5 * imaginary)), 1e-13);
  EXPECT_NEAR(modes.stretch, 1.5, 1e-13);
}

TEST(Modes, ElasticHalfPlanesAndStokesFlowHaveTheirClosedForms)
{
  for (const double sign : {1., -1.}) {
    // Kolosov's constant is 3 - 4 ν, and one where the solid is incompressible.
    const auto closed_form = [&](const double kappa) {
      Eigen::Matrix2cd lean;
      lean << -sign, -imaginary, -imaginary, sign;
      return Eigen::Matrix2cd(sign * Eigen::Matrix2cd::Identity() + lean / kappa);
    };
    const Modes solid = decaying_modes({isotropic_solid(3e9, 1e9), {}, {}, sign}, Values::Ones(1));
    EXPECT_LT((solid.normal_derivatives - closed_form(1.5)).norm(), 1e-12);

    const Values trace = Eigen::Vector4d(1, 0, 0, 1);
    const Modes flow =
        decaying_modes({isotropic_solid(0, 1e-3), -trace, trace, sign}, Values::Ones(1));
    EXPECT_LT((flow.normal_derivatives - closed_form(1)).norm(), 1e-12);
    EXPECT_LT((flow.pressures + 2e-3 * Eigen::RowVector2cd(sign, imaginary)).norm(), 1e-15);
  }
}

TEST(Modes, RandomSystemsInAnyUnitsSolveTheirEquationsAndDecay)
{
  for (unsigned seed = 0; seed < 30; ++seed) {
    const Matrix root = support::random_vector(36, seed).reshaped(6, 6);
    const Values units = Eigen::Vector2d(1, std::pow(10., seed % 9)).replicate(3, 1);
    const Matrix plain = root * root.transpose() + 0.1 * Matrix::Identity(6, 6);
    const Values direction = support::random_vector(2, 100 + seed).normalized();
    const Modes modes = decaying_modes({plain * units.asDiagonal()}, direction);
    const Eigen::Matrix2cd rate = units.head(2).asDiagonal() * modes.normal_derivatives *
                                  units.head(2).cwiseInverse().asDiagonal();

    const std::array<Eigen::Matrix2cd, 3> slopes = {
        rate, imaginary * direction[0] * Eigen::Matrix2cd::Identity(),
        imaginary * direction[1] * Eigen::Matrix2cd::Identity()};
    Eigen::Matrix2cd divergence = Eigen::Matrix2cd::Zero();
    for (Index a = 0; a < 3; ++a)
      for (Index b = 0; b < 3; ++b)
        divergence += plain.block<2, 2>(2 * a, 2 * b) * slopes[a] * slopes[b];
    EXPECT_LT(divergence.norm(), 1e-9) << seed;
    const std::complex<double> mean = rate.trace() / 2.;
    EXPECT_GT(mean.real(), std::abs(std::sqrt(mean * mean - rate.determinant()).real())) << seed;
  }
}

TEST(Modes, AHyperbolicOperatorHasNone)
{
  const Matrix wave = Eigen::Vector2d(1, -2).asDiagonal();
  EXPECT_FALSE(decaying_modes({wave}, Values::Ones(1)).normal_derivatives.allFinite());
}
} // namespace
} // namespace steadyfront::analysis
