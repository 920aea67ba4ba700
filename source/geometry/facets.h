#pragma once

#include "geometry/interface_mesh.h"
#include "geometry/nearest_points.h"

#include <optional>

namespace steadyfront
{
/// A curve or surface made of curved facets, onto which points can be projected.
class Facets
{
public:
  explicit Facets(const Basis &basis) : basis(&basis) {}

  Facets(const InterfaceMesh &mesh, const Points &points);

  void add(const Points &nodes);
  bool empty() const { return facets.empty(); }

  struct Foot
  {
    Vec3 point, normal;
    /// From the facets as they are. `point` may lie on their continuation beyond an edge.
    double distance;
    /// The nearest facet, and its own point that is nearest.
    Index facet = 0;
    Vec3 place = Vec3::Zero();
  };

  /// Among the facets that `accepts` takes by their number, if it is given. The distance is
  /// infinite if none is within `reach`.
  Foot nearest(const Vec3 &point, double reach = INFINITY,
               const std::function<bool(std::size_t)> &accepts = nullptr) const;

  /// The unit normal of a facet at one of its own points.
  static Vec3 normal(const Basis &basis, const Points &nodes, const Vec3 &point);

private:
  Foot foot_on(const Points &nodes, const Vec3 &target, bool stay_inside) const;

  const Basis *basis;
  std::vector<Points> facets;
  /// Of the balls around the facets.
  std::vector<Vec3> centres;
  std::vector<double> radii;
  double largest_radius = 0;
  mutable std::optional<NearestPoints> tree;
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
