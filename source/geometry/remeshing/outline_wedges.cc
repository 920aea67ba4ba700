// The members of Outline that deal with places where the interface is tangent to a wall.

#include "geometry/remeshing/outline.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
constexpr double widest_wedge = M_PI / 3;
} // namespace

std::vector<unsigned> Outline::arm(const unsigned junction, const unsigned first_segment,
                                   const std::size_t most_points) const
{
  std::vector<unsigned> result = {segments[first_segment].other_end(junction)};
  unsigned segment = first_segment;
  while (result.size() < most_points && !is_junction(result.back())) {
    const std::vector<unsigned> &both = points[result.back()].segments;
    segment = both[0] == segment ? both[1] : both[0];
    result.push_back(segments[segment].other_end(result.back()));
  }
  return result;
}

void Outline::open_wedge(const unsigned tip, const unsigned free, const unsigned wall)
{
  const std::vector<unsigned> free_arm = arm(tip, free, one_element),
                              wall_arm = arm(tip, wall, one_element);
  const Vec3 &start = points[tip].place;
  // From the wall's point that is as far from the tip.
  const auto angle_of = [&](const unsigned point) {
    const Vec3 ray = points[point].place - start;
    Vec3 wall_ray = Vec3::Zero();
    for (std::size_t k = 0; k < wall_arm.size() && wall_ray.norm() < ray.norm(); ++k)
      wall_ray = points[wall_arm[k]].place - start;
    return std::atan2(wall_ray.cross(ray)[2], wall_ray.dot(ray));
  };
  const double whole = angle_of(free_arm.back()), least = least_wedge_share * whole;
  if (std::abs(whole) > widest_wedge || is_junction(free_arm.back()))
    return;
  for (const unsigned point : free_arm)
    if (const double lack = least - angle_of(point); lack * whole > 0)
      points[point].place =
          start + Eigen::AngleAxisd(lack, Vec3::UnitZ()) * (points[point].place - start);
}

/// Where the interface lies along a border's continuation, no normal velocity moves their junction.
/// So that jumps ahead to where the two part, and leaves a thin film behind.
void Outline::extend_border(const unsigned tip, const unsigned ahead, const unsigned behind,
                            const unsigned border)
{
  constexpr double parting_slope = 0.1, film_slope = 0.05;
  const Vec3 start = points[tip].place,
             along = (start - points[segments[border].other_end(tip)].place).normalized();
  const Vec3 wedge = points[arm(tip, behind, one_element).back()].place - start;
  if (-wedge.normalized().dot(along) < std::cos(widest_wedge))
    return;
  const Vec3 across = (wedge - wedge.dot(along) * along).normalized();
  const auto offset = [&](const unsigned point) { return Vec3(points[point].place - start); };

  const std::vector<unsigned> front = arm(tip, ahead, points.size());
  const auto parted = std::find_if(front.begin(), front.end(), [&](const unsigned point) {
    return offset(point).dot(along) <= 0 ||
           offset(point).dot(across) < -parting_slope * offset(point).dot(along);
  });
  if (parted == front.begin() || parted == front.end())
    return;
  const double jump = offset(*(parted - 1)).dot(along);
  const Vec3 end = start + jump * along, rest = points[*parted].place - end;
  points[tip].place = end;
  const auto n_passed = static_cast<int>(parted - front.begin());
  for (int k = 0; k < n_passed; ++k)
    points[front[k]].place = end + (k + 1.) / (n_passed + 1) * rest;
  for (const unsigned point : arm(tip, behind, points.size())) {
    const double lack = film_slope * jump - offset(point).dot(across);
    if (lack <= 0 || is_junction(point))
      break;
    points[point].place += lack * across;
  }
}

void Outline::open_wedges()
{
  for (unsigned tip = 0; tip < points.size(); ++tip)
    for (const unsigned wall : points[tip].segments) {
      if (segments[wall].wall < 0)
        continue;
      const std::optional<unsigned> leaving = on_interface(tip, true),
                                    arriving = on_interface(tip, false);
      if (leaving && arriving) {
        extend_border(tip, *leaving, *arriving, wall);
        extend_border(tip, *arriving, *leaving, wall);
      }
      for (const std::optional<unsigned> &free : {leaving, arriving})
        if (free)
          open_wedge(tip, *free, wall);
    }
}
} // namespace steadyfront
