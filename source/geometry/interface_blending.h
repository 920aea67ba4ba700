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

private:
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

  const CoarseMesh &coarse;
  const InterfaceMesh &mesh;
  PerSide<std::vector<std::vector<Piece>>> pieces;
  mutable Values weights;
  /// By a cell's place in its block, the counts of cells and the degree: what turns the block's
  /// nodes into the cell's.
  mutable std::map<std::array<unsigned, 5>, Matrix> restrictions;
  mutable Points block;
};
} // namespace steadyfront
