#pragma once

#include "base/dense.h"

#include <deque>
#include <functional>

namespace steadyfront
{
/// Anderson acceleration of x ← x + P r(x). It keeps the raw residuals, so P may change.
class Anderson
{
public:
  /// `length` is the distance over which the problem stops looking linear.
  explicit Anderson(const double length = 1) : length(length) {}

  void record(const Values &position, const Values &residual, const Values &plain_step);
  void rescale(const std::function<Values(const Values &)> &plain_step_for);
  void clear() { history.clear(); }

  /// The accelerated step from a position at which the plain step is known.
  Values step(const Values &position, const Values &plain_step);

  /// Forgets all but the newest point if the last step did far worse than the history promised.
  void review(const Values &new_plain_step);

  double length;

private:
  struct Entry
  {
    Values position, residual, plain_step;
  };
  std::deque<Entry> history;
  double promised = 0, started_from = 0;
};
} // namespace steadyfront
