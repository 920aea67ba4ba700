#include "iteration/steps/stall_watch.h"

#include <algorithm>

namespace steadyfront
{
namespace
{
/// The iteration has failed after so many steps that have not halved the estimate. One that the
/// mesh cut short counts less, since a long way needs many.
constexpr double full_patience = 30, coarse_patience = 7, weight_of_travel = 0.25,
                 weight_at_rounding = 8;

/// A coarse mesh only gives a start, so it must do better than halve it to be worth more steps.
constexpr double full_gain = 2, coarse_gain = 4;

constexpr unsigned most_collisions = 3;

/// New meshes can follow a neck for ever as it closes, while the velocity grows without bound.
constexpr unsigned most_doublings = 4;
} // namespace

StallWatch::StallWatch(const bool is_coarse)
    : patience(is_coarse ? coarse_patience : full_patience),
      least_gain(is_coarse ? coarse_gain : full_gain)
{
}

void StallWatch::note_mesh(const double velocity)
{
  n_doublings = velocity > 2 * first_velocity ? n_doublings + 1 : 0;
  first_velocity = velocity;
  least_estimate = INFINITY;
  idle = 0;
  n_collisions = 0;
  pressing = false;
}

void StallWatch::note_estimate(const double estimate)
{
  if (estimate < least_estimate / least_gain) {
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

void StallWatch::note_step_back(const double residual)
{
  least_residual_back = std::min(least_residual_back, residual);
}

bool StallWatch::is_blowing_up() const
{
  return n_doublings >= most_doublings;
}

bool StallWatch::is_impatient() const
{
  return idle > patience / 2;
}

bool StallWatch::has_stalled() const
{
  return idle > patience || n_collisions >= most_collisions || is_blowing_up();
}
} // namespace steadyfront
