// The members of CoarseMesh that deal with the true shapes of walls.

#include "base/text.h"
#include "geometry/coarse_mesh.h"

namespace steadyfront
{
namespace
{
/// A node may lie this share of its face away from its wall's shape.
constexpr double most_misfit = 0.5;

/// What holds a node: true shapes, and the normals of other walls' faces.
struct Holders
{
  std::set<const WallShape *> shapes;
  std::vector<Vec3> normals;
  double face_size = 0;
};

Vec3 on_shapes(const Vec3 &start, const Holders &holders, const unsigned dim)
{
  constexpr int most_rounds = 200;
  constexpr double parallel_cosine = 0.9;
  Vec3 place = start;
  for (int round = 0; round < most_rounds; ++round) {
    const Vec3 before = place;
    for (const WallShape *shape : holders.shapes) {
      const Facets::Foot foot = shape->foot(place);
      if (!(foot.distance < most_misfit * holders.face_size))
        throw InputError(shape->subject + " does not pass through the mesh's node at " +
                         point_text(start.data(), dim) +
                         ". Give the equation of that boundary, with a gradient that is not zero "
                         "on it.");
      place = foot.point;
      for (const Vec3 &normal : holders.normals)
        if (std::abs(normal.dot(foot.normal)) < parallel_cosine)
          place -= normal * normal.dot(place - start);
    }
    if ((place - before).norm() < 1e-14 * holders.face_size)
      break;
  }
  return place;
}
} // namespace

const WallShape *CoarseMesh::shape_of(const int wall) const
{
  for (const auto &[boundary, shape] : description.wall_shapes)
    if (layout.walls[wall].belongs_to(boundary))
      return shape.get();
  return nullptr;
}

void CoarseMesh::put_nodes_on_shapes()
{
  const Basis &on_face = Basis::get(layout.dim - 1, order);
  std::map<unsigned, Holders> held;
  for (const Side side : layout.sides())
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * layout.dim; ++face) {
        const int wall = layout.blocks[side][b].faces[face];
        if (wall < 0)
          continue;
        const std::vector<unsigned> own = face_nodes(side, b, face);
        const Points offsets = nodes(Eigen::all, own).colwise() - nodes.col(own[0]);
        for (Index i = 0; i < on_face.size(); ++i) {
          Holders &holders = held[own[i]];
          holders.face_size = std::max(holders.face_size, offsets.colwise().norm().maxCoeff());
          if (const WallShape *shape = shape_of(wall))
            holders.shapes.insert(shape);
          else
            holders.normals.push_back(Facets::normal(on_face, offsets, on_face.nodes.col(i)));
        }
      }
  for (const auto &[node, holders] : held)
    nodes.col(node) = on_shapes(nodes.col(node), holders, layout.dim);
}
} // namespace steadyfront
