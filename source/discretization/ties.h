#pragma once

#include "base/dense.h"

#include <vector>

namespace steadyfront
{
/// An unknown on the interface that follows others, because their nodes stand in one place.
struct Tie
{
  Index follower;
  std::vector<Index> leaders;
  /// Its change for a unit change of each leader, and the share of its equation that each takes.
  Values weights, shares;
};

using Ties = std::vector<Tie>;

/// Adds each follower's equation to its leaders', and leaves zero in its place.
inline void hand_over(const Ties &ties, Eigen::Ref<Values> equations)
{
  for (const Tie &tie : ties) {
    equations(tie.leaders) += tie.shares * equations[tie.follower];
    equations[tie.follower] = 0;
  }
}

inline void follow_leaders(const Ties &ties, Values &change)
{
  for (const Tie &tie : ties)
    change[tie.follower] = tie.weights.dot(change(tie.leaders));
}
} // namespace steadyfront
