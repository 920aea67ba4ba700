#pragma once

#include <cmath>

namespace steadyfront
{
/// Below this share of the domain, Newton's method gains digits in each step unless it has met the
/// rounding error.
constexpr double rounding_range = 1e-7;

/// Says when an iteration has stopped making progress. One watch serves through all remeshings.
class StallWatch
{
public:
  /// A mesh that only leads to a finer one is given up sooner.
  explicit StallWatch(bool is_coarse = false);

  /// The largest residual velocity, at the start of each mesh.
  void note_mesh(double velocity);

  /// The theory's way to go, at a new place.
  void note_estimate(double estimate);

  /// `relative_way` is what is left, as a share of the domain.
  void note_attempt(double relative_way);

  /// `is_blocked` if the mesh has cut short a step that went with the velocity.
  void note_acceptance(bool is_blocked);

  /// A step with the velocity has tangled the mesh.
  void note_collision();

  /// A step against the velocity has stood, and left this residual.
  void note_step_back(double residual);
  /// The least of those.
  double best_step_back() const { return least_residual_back; }

  /// Whether the velocity drives the interface further than the mesh can go.
  bool is_pressing() const { return pressing || is_blowing_up(); }
  bool is_impatient() const;
  bool has_stalled() const;

private:
  bool is_blowing_up() const;

  double patience, least_gain;
  /// Weighted steps since the estimate last halved.
  double idle = 0, least_estimate = INFINITY;
  double first_velocity = INFINITY, least_residual_back = INFINITY;
  /// The second counts the meshes in a row that began with twice the velocity of the one before.
  unsigned n_collisions = 0, n_doublings = 0;
  bool pressing = false;
};
} // namespace steadyfront
