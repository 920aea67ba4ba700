#pragma once

#include <steadyfront/stability.h>

namespace steadyfront
{
/// Each member means what the parameter of the same name does.
struct SweepSettings
{
  /// The sweep ends when the constant leaves the range between these.
  double from = 0, to = 1;
  /// Empty for a tenth of the range.
  std::optional<double> step = std::nullopt;
  std::vector<double> stops = {};
  unsigned maximum_points = 200;
  /// As `Follow = branch`.
  bool follows_branch = false;
  /// For a model that uses Formula::speed().
  StabilitySettings stability = {};
};

/// A place on a branch where the number of growing modes changes.
struct SweepEvent
{
  enum class Kind { fold, branch, hopf };

  Kind kind = Kind::fold;
  double value = 0, wave = 0, frequency = 0;
};

struct SweepResult
{
  struct Point
  {
    double value = 0;
    /// Counts the folds and turns that came before.
    unsigned branch = 0;
    bool is_fold = false;
    /// It has no history.
    Result steady;
    /// Empty unless the model uses Formula::speed().
    std::optional<Stability> stability;
  };

  /// "converged", or the reason why the sweep has ended early, which `message` explains.
  std::string status, message;
  std::vector<Point> points;
  std::vector<SweepEvent> events;
};
} // namespace steadyfront
