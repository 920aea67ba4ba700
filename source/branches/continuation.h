#pragma once

#include "branches/sensitivities.h"

#include <steadyfront/sweep.h>

namespace steadyfront
{
struct BranchSettings : SweepSettings
{
  /// The first and longest step, as a change of the constant.
  double longest_step() const { return step.value_or((to - from) / 10); }

  /// The velocity whose leading growth rate is wanted, in a model without a speed.
  std::optional<Values> physical_velocity = std::nullopt;
  /// Whether the constant changes the geometry. The only points are then the stops and the folds.
  bool moves_walls = false;
};

struct GrowthRate
{
  std::optional<double> rate;
  /// Why there is none, although the sweep has a speed or a physical velocity.
  std::string obstacle;
  std::optional<Stability> modes = std::nullopt;
};

struct SweepPoint
{
  double constant = 0;
  bool is_fold = false;
  /// Counts the folds and turns that came before.
  unsigned branch = 0;
  unsigned solves = 0;
  GrowthRate growth;
  std::optional<double> error_estimate = {};
  /// Those of the estimate and the audit.
  std::vector<std::string> warnings = {};
  /// See measure_quantities(). The errors may be empty.
  Values numbers = {}, number_errors = {};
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

/// Its functions are called with the front in place, and may throw Interruption.
class BranchObserver
{
public:
  virtual ~BranchObserver() = default;
  virtual void observe(const SweepPoint &point) = 0;
  virtual void note_event(const SweepEvent &event) = 0;

  /// From here, the sweep could start again.
  virtual void note_course(const Course &course) = 0;
};

/// Follows a steady front through folds, by pseudo-arclength continuation. A remeshing replaces the
/// front. Throws Failure if the branch is lost, or if a point fails its audit.
void follow_branch(std::unique_ptr<Front> &front, const ProblemFamily &family,
                   BranchSettings settings, Course course, BranchObserver &observer);

/// Of a front that is not on a branch: the leading growth rate of its modes, or else of any
/// physical velocity.
GrowthRate growth_of(Front &front, const BranchSettings &settings);
} // namespace steadyfront
