#pragma once

#include "geometry/basis.h"

#include <optional>

namespace steadyfront
{
/// A circle in the plane, or a sphere or a cylinder in space.
struct RoundShape
{
  /// Empty unless the points are more than it takes to fix one, and all lie on it to rounding.
  static std::optional<RoundShape> through(const Points &points, unsigned dim);

  /// From the centre, or from the axis.
  Vec3 offset_of(const Vec3 &point) const
  {
    return point - centre - axis * axis.dot(point - centre);
  }

  /// The largest distance of these points from it.
  double misfit(const Points &points) const;

  /// Only a cylinder has an axis; the others' is zero.
  Vec3 centre, axis;
  double radius;
};
} // namespace steadyfront
