#pragma once

#include "geometry/basis.h"

#include <functional>

namespace steadyfront
{
/// A k-d tree. Boost's R-tree would add ten seconds to the build of each file that uses it.
class NearestPoints
{
public:
  NearestPoints() = default;
  explicit NearestPoints(const std::vector<Vec3> &points);

  /// Shows `visit` the points within `reach` of a place, nearer ones first as far as that is cheap.
  /// It returns the reach for the rest.
  void search(const Vec3 &place, double reach,
              const std::function<double(std::size_t, double)> &visit) const;

  /// The nearest point within `reach`, or -1.
  Index nearest(const Vec3 &place, double reach = INFINITY) const;

private:
  struct Entry
  {
    Vec3 point;
    std::size_t index;
    Index axis;
  };

  void split(std::size_t first, std::size_t last);
  void search(std::size_t first, std::size_t last, const Vec3 &place, double &reach,
              const std::function<double(std::size_t, double)> &visit) const;

  /// The middle entry of each range divides it along its axis.
  std::vector<Entry> entries;
};
} // namespace steadyfront
