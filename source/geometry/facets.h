#pragma once

#include "geometry/basis.h"

#include <optional>

namespace steadyfront
{
/// A curve or surface made of curved facets, onto which points can be projected.
class Facets
{
public:
  explicit Facets(const Basis &basis) : basis(&basis) {}

  void add(const Points &nodes);
  bool empty() const { return facets.empty(); }

  struct Foot
  {
    Vec3 point, normal;
    /// From the facets as they are. `point` may lie on their continuation beyond an edge.
    double distance;
  };

  Foot nearest(const Vec3 &point) const;

  /// The unit normal of a facet at one of its own points.
  static Vec3 normal(const Basis &basis, const Points &nodes, const Vec3 &point);

private:
  Foot foot_on(const Points &nodes, const Vec3 &point, bool stay_inside) const;

  const Basis *basis;
  std::vector<Points> facets;
  std::vector<std::pair<Vec3, double>> bounding_balls;
};

/// A segment or a triangle, by its columns in a list of points.
struct Simplex
{
  std::array<unsigned, 3> corners;
  bool is_moving;
};

/// A place where a moving simplex crosses another with which it shares no corner, and that other.
std::optional<std::pair<Vec3, Simplex>> find_crossing(const Points &points,
                                                      std::vector<Simplex> simplices, unsigned dim);
} // namespace steadyfront
