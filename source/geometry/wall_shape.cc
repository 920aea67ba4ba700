#include "geometry/wall_shape.h"

namespace steadyfront
{
Facets::Foot WallShape::foot(const Vec3 &point) const
{
  // After a step this short, Newton's method has all digits.
  constexpr double last_step = 1e-9;
  constexpr int most_iterations = 30;
  Vec3 place = point;
  for (int iteration = 0; iteration < most_iterations && place.allFinite(); ++iteration) {
    const auto [value, gradient] = level(place);
    const Vec3 step = value / gradient.squaredNorm() * gradient;
    place -= step;
    if (step.norm() <= last_step * size)
      return {place, gradient.normalized(), (place - point).norm()};
  }
  return {point, Vec3::Zero(), INFINITY};
}
} // namespace steadyfront
