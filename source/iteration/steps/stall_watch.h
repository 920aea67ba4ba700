#pragma once

#include <cmath>

namespace steadyfront
{
/// Below this share of the domain, Newton's method gains digits in each step unless it has met the
/// rounding error.
constexpr double rounding_range = 1e-7;

/// Says when an iteration has stopped making progress.
class StallWatch
{
public:
  /// A mesh that only leads to a finer one is given up sooner.
  explicit StallWatch(bool is_coarse = false);

  /// The theory's way to go, at a new place.
  void note_estimate(double estimate);

  /// `relative_way` is what is left, as a share of the domain.
  void note_attempt(double relative_way);

  /// `is_blocked` if the mesh has cut short a step that went with the velocity.
  void note_acceptance(bool is_blocked);

  /// A step with the velocity has tangled the mesh.
  void note_collision();

  /// Whether the velocity drives the interface further than the mesh can go.
  bool is_pressing() const { return pressing; }
  bool is_impatient() const;
  bool has_stalled() const;

private:
  double patience;
  /// Weighted steps since the estimate last halved.
  double idle = 0, least_estimate = INFINITY;
  unsigned n_collisions = 0;
  bool pressing = false;
};
} // namespace steadyfront
