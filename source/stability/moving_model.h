#pragma once

#include "iteration/front.h"

namespace steadyfront
{
/// The equations that a disturbance of a steady front obeys, written out with the interface's
/// speed.
struct MovingModel
{
  /// With waves they are in 3D, although the front is in 2D.
  MovingModel(const Front &front, bool has_waves);

  const bool has_waves;
  /// The front's, with its stresses as they are typed, and the velocity for that.
  Problem steady;
  Values steady_velocity;

  Equations bulk;
  /// For each part.
  std::vector<Equations> parts;
  std::vector<Values> velocities;
  /// For each wall.
  PerSide<std::vector<std::vector<WallCondition>>> wall_conditions;
  /// For each of the sides' fields, its place among the steady ones of its side. It is -1 for a
  /// flow's new component.
  std::vector<int> steady_places;
};
} // namespace steadyfront
