#include "support/parts.h"

#include "iteration/local_model.h"
#include "iteration/steps/stall_watch.h"
#include "iteration/steps/step_size.h"

namespace steadyfront
{
namespace
{
/// Linearly implicit Euler on ds/dt = -atan(s), where Newton's method diverges from |s| > 1.4.
/// Returns the number of steps, or -1.
int steps_on_arctangent(double s)
{
  StepSize size{first_damping(std::abs(std::atan(s)), 0.1, 10)};
  for (int steps = 0; steps < 60; ++steps) {
    const double residual = std::atan(s), slope = 1 / (1 + s * s);
    if (std::abs(residual) < 1e-12)
      return steps;
    const double whole = -residual / (slope + size.damping);
    Trial trial{size.damping, std::min(1., size.longest / std::abs(whole))};
    const double move = trial.fraction * whole;
    trial.length = std::abs(move);
    trial.gain = std::abs(std::atan(s + move) / residual);
    trial.misfit = std::abs((std::atan(s + move) - residual - slope * move) / residual);
    const bool stands = is_acceptable(trial, 1e-12);
    size = stands ? after_acceptance(size, trial) : after_refusal(size, trial);
    s += stands ? move : 0;
  }
  return -1;
}

TEST(StepSize, LeadsToTheRootFromWhereNewtonsMethodDiverges)
{
  for (const double start : Values(30 * support::random_vector(200, 7))) {
    EXPECT_GE(steps_on_arctangent(start), 0) << start;
    EXPECT_LE(steps_on_arctangent(start), 25) << start;
  }
}

TEST(StepSize, AStepAgainstTheVelocityMustGainMuch)
{
  Trial trial;
  trial.length = 1;
  trial.misfit = 0.1;
  trial.gain = 0.8;
  EXPECT_TRUE(is_acceptable(trial, 1e-6));
  trial.is_with_the_velocity = false;
  EXPECT_FALSE(is_acceptable(trial, 1e-6));
  trial.gain = 0.1;
  EXPECT_TRUE(is_acceptable(trial, 1e-6));
  trial.misfit = NAN;
  EXPECT_FALSE(is_acceptable(trial, 1e-6));
}

TEST(StepSize, StepsAgainstTheVelocityMustNotGoRound)
{
  Trial trial;
  trial.length = 1;
  trial.is_with_the_velocity = false;
  trial.gain = trial.misfit = 0.4;
  trial.share_of_best = 0.5;
  EXPECT_TRUE(is_acceptable(trial, 1e-6));
  trial.share_of_best = 2;
  EXPECT_FALSE(is_acceptable(trial, 1e-6));
  trial.gain = trial.misfit = 0.01;
  EXPECT_TRUE(is_acceptable(trial, 1e-6));
}

TEST(StepSize, TheWayLeftIsAGeometricSeriesOnlyAfterASoundStep)
{
  Trial trial;
  trial.length = 0.09;
  trial.gain = 0.1;
  EXPECT_NEAR(way_left(trial, 0.5, 5, 0), 0.01, 1e-15);
  trial.is_solved = false;
  EXPECT_EQ(way_left(trial, 0.5, 5, 0), 0.5);
}

int attempts_until_stall(const double gain, const double relative_way, const bool is_blocked)
{
  StallWatch watch;
  int attempts = 0;
  for (double estimate = 1; !watch.has_stalled() && attempts < 1000; ++attempts) {
    watch.note_attempt(relative_way);
    watch.note_acceptance(is_blocked);
    estimate *= gain;
    watch.note_estimate(estimate);
  }
  return attempts;
}

TEST(StallWatch, WaitsForProgressAndTravelButNotForRounding)
{
  EXPECT_EQ(attempts_until_stall(0.9, 0.1, false), 1000);
  const int idle = attempts_until_stall(1, 0.1, false);
  EXPECT_LT(idle, 40);
  EXPECT_GT(attempts_until_stall(1, 0.1, true), 3 * idle);
  EXPECT_LT(attempts_until_stall(1, 1e-12, false), idle / 4);
}

TEST(StallWatch, GivesUpOnAVelocityThatGrowsFromMeshToMesh)
{
  StallWatch watch;
  for (const double velocity : {1., 3., 9., 2., 5., 11., 30.}) {
    watch.note_mesh(velocity);
    EXPECT_FALSE(watch.has_stalled());
  }
  watch.note_mesh(100);
  EXPECT_TRUE(watch.has_stalled());
  EXPECT_TRUE(watch.is_pressing());
}

TEST(StepScaling, GivesTheWayToAPlaneFront)
{
  const support::fs::path file = support::written(support::scratch("plane.prm"), R"(
    subsection Model
      set Minus fields = u
      set Interface conditions = value: u = 1; u_n = 1
      set Boundary conditions = bottom: u = 0
    end
    subsection Geometry
      set Extent = 1, 2
      set Cells = 6, 2
      set Initial interface = 1.01
    end)");
  const auto front = support::front_of(support::input_of(file));
  front->solve_first({});
  const LocalModel model(*front);
  EXPECT_LT(largest(model.scaling()(front->traces().residual).array() + 0.01), 1e-4);
}
} // namespace
} // namespace steadyfront
