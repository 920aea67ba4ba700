#include "iteration/steps/stall_watch.h"

namespace steadyfront
{
namespace
{
/// The iteration has failed after so many steps that have not halved the estimate. One that the
/// mesh cut short counts less, since a long way needs many.
constexpr double full_patience = 30, coarse_patience = 7, weight_of_travel = 0.25,
                 weight_at_rounding = 8;

constexpr unsigned most_collisions = 3;
} // namespace

StallWatch::StallWatch(const bool is_coarse) : patience(is_coarse ? coarse_patience : full_patience)
{
}

void StallWatch::note_estimate(const double estimate)
{
  if (estimate < least_estimate / 2) {
    least_estimate = estimate;
    idle = 0;
  }
}

void StallWatch::note_attempt(const double relative_way)
{
  idle += relative_way < rounding_range ? weight_at_rounding : 1;
}

void StallWatch::note_acceptance(const bool is_blocked)
{
  pressing = is_blocked;
  if (pressing)
    idle -= 1 - weight_of_travel;
}

void StallWatch::note_collision()
{
  if (pressing)
    ++n_collisions;
}

bool StallWatch::is_impatient() const
{
  return idle > patience / 2;
}

bool StallWatch::has_stalled() const
{
  return idle > patience || n_collisions >= most_collisions;
}
} // namespace steadyfront
