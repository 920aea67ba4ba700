#pragma once

#include "geometry/motion/sliding_walls.h"

namespace steadyfront
{
/// Bends cells onto the walls whose true shapes are known. The gap on each face or edge of such a
/// wall fades linearly across its blocks.
class WallBlending
{
public:
  WallBlending(const CoarseMesh &coarse, const SlidingWalls &walls);

  bool bends(const Side side, const unsigned block) const { return pieces[side].count(block) > 0; }

  /// `unbent` gives the nodes of any cell of the same block.
  void cell_points(Side side, const CellAddress &cell, const Resolution &resolution,
                   const std::function<void(const CellAddress &, Points &)> &unbent,
                   Points &nodes) const;

private:
  /// A face or an edge of a block that lies on such a wall.
  struct Piece
  {
    /// 0 or 1 in the directions in which the piece is fixed, and -1 in those along it.
    Vec3 fixed;
    /// An edge that several of the block's faces already cover counts negatively.
    double multiplicity;
  };

  void add_edges();
  Vec3 gap_at(const std::vector<unsigned> &block, const Vec3 &foot, const Vec3 &place) const;

  const CoarseMesh &coarse;
  const SlidingWalls &walls;
  /// By block.
  PerSide<std::map<unsigned, std::vector<Piece>>> pieces;
};
} // namespace steadyfront
