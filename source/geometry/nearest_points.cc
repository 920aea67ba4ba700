#include "geometry/nearest_points.h"

#include <nanoflann.hpp>

namespace steadyfront
{
namespace
{
/// A result set for nanoflann, whose names these are. Its distances are squares.
struct Visitor
{
  double worstDist() const
  {
    // nanoflann leaves out points at the very reach, and rounds otherwise than we do.
    return reach * reach * (1 + 1e-12) + std::numeric_limits<double>::min();
  }

  bool addPoint(const double square, const std::size_t index)
  {
    if (const double distance = std::sqrt(square); distance <= reach)
      reach = visit(index, distance);
    return true;
  }

  static bool full() { return true; }
  static void sort() {}

  double reach;
  const std::function<double(std::size_t, double)> &visit;
};
} // namespace

struct NearestPoints::Tree
{
  explicit Tree(std::vector<Vec3> given) : points(std::move(given)), index(3, *this) {}

  std::size_t kdtree_get_point_count() const { return points.size(); }
  double kdtree_get_pt(const std::size_t k, const Index axis) const { return points[k][axis]; }
  template <typename Box>
  bool kdtree_get_bbox(Box &) const
  {
    return false;
  }

  const std::vector<Vec3> points;
  nanoflann::KDTreeSingleIndexAdaptor<nanoflann::L2_Simple_Adaptor<double, Tree>, Tree, 3> index;
};

NearestPoints::NearestPoints(const std::vector<Vec3> &points)
    : tree(points.empty() ? nullptr : std::make_shared<const Tree>(points))
{
}

void NearestPoints::search(const Vec3 &place, const double reach,
                           const std::function<double(std::size_t, double)> &visit) const
{
  Visitor visitor{reach, visit};
  if (tree)
    tree->index.findNeighbors(visitor, place.data(), {});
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
