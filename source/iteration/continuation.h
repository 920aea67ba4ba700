#pragma once

#include "iteration/find_interface.h"

namespace steadyfront
{
struct SweepSettings
{
  /// The sweep ends when the constant leaves the range between its first value and `to`.
  double from = 0, to = 1;
  /// The first and longest step, as a change of the constant.
  double step = 0.1;
  unsigned maximum_points = 200;
  /// Values of the constant to hit exactly, each time the branch passes them.
  std::vector<double> stops;
  /// The velocity whose leading growth rate is wanted.
  std::optional<Values> physical_velocity;
};

struct SweepPoint
{
  double constant = 0;
  bool is_fold = false;
  /// Counts the folds that came before.
  unsigned branch = 0;
  unsigned solves = 0;
  std::optional<double> growth_rate;
};

/// Follows a steady front through folds, by pseudo-arclength continuation. `report` sees the front
/// at each point. Throws Failure if the branch is lost.
void follow_branch(Front &front, const std::function<Problem(double)> &problem_at,
                   const SweepSettings &settings,
                   const std::function<void(const SweepPoint &)> &report);
} // namespace steadyfront
