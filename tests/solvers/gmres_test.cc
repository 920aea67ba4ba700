#include "solvers/gmres.h"

#include <gtest/gtest.h>

namespace steadyfront
{
TEST(Gmres, DoesNotStandStillWhenItsBasisLosesOrthogonality)
{
  // Without the outlier, each iteration gains more than half a digit.
  Values eigenvalues = Values::LinSpaced(2000, 0.5, 1.5);
  eigenvalues[0] = 1e7;
  Values vector = Values::Ones(eigenvalues.size());
  const KrylovResult result =
      solve_gmres([&](const ConstView &in, View out) { out = eigenvalues.cwiseProduct(in); },
                  vector, MPI_COMM_SELF, 1e-14, 200, 200);
  EXPECT_LE(result.error, 1e-14);
  EXPECT_LE(result.iterations, 45U);
  EXPECT_LT((vector - eigenvalues.cwiseInverse()).cwiseAbs().maxCoeff(), 1e-8);
}
} // namespace steadyfront
