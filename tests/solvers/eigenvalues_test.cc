#include "solvers/eigenvalues.h"

#include <gtest/gtest.h>

namespace steadyfront
{
namespace
{
std::optional<Eigen::VectorXcd> largest_of_diagonal(const Values &diagonal, const double tolerance)
{
  return largest_eigenvalues([&](const Values &in) { return Values(diagonal.cwiseProduct(in)); },
                             Values::Ones(diagonal.size()), {3, 10, tolerance});
}

TEST(Eigenvalues, TheLargestAreFoundAtAnySize)
{
  for (const Index n : {1, 2, 5, 300}) {
    const auto found =
        largest_of_diagonal(Values::LinSpaced(n, 1, static_cast<double>(n)).cwiseInverse(), 1e-8);
    ASSERT_TRUE(found) << n;
    ASSERT_EQ(found.value().size(), std::min<Index>(n, 3));
    for (Index k = 0; k < found.value().size(); ++k)
      EXPECT_LT(std::abs(found.value()[k] - 1. / static_cast<double>(k + 1)), 1e-8) << n;
  }
}

TEST(Eigenvalues, NoneIsGivenUnlessItHasConverged)
{
  EXPECT_FALSE(largest_of_diagonal(Values::LinSpaced(5000, 0, 1.5).array().cos(), 1e-13));
}
} // namespace
} // namespace steadyfront
