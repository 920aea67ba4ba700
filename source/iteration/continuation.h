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
  std::optional<double> error_estimate = {};
  /// Those of the estimate and the audit.
  std::vector<std::string> warnings = {};
};

/// How far a sweep has come. It outlasts a remeshing, and a checkpoint holds it.
struct Course
{
  double constant = 0;
  /// Whether the constant is moving toward the end of its range, as a sign.
  double way = 1;
  /// The constant of the last point and the longest next step, as shares of the range.
  double last_announced = 0, length = 1e9;
  unsigned branch = 0, last_branch = 0, n_points = 0, counted_solves = 0;
};

/// Both functions are called with the front in place, and may throw Interruption.
class BranchObserver
{
public:
  virtual ~BranchObserver() = default;
  virtual void observe(const SweepPoint &point) = 0;
  /// From here, the sweep could start again.
  virtual void note_course(const Course &course) = 0;
};

/// The problem at a value of the constant, on a geometry.
using ProblemFamily = std::function<Problem(double, const std::shared_ptr<const Geometry> &)>;

/// Follows a steady front through folds, by pseudo-arclength continuation. A remeshing replaces the
/// front. Throws Failure if the branch is lost, or if a point fails its audit.
void follow_branch(std::unique_ptr<Front> &front, const ProblemFamily &family,
                   const SweepSettings &settings, Course course, BranchObserver &observer);

/// The leading growth rate of the sweep's physical velocity, if it has one.
GrowthRate physical_rate(Front &front, const SweepSettings &settings);
} // namespace steadyfront
