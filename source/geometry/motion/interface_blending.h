#pragma once

#include "geometry/coarse_mesh.h"

namespace steadyfront
{
/// Bends the blocks of a coarse mesh onto an interface that is finer or of higher degree than
/// they are. The gap on each face or edge of the interface fades linearly across its blocks.
class InterfaceBlending
{
public:
  InterfaceBlending(const CoarseMesh &coarse, const InterfaceMesh &mesh);

  void cell_points(Side side, const CellAddress &cell, const Resolution &resolution,
                   const Points &coarse_nodes, const Points &interface_points, Points &nodes) const;

  /// For each cell along a block, what turns the block's nodes on a line into the cell's.
  const std::vector<Matrix> &restrictions_for(const Resolution &resolution) const;

  /// Whether the block is one cell, whose nodes are among the coarse mesh's.
  bool keeps_nodes(Side side, unsigned block, const Resolution &resolution) const;

private:
  bool is_whole_block(const Resolution &resolution) const;
  /// A face or an edge of a block that lies on the interface.
  struct Piece
  {
    /// 0 or 1 in the directions in which the piece is fixed, and -1 in those along it.
    Vec3 fixed;
    unsigned patch;
    /// The block's point x on the piece is the patch's point origin + axes x.
    Vec3 origin;
    Eigen::Matrix3d axes;
    /// An edge that several of the block's faces already cover counts negatively.
    double multiplicity;
  };

  void add_edges();

  /// Adds the piece's share to the nodes of a cell. All are offsets from `origin`. `block` has the
  /// block's nodes, or the cell's unbent ones if it is the only cell.
  void blend(const Piece &piece, const CellAddress &cell, const Index3 &cells, const Basis &basis,
             const Points &block, const Points &interface_points, const Vec3 &origin,
             Points &nodes) const;

  const CoarseMesh &coarse;
  const InterfaceMesh &mesh;
  PerSide<std::vector<std::vector<Piece>>> pieces;
  /// By the count of cells in each direction, and the degree.
  mutable std::map<std::pair<unsigned, unsigned>, std::vector<Matrix>> restrictions;
};
} // namespace steadyfront
