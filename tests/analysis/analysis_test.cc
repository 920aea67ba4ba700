#include "support/support.h"

#include <steadyfront/analysis/analysis.h>

#include <random>

namespace steadyfront::analysis
{
namespace
{
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Columns in the paper's order: (T+, T-, P, s).
Conditions porous_medium(const double kp, const double km)
{
  Conditions g{{Side::plus, Side::minus, Side::plus, Side::minus},
               MatrixXd::Zero(5, 4),
               MatrixXd::Zero(5, 4)};
  g.dirichlet.topRows(3) << 0, 0, 0, 1, 1, -1, 0, 0, 0, 1, -1, 0;
  g.neumann.bottomRows(2) << kp, -km, 0, 1, 0, -1, 1, -1;
  return g;
}

class Analysis : public testing::Test
{
protected:
  double uniform(const double low, const double high)
  {
    return std::uniform_real_distribution<>(low, high)(random);
  }

  MatrixXd random_matrix(const Eigen::Index rows, const Eigen::Index columns)
  {
    return MatrixXd::NullaryExpr(rows, columns, [&] { return uniform(-1, 1); });
  }

  Conditions random_conditions(const int neumann_rank, const bool separated)
  {
    Conditions g = porous_medium(1, 1);
    g.neumann = random_matrix(5, 4);
    g.dirichlet = random_matrix(5, 4);
    g.neumann.bottomRows(5 - neumann_rank).setZero();
    g.dirichlet.topRows(neumann_rank) *= separated ? 0 : 1;
    return g;
  }

  /// The four allowed operations, with rows and fields scaled from 1e-6 to 1e6.
  void disguise(Conditions &g, VectorXd &fluxes)
  {
    const auto scales = [&](const Eigen::Index n) {
      return VectorXd((6 * std::log(10.) * random_matrix(n, 1).array()).exp());
    };
    const MatrixXd rows =
        scales(5).asDiagonal() * (random_matrix(5, 5) + 3 * MatrixXd::Identity(5, 5));
    for (const auto &[to, from] : {std::pair(0, 2), {2, 0}, {1, 3}, {3, 1}}) {
      const double factor = uniform(-1, 1);
      g.neumann.col(to) += factor * g.neumann.col(from);
      g.dirichlet.col(to) += factor * g.dirichlet.col(from);
      fluxes[from] -= factor * fluxes[to];
    }
    const VectorXd units = scales(4);
    g.neumann = rows * g.neumann * units.asDiagonal();
    g.dirichlet = rows * g.dirichlet * units.asDiagonal();
    fluxes = fluxes.cwiseQuotient(units);
    if (random() % 2 == 0) {
      std::rotate(g.sides.begin(), g.sides.begin() + 1, g.sides.end());
      g.neumann *= -1;
      fluxes *= -1;
    }
  }

  std::mt19937 random{2};
};

TEST_F(Analysis, ReproducesThePapersExample)
{
  for (int trial = 0; trial < 50; ++trial) {
    const double kp = uniform(0.1, 10), km = uniform(0.1, 10), q1 = uniform(-1, 1),
                 q2 = uniform(-1, 1);
    const Conditions g = porous_medium(kp, km);
    EXPECT_EQ(classify(g).letter, "C");
    EXPECT_TRUE(classify(g).separated);

    MatrixXd null_space(3, 8);
    null_space << km / kp, 1, 1, 0, 0, 0, 0, 0, -1 / kp, 0, 1, 1, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1,
        0;
    EXPECT_LT((base_solutions(g).basis - null_space.transpose()).norm(), 1e-12);

    const VectorXd fluxes = (q1 * null_space.row(0) + q2 * null_space.row(1)).head(4);
    const double criterion = (kp - km) * q1 + (2 + kp + km) * q2;
    for (const Eigen::Index n_tangents : {1, 2}) {
      const VectorXd wave = 5 * random_matrix(n_tangents, 1);
      const double alpha = wave.norm(), sum = kp + km;
      const std::vector<Polynomial> w = left_null_vector(g);
      const std::array<double, 5> expected = {(sum + 2) / sum * alpha, -2 * kp / sum * alpha,
                                              -alpha, -2 / sum, 1};
      for (std::size_t i = 0; i < 5; ++i)
        EXPECT_NEAR(evaluate(w[i], alpha) / evaluate(w[4], alpha), expected[i], 1e-11);
      EXPECT_NEAR(evaluate(well_posedness_term(g, fluxes), alpha) / evaluate(w[4], alpha),
                  2 * alpha * criterion / sum, 1e-10);
      const auto rate = [&](const int row) {
        return growth_rate(g, VectorXd::Unit(5, row), fluxes, MatrixXd::Zero(4, n_tangents), wave)
            .real();
      };
      EXPECT_NEAR(rate(4), 2 * alpha * criterion / sum, 1e-10);
      EXPECT_NEAR(rate(0), 2 * criterion / (sum + 2), 1e-10);
    }
  }
}

TEST_F(Analysis, ClassAndRootsSurviveTheAllowedOperationsAndScaling)
{
  for (int trial = 0; trial < 400; ++trial) {
    const int rank = 1 + trial % 4;
    const bool separated = trial % 8 < 4;
    Conditions g = random_conditions(rank, separated);
    VectorXd fluxes = random_matrix(4, 1);
    const std::vector<double> roots = positive_roots(well_posedness_term(g, fluxes));
    disguise(g, fluxes);
    EXPECT_EQ(classify(g).letter, std::string(1, "DCBA"[rank - 1])) << trial;
    EXPECT_EQ(classify(g).separated, separated || rank == 1) << trial;
    const std::vector<double> same_roots = positive_roots(well_posedness_term(g, fluxes));
    ASSERT_EQ(same_roots.size(), roots.size()) << trial;
    for (std::size_t k = 0; k < roots.size(); ++k)
      EXPECT_NEAR(same_roots[k] / roots[k], 1, 1e-6);
  }
}

TEST_F(Analysis, AVanishingTermStaysZeroInAnyDisguise)
{
  for (int trial = 0; trial < 100; ++trial) {
    const double kp = uniform(0.1, 10), km = uniform(0.1, 10), q1 = 2 + kp + km, q2 = km - kp;
    Conditions g = porous_medium(kp, km);
    VectorXd fluxes = Eigen::Vector4d((km * q1 - q2) / kp, q1, q1 + q2, q2);
    disguise(g, fluxes);
    EXPECT_THAT(well_posedness_term(g, fluxes), testing::IsEmpty()) << trial;
  }
}

TEST_F(Analysis, TheStatedOperationsReachTheNormalForm)
{
  for (int trial = 0; trial < 40; ++trial) {
    const Conditions g = trial == 0 ? porous_medium(2, 3) : random_conditions(1 + trial % 4, false);
    const std::optional<NormalForm> form = normal_form(g);
    ASSERT_TRUE(form) << trial;
    MatrixXd reached(5, 8);
    reached << (form->sides_swapped ? -1 : 1) * g.neumann * form->field_operations,
        g.dirichlet * form->field_operations;
    EXPECT_LT((form->row_operations * reached - form->matrix).norm(), 1e-9 * form->matrix.norm());
    if (classify(g).letter == "A") {
      EXPECT_EQ(form->matrix(4, 5), 0);
    }
  }
}

TEST_F(Analysis, SomeMatricesHaveNoNormalForm)
{
  // Class B's form needs Dirichlet rows that reach both sides; these are both on the plus side.
  Conditions g = random_conditions(3, false);
  g.dirichlet.bottomRows(2) << 1, 0, 0, 0, 0, 0, 1, 0;
  EXPECT_EQ(classify(g).letter, "B");
  EXPECT_FALSE(normal_form(g));
}

TEST_F(Analysis, ATangentialFluxMakesWavesDrift)
{
  // u = 0 as the residual and u_n given, on the minus side: λ = u_n + i u_t sign(α).
  const Conditions g{{Side::minus}, Eigen::Vector2d(0, 1), Eigen::Vector2d(1, 0)};
  const auto rate = growth_rate(g, Eigen::Vector2d(1, 0), VectorXd::Constant(1, -2),
                                MatrixXd::Constant(1, 1, 3), VectorXd::Constant(1, 7));
  EXPECT_LT(std::abs(rate - std::complex<double>(-2, 3)), 1e-13);
}

TEST_F(Analysis, FindsSimpleAndDoubleRoots)
{
  // α (α + 1) (α - 2)² (α - 5)
  EXPECT_THAT(positive_roots({0, -20, 4, 15, -8, 1}),
              testing::ElementsAre(testing::DoubleNear(2, 1e-9), testing::DoubleNear(5, 1e-9)));
}
} // namespace
} // namespace steadyfront::analysis
