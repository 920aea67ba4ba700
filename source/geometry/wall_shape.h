#pragma once

#include "geometry/facets.h"

#include <string>

namespace steadyfront
{
/// The true shape of a boundary: the places where a function of position is zero.
struct WallShape
{
  /// Its distance is infinite if Newton's method finds no such place from the point.
  Facets::Foot foot(const Vec3 &point) const;

  /// The function and its gradient. Several threads may call it at once.
  std::function<std::pair<double, Vec3>(const Vec3 &)> level;
  /// The start of any message about it.
  std::string subject;
  /// The domain's size.
  double size = 1;
  /// Whether it was found in the mesh, whose cells then all but follow it already.
  bool is_from_mesh = false;
};
} // namespace steadyfront
