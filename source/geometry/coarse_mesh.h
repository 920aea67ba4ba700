#pragma once

#include "geometry/geometry.h"

#include <set>

namespace steadyfront
{
/// An unstructured mesh as a reader finds it: cells in any order and orientation.
struct RawMesh
{
  struct Cell
  {
    Side side = Side::minus;
    std::array<unsigned, 8> vertices{};
    /// In the order of Basis::get(dim, order).
    Points nodes;
    /// For each face, its indices in `boundaries`.
    std::array<std::set<unsigned>, 6> groups;
  };

  unsigned dim = 2;
  unsigned order = 1;
  std::vector<Cell> cells;
  std::vector<Boundary> boundaries;
  /// With cells on one side only, the boundaries that move.
  std::set<unsigned> free_boundaries;
  /// The start of any message about the mesh.
  std::string subject;
};

/// A geometry whose blocks are the cells of an unstructured mesh.
class CoarseMesh : public Geometry
{
public:
  /// Cells of a side that `has_side` leaves out only serve to find the interface.
  /// Throws InputError if the sides do not meet or do not match.
  CoarseMesh(RawMesh raw, const PerSide<bool> &has_side);

  std::unique_ptr<MeshMotion> start(const InterfaceMesh &mesh,
                                    const std::vector<bool> &has_conditions) const override;

  const Basis &basis() const { return Basis::get(layout.dim, order); }

  /// The nodes of one face of a block.
  std::vector<unsigned> face_nodes(Side side, unsigned block, unsigned face) const;

  unsigned order;
  Points nodes;
  PerSide<std::vector<std::vector<unsigned>>> block_nodes;
  std::vector<unsigned> node_of_vertex;

private:
  void classify_faces(const RawMesh &raw, std::vector<Block> &blocks);
  void number_nodes(const RawMesh &raw, const std::vector<Block> &blocks,
                    const PerSide<bool> &has_side);
};
} // namespace steadyfront
