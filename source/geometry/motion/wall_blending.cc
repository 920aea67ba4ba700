#include "geometry/motion/wall_blending.h"

namespace steadyfront
{
WallBlending::WallBlending(const CoarseMesh &coarse, const SlidingWalls &walls)
    : coarse(coarse), walls(walls)
{
  if (coarse.description.wall_shapes.empty())
    return;
  const Layout &layout = coarse.layout;
  for (const Side side : layout.sides())
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * layout.dim; ++face)
        if (const int wall = layout.blocks[side][b].faces[face];
            wall >= 0 && coarse.shape_of(wall) != nullptr) {
          Vec3 fixed = Vec3::Constant(-1);
          fixed[face / 2] = face % 2;
          pieces[side][b].push_back({fixed, 1});
        }
  if (layout.dim == 3)
    add_edges();
}

void WallBlending::add_edges()
{
  const auto is_shaped = [&](const int wall) {
    return wall >= 0 && coarse.shape_of(wall) != nullptr;
  };
  std::set<std::pair<unsigned, unsigned>> edges;
  for (const SlidingWalls::Face &face : walls.faces)
    for (unsigned k = 0; k < 8 && is_shaped(face.wall); ++k)
      edges.emplace(face.vertices[k % 4], face.vertices[(k % 4) ^ (1U + k / 4)]);
  for (const Side side : coarse.layout.sides())
    for (unsigned b = 0; b < coarse.layout.blocks[side].size(); ++b)
      for (unsigned k = 0; k < 24; ++k) {
        const Block &block = coarse.layout.blocks[side][b];
        const unsigned start = k % 8, along = k / 8, end = start | (1U << along);
        if (edges.count({block.vertices[start], block.vertices[end]}) == 0)
          continue;
        Piece edge{unit_corner(start), 1};
        edge.fixed[along] = -1;
        for (unsigned d = 0; d < 3; ++d)
          if (d != along && is_shaped(block.faces[2 * d + ((start >> d) & 1U)]))
            edge.multiplicity -= 1;
        if (edge.multiplicity != 0)
          pieces[side][b].push_back(edge);
      }
}

/// `foot` is the block's own point, which tells on which walls the place must stay.
Vec3 WallBlending::gap_at(const std::vector<unsigned> &block, const Vec3 &foot,
                          const Vec3 &place) const
{
  const Values weights = Basis::get(coarse.layout.dim, 1).values(foot);
  std::vector<unsigned> between;
  for (unsigned v = 0; v < weights.size(); ++v)
    if (weights[v] > 1e-12)
      between.push_back(block[coarse.basis().corner(v)]);
  if (between.size() == 1)
    return Vec3::Zero();
  return walls.projected(walls.shared_by(between), place) - place;
}

void WallBlending::cell_points(const Side side, const CellAddress &cell,
                               const Resolution &resolution,
                               const std::function<void(const CellAddress &, Points &)> &unbent,
                               Points &nodes) const
{
  const Basis &basis = Basis::get(coarse.layout.dim, resolution.degree);
  const Index3 cells = resolution.cells(side, basis.dim);
  const unsigned n = basis.degree + 1;
  unbent(cell, nodes);
  Points at_wall;
  for (const Piece &piece : pieces[side].at(cell.block)) {
    CellAddress outermost = cell;
    for (unsigned d = 0; d < basis.dim; ++d)
      if (piece.fixed[d] >= 0)
        outermost.index[d] = piece.fixed[d] > 0 ? cells[d] - 1 : 0;
    unbent(outermost, at_wall);

    std::map<Index, Vec3> gaps;
    for (Index i = 0; i < basis.size(); ++i) {
      const Vec3 point = cell.block_point(basis.nodes.col(i), cells);
      const Vec3 foot = (piece.fixed.array() < 0).select(point, piece.fixed);
      CellAddress below{0, basis.digits(i)};
      for (unsigned d = 0; d < basis.dim; ++d)
        if (piece.fixed[d] >= 0)
          below.index[d] = piece.fixed[d] > 0 ? basis.degree : 0;
      const auto [gap, is_new] = gaps.try_emplace(static_cast<Index>(below.key({n, n, n})));
      if (is_new)
        gap->second = gap_at(coarse.block_nodes[side][cell.block], foot, at_wall.col(gap->first));
      nodes.col(i) += piece.multiplicity * (1 - (point - foot).array().abs()).prod() * gap->second;
    }
  }
}
} // namespace steadyfront
