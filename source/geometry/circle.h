#pragma once

#include "geometry/basis.h"

#include <optional>

namespace steadyfront
{
/// In the plane.
struct Circle
{
  /// Empty unless there are more than three points, and all lie on one circle to rounding.
  static std::optional<Circle> through(const Points &points);

  /// The largest distance of these points from it.
  double misfit(const Points &points) const;

  Vec3 centre;
  double radius;
};
} // namespace steadyfront
