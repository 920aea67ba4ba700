#pragma once

#include "geometry/facets.h"
#include "geometry/remeshing/remeshing.h"

namespace steadyfront
{
using Triangle = std::array<unsigned, 3>;
/// Its ends in rising order.
using Edge = std::pair<unsigned, unsigned>;

inline Edge edge_of(const Triangle &triangle, const unsigned k)
{
  return std::minmax(triangle[k], triangle[(k + 1) % 3]);
}

/// Second-order triangles on the walls and the interface of a 3D mesh.
struct Skin
{
  struct Face
  {
    /// In either order.
    Triangle corners;
    /// Faces of different kinds never mix.
    unsigned kind;
    bool is_interface;
    /// It stays as it is.
    bool is_frozen = false;
  };

  std::vector<Vec3> vertices;
  std::vector<Face> faces;
  std::map<Edge, Vec3> middles;
};

/// The shape of a skin, as smooth patches and the curves between them.
class SkinShape
{
public:
  explicit SkinShape(const Skin &skin);

  Vec3 on_patch(const unsigned patch, const Vec3 &point) const
  {
    return patches[patch].nearest(point).point;
  }

  Vec3 on_curve(unsigned curve, const Vec3 &point) const;

  std::vector<unsigned> patch_of_face;
  /// The edges between patches. A crease in the interface is none, since it is about to go.
  std::map<Edge, unsigned> curve_of_edge;
  /// The vertices at which curves end or turn sharply.
  std::set<unsigned> corners;

private:
  void find_curves(const Skin &skin, const std::vector<Edge> &edges);

  std::vector<Facets> patches;
  /// Parabolas, by their ends and then their middles.
  std::vector<std::vector<std::array<Vec3, 3>>> curves;
};

/// The same shape in triangles that are well shaped and near the local sizes. Vertices that are no
/// longer used stay in the list.
Skin remeshed_skin(const Skin &skin, const LocalSizes &sizes);
} // namespace steadyfront
