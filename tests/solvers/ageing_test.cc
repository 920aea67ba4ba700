#include "solvers/ageing.h"

#include <gtest/gtest.h>

namespace steadyfront
{
namespace
{
Ageing after_a_first_solve(const unsigned iterations, const double digits)
{
  Ageing ageing;
  EXPECT_TRUE(ageing.is_due());
  ageing.note_renewal();
  EXPECT_EQ(ageing.patience(digits, 200), 200U);
  ageing.note_solve(iterations, digits);
  return ageing;
}

TEST(Ageing, APreconditionerIsKeptUntilItSlowsDown)
{
  Ageing cycle = after_a_first_solve(19, 10);
  cycle.note_solve(24, 10);
  EXPECT_FALSE(cycle.is_due());
  cycle.note_solve(39, 10);
  EXPECT_TRUE(cycle.is_due());
}

TEST(Ageing, OldFactorsNeedNotBeAsFastAsNewOnes)
{
  Ageing factors = after_a_first_solve(1, 14);
  factors.note_solve(9, 10);
  EXPECT_FALSE(factors.is_due());
}

TEST(Ageing, AnOldOneGetsAboutTwiceTheIterations)
{
  EXPECT_NEAR(after_a_first_solve(19, 10).patience(10, 200), 40, 5);
  EXPECT_EQ(after_a_first_solve(99, 1).patience(10, 200), 200U);
}

TEST(Ageing, ALargeDriftEndsIt)
{
  Ageing ageing = after_a_first_solve(9, 10);
  ageing.note_drift(1e-3);
  EXPECT_FALSE(ageing.is_due());
  ageing.note_drift(0.2);
  EXPECT_TRUE(ageing.is_due());
}
} // namespace
} // namespace steadyfront
