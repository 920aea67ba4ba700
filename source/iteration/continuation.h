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

struct GrowthRate
{
  std::optional<double> rate;
  /// Why there is none, although the sweep has a physical velocity.
  std::string obstacle;
};

struct SweepPoint
{
  double constant = 0;
  bool is_fold = false;
  /// Counts the folds that came before.
  unsigned branch = 0;
  unsigned solves = 0;
  GrowthRate growth;
};

/// The problem at a value of the constant, on a geometry.
using ProblemFamily = std::function<Problem(double, const std::shared_ptr<const Geometry> &)>;

/// Follows a steady front through folds, by pseudo-arclength continuation. `report` sees the front
/// at each point; a remeshing replaces it. Throws Failure if the branch is lost.
void follow_branch(std::unique_ptr<Front> &front, const ProblemFamily &family,
                   const SweepSettings &settings,
                   const std::function<void(const SweepPoint &)> &report);

/// The leading growth rate of the sweep's physical velocity, if it has one.
GrowthRate physical_rate(Front &front, const SweepSettings &settings);
} // namespace steadyfront
