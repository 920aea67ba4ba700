#include "geometry/elastic_interior.h"

#include <Eigen/LU>

#include <bitset>

namespace steadyfront
{
namespace
{
Points corners_of(const CoarseMesh &coarse, const Block &block, const Points &nodes)
{
  Points corners(3, power(2, coarse.layout.dim));
  for (Index v = 0; v < corners.cols(); ++v)
    corners.col(v) = nodes.col(coarse.node_of_vertex[block.vertices[v]]);
  return corners;
}

/// Near the corners, not on them: a split second-order element may have a straight angle there.
ShapeTable corner_table(const unsigned dim)
{
  const Basis &linear = Basis::get(dim, 1);
  return {linear, 0.02 + 0.96 * linear.nodes.array()};
}

/// Gordon and Hall's interpolation of a node's shift from the boundary of its edge, face or cell.
Vec3 blended_shift(const Basis &basis, const Index node, const unsigned inner_directions,
                   const std::vector<unsigned> &numbers, const Points &shifts)
{
  const unsigned n = basis.degree + 1;
  Vec3 sum = Vec3::Zero();
  for (unsigned snapped = inner_directions; snapped > 0; snapped = (snapped - 1) & inner_directions)
    for (unsigned ends = 0; ends < 8; ++ends) {
      if ((ends & ~snapped) != 0)
        continue;
      CellAddress source{0, basis.digits(node)};
      double weight = std::bitset<3>(snapped).count() % 2 == 1 ? 1 : -1;
      for (unsigned d = 0; d < 3; ++d)
        if (std::bitset<3>(snapped)[d]) {
          const bool upper = std::bitset<3>(ends)[d];
          source.index[d] = upper ? basis.degree : 0;
          weight *= upper ? basis.nodes(d, node) : 1 - basis.nodes(d, node);
        }
      sum += weight * shifts.col(numbers[source.key({n, n, n})]);
    }
  return sum;
}
} // namespace

CornerQuality::CornerQuality(const CoarseMesh &coarse, const Points &nodes)
{
  const Layout &layout = coarse.layout;
  const ShapeTable table = corner_table(layout.dim);
  const Index n_corners = table.values.rows();
  volumes.resize(n_corners *
                 static_cast<Index>(layout.blocks.minus.size() + layout.blocks.plus.size()));
  shapes.resizeLike(volumes);
  Index k = 0;
  for (const Side side : both_sides)
    for (const Block &block : layout.blocks[side]) {
      const Points corners = corners_of(coarse, block, nodes);
      for (Index v = 0; v < n_corners; ++v, ++k) {
        const Eigen::Matrix3d edges = jacobian(corners, table, v, layout.dim);
        volumes[k] = edges.determinant();
        shapes[k] = volumes[k] / std::pow(edges.leftCols(layout.dim).squaredNorm() / layout.dim,
                                          layout.dim / 2.);
      }
    }
}

SparseMatrix direction_matrix(const std::vector<Points> &directions)
{
  Triplets entries;
  Index column = 0;
  for (std::size_t point = 0; point < directions.size(); ++point)
    for (Index k = 0; k < directions[point].cols(); ++k, ++column)
      for (unsigned d = 0; d < 3; ++d)
        if (directions[point](d, k) != 0)
          entries.emplace_back(3 * point + d, column, directions[point](d, k));
  return sparse_matrix(3 * static_cast<Index>(directions.size()), column, entries);
}

ElasticInterior::ElasticInterior(const CoarseMesh &coarse, const SlidingWalls &walls,
                                 const Points &reference, const CornerQuality &original)
    : reference(reference), quality(coarse, reference), coarse(coarse), walls(walls),
      stiffness(assemble(original))
{
  const Layout &layout = coarse.layout;
  std::vector<Points> directions(reference.cols());
  for (const unsigned node : coarse.node_of_vertex)
    directions[node] = range_of(walls.freedom(walls.of_node(node), reference.col(node)));
  for (const Patch &patch : layout.patches)
    for (unsigned v = 0; v < power(2, layout.dim - 1); ++v)
      directions[coarse.node_of_vertex[patch.vertices[v]]] = Points();
  free_directions = direction_matrix(directions);

  SparseMatrix reduced = free_directions.transpose() * (stiffness * free_directions);
  reduced.diagonal() *= 1 + 1e-12; // A part that the interface does not touch could drift.
  using Method = SymmetricSolver::Method;
  solver.emplace(reduced,
                 layout.dim == 3 && reduced.rows() > 3000 ? Method::recycling : Method::cholesky);
}

SparseMatrix ElasticInterior::assemble(const CornerQuality &original) const
{
  const unsigned dim = coarse.layout.dim;
  const ShapeTable table = corner_table(dim);
  const Index n = table.values.rows();
  Triplets entries;
  Matrix local(3 * n, 3 * n);
  Points gradients(3, n);
  Index corner = 0;
  for (const Side side : both_sides)
    for (const Block &block : coarse.layout.blocks[side]) {
      const Points corners = corners_of(coarse, block, reference);
      local.setZero();
      for (Index q = 0; q < n; ++q, ++corner) {
        for (unsigned d = 0; d < 3; ++d)
          gradients.row(d) = table.slopes[d].row(q);
        gradients = jacobian(corners, table, q, dim).inverse().transpose() * gradients;
        const double distortion =
            std::max(1., std::abs(original.shapes[corner] / quality.shapes[corner]));
        for (Index i = 0; i < n; ++i)
          for (Index j = 0; j < n; ++j)
            local.block<3, 3>(3 * i, 3 * j) +=
                distortion * distortion *
                (gradients.col(i).dot(gradients.col(j)) * Eigen::Matrix3d::Identity() +
                 gradients.col(j) * gradients.col(i).transpose());
      }
      const auto row = [&](const Index k) {
        return 3 * Index{coarse.node_of_vertex[block.vertices[k / 3]]} + k % 3;
      };
      for (Index i = 0; i < 3 * n; ++i)
        for (Index j = 0; j < 3 * n; ++j)
          if (i % 3 < dim && j % 3 < dim)
            entries.emplace_back(row(i), row(j), local(i, j));
    }
  return sparse_matrix(reference.size(), reference.size(), entries);
}

Points ElasticInterior::follow(const std::map<unsigned, Vec3> &targets) const
{
  Points shifts = Points::Zero(3, reference.cols());
  for (const auto &[node, target] : targets)
    shifts.col(node) = target - reference.col(node);
  Eigen::Map<Values> flat(shifts.data(), shifts.size());
  if (free_directions.cols() > 0 && !flat.isZero(0)) {
    const Values forces = free_directions.transpose() * (stiffness * flat);
    flat -= free_directions * Values(solver->solve(forces));
  }
  Points nodes = reference + shifts;
  for (const unsigned node : coarse.node_of_vertex)
    if (targets.count(node) == 0)
      nodes.col(node) = walls.projected(walls.of_node(node), nodes.col(node));
  fill_between_vertices(nodes);
  return nodes;
}

void ElasticInterior::fill_between_vertices(Points &nodes) const
{
  const Basis &basis = coarse.basis();
  Points shifts = nodes - coarse.nodes;
  std::vector<bool> is_done(nodes.cols());
  for (unsigned entity_dim = 1; entity_dim <= basis.dim && basis.degree > 1; ++entity_dim)
    for (const Side side : both_sides)
      for (const std::vector<unsigned> &numbers : coarse.block_nodes[side])
        for (Index i = 0; i < basis.size(); ++i) {
          std::bitset<3> is_inner;
          for (unsigned d = 0; d < basis.dim; ++d)
            is_inner[d] = basis.digits(i)[d] % basis.degree != 0;
          const unsigned node = numbers[i];
          if (is_inner.count() != entity_dim || is_done[node])
            continue;
          const Vec3 shift = blended_shift(basis, i, is_inner.to_ulong(), numbers, shifts);
          nodes.col(node) = walls.projected(walls.of_node(node), coarse.nodes.col(node) + shift);
          shifts.col(node) = nodes.col(node) - coarse.nodes.col(node);
          is_done[node] = true;
        }
}
} // namespace steadyfront
