#pragma once

#include "base/dense.h"

#include <functional>
#include <memory>
#include <vector>

namespace steadyfront
{
/// Searches among points, with nanoflann's k-d tree.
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
  struct Tree;
  /// Null without points.
  std::shared_ptr<const Tree> tree;
};
} // namespace steadyfront
