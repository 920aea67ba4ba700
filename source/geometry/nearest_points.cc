#include "geometry/nearest_points.h"

namespace steadyfront
{
NearestPoints::NearestPoints(const std::vector<Vec3> &points)
{
  for (const Vec3 &point : points)
    entries.push_back({point, entries.size(), 0});
  split(0, entries.size());
}

void NearestPoints::split(const std::size_t first, const std::size_t last)
{
  if (last - first < 2)
    return;
  Vec3 low = entries[first].point, high = low;
  for (std::size_t k = first; k < last; ++k) {
    low = low.cwiseMin(entries[k].point);
    high = high.cwiseMax(entries[k].point);
  }
  Index axis = 0;
  (high - low).maxCoeff(&axis);
  const std::size_t middle = (first + last) / 2;
  std::nth_element(
      entries.data() + first, entries.data() + middle, entries.data() + last,
      [axis](const Entry &a, const Entry &b) { return a.point[axis] < b.point[axis]; });
  entries[middle].axis = axis;
  split(first, middle);
  split(middle + 1, last);
}

void NearestPoints::search(const std::size_t first, const std::size_t last, const Vec3 &place,
                           double &reach,
                           const std::function<double(std::size_t, double)> &visit) const
{
  if (first == last)
    return;
  const std::size_t middle = (first + last) / 2;
  const Entry &entry = entries[middle];
  const double beyond = place[entry.axis] - entry.point[entry.axis];
  search(beyond < 0 ? first : middle + 1, beyond < 0 ? middle : last, place, reach, visit);
  if (const double distance = (place - entry.point).norm(); distance <= reach)
    reach = visit(entry.index, distance);
  if (std::abs(beyond) <= reach)
    search(beyond < 0 ? middle + 1 : first, beyond < 0 ? last : middle, place, reach, visit);
}

void NearestPoints::search(const Vec3 &place, double reach,
                           const std::function<double(std::size_t, double)> &visit) const
{
  search(0, entries.size(), place, reach, visit);
}

Index NearestPoints::nearest(const Vec3 &place, const double reach) const
{
  Index best = -1;
  search(place, reach, [&](const std::size_t index, const double distance) {
    best = static_cast<Index>(index);
    return distance;
  });
  return best;
}
} // namespace steadyfront
