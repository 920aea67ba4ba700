// The members of CoarseMesh that deal with the true shapes of walls.

#include "base/sparse.h"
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

/// Extends the shifts of the nodes that are `is_held` to the others, as in a net of springs.
/// Short springs are the stiffest, so flat cells at a wall move with it.
Points spread_inward(const CoarseMesh &mesh, const Points &shifts, const std::vector<bool> &is_held)
{
  const Index n = mesh.nodes.cols();
  Triplets entries;
  Matrix pulls = Matrix::Zero(n, 3);
  const auto pull = [&](const unsigned node, const unsigned other) {
    if (is_held[node])
      return;
    const double stiffness = 1 / (mesh.nodes.col(node) - mesh.nodes.col(other)).squaredNorm();
    entries.emplace_back(node, node, stiffness);
    if (is_held[other])
      pulls.row(node) += stiffness * shifts.col(other).transpose();
    else
      entries.emplace_back(node, other, -stiffness);
  };
  for (const Side side : mesh.layout.sides())
    for (const std::vector<unsigned> &block : mesh.block_nodes[side])
      for (Index i = 0; i < mesh.basis().size(); ++i)
        for (unsigned d = 0; d < mesh.layout.dim; ++d)
          if (mesh.basis().digits(i)[d] < mesh.order) {
            const unsigned next = block[i + power(mesh.order + 1, d)];
            pull(block[i], next);
            pull(next, block[i]);
          }
  for (Index node = 0; node < n; ++node)
    if (is_held[node])
      entries.emplace_back(node, node, 1);
  const SymmetricSolver springs(sparse_matrix(n, n, entries),
                                SymmetricSolver::Method::conjugate_gradients);
  return shifts + springs.solve(pulls).transpose();
}
} // namespace

const WallShape *CoarseMesh::shape_of(const int wall) const
{
  for (const auto &[boundary, shape] : description.wall_shapes)
    if (layout.walls[wall].belongs_to(boundary))
      return shape.get();
  return nullptr;
}

void CoarseMesh::find_round_boundaries()
{
  std::map<unsigned, std::set<unsigned>> nodes_of_boundary;
  for (const Side side : layout.sides())
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * layout.dim; ++face) {
        const Block &block = layout.blocks[side][b];
        if (block.faces[face] < 0)
          continue;
        // The file has placed neither the middles of triangles nor the nodes within their pieces.
        std::vector<unsigned> placed =
            has_simplices ? std::vector<unsigned>() : face_nodes(side, b, face);
        for (const unsigned vertex : layout.face_vertices(block, face))
          if (parents[vertex].size() < 3)
            placed.push_back(node_of_vertex[vertex]);
        for (const unsigned boundary : layout.walls[block.faces[face]].boundaries)
          if (description.used_boundaries.count(boundary) > 0)
            nodes_of_boundary[boundary].insert(placed.begin(), placed.end());
      }

  const auto has_shape = [&](const unsigned boundary) {
    for (int wall = 0; wall < static_cast<int>(layout.walls.size()); ++wall)
      if (layout.walls[wall].belongs_to(boundary) && shape_of(wall) != nullptr)
        return true;
    return false;
  };
  for (const auto &[boundary, own] : nodes_of_boundary) {
    const std::optional<RoundShape> round =
        RoundShape::through(nodes(Eigen::all, std::vector(own.begin(), own.end())), layout.dim);
    if (!round || has_shape(boundary))
      continue;
    const auto level = [shape = *round](const Vec3 &point) {
      const Vec3 offset = shape.offset_of(point);
      return std::pair(offset.norm() - shape.radius, Vec3(offset.normalized()));
    };
    description.wall_shapes[boundary] = std::make_shared<const WallShape>(WallShape{
        level,
        description.subject + ": the round wall " + in_quotes(layout.boundaries[boundary].name),
        size, true});
  }
}

void CoarseMesh::put_nodes_on_shapes()
{
  const Basis &on_face = Basis::get(layout.dim - 1, order);
  std::map<unsigned, Holders> held;
  std::vector<bool> is_on_outline(nodes.cols());
  for (const Side side : layout.sides())
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * layout.dim; ++face) {
        const int wall = layout.blocks[side][b].faces[face];
        if (wall == inner_face)
          continue;
        const std::vector<unsigned> own = face_nodes(side, b, face);
        for (const unsigned node : own)
          is_on_outline[node] = true;
        if (wall < 0)
          continue;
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
  Points shifts = Points::Zero(3, nodes.cols());
  for (const auto &[node, holders] : held)
    shifts.col(node) = on_shapes(nodes.col(node), holders, layout.dim) - nodes.col(node);
  const bool is_slight = std::all_of(description.wall_shapes.begin(), description.wall_shapes.end(),
                                     [](const auto &entry) { return entry.second->is_from_mesh; });
  nodes +=
      is_slight || description.is_hollow() ? shifts : spread_inward(*this, shifts, is_on_outline);
}
} // namespace steadyfront
