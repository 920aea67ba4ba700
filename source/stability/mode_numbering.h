#pragma once

#include "stability/moving_model.h"

namespace steadyfront
{
/// The unknowns of a disturbance and their equations, and the steady fields at all nodes. Every
/// rank has all of it.
///
/// The unknowns are each side's fields and the shifts of its vertices, then η as in a step, the
/// curvatures, and the border. Behind those come what is only needed on the way: the shifts of all
/// nodes, and the changes of functionals and amounts.
class ModeNumbering
{
public:
  ModeNumbering(const Front &front, const MovingModel &model, Index n_border, Index n_sums);

  const unsigned *nodes_of(Side side, const CellAddress &cell) const;
  /// All of a side, whichever rank has them.
  const std::vector<CellAddress> &cells(const Side side) const { return sides[side].cells; }
  Index n_nodes(const Side side) const { return sides[side].steady_fields.rows(); }

  /// `place` counts the moving model's fields on that side.
  Index field(const Side side, const Index node, const Index place) const
  {
    return sides[side].first_field + node * sides[side].n_fields + place;
  }
  /// A field (column) of the moving model on that side, at each node.
  const Matrix &steady_fields(const Side side) const { return sides[side].steady_fields; }

  /// Between these unknowns and the steady problem's, in its global numbering.
  SparseMatrix from_steady() const;

  /// Entry 3 i + d from these on is coordinate d of node i.
  Index first_shift(const Side side) const { return sides[side].first_shift; }
  Index first_interface_shift = 0;
  /// The shifts of a side's vertices are unknowns too. They have the same order, and the vertices
  /// are its first nodes.
  Index first_free_shift(const Side side) const { return sides[side].first_free_shift; }
  Index n_vertices(const Side side) const { return sides[side].n_vertices; }

  Index first_displacement = 0, first_curvature = 0, first_of_border = 0;
  Index n_unknowns = 0, first_sum = 0, n_entries = 0;

private:
  struct SideNodes
  {
    std::vector<CellAddress> cells;
    std::vector<unsigned> cell_nodes;
    /// Of each node's first field, in the steady problem.
    std::vector<std::uint64_t> steady_unknowns;
    std::vector<int> steady_places;
    Matrix steady_fields;
    Index n_fields = 0, first_field = 0, first_shift = 0, first_free_shift = 0, n_vertices = 0;
  };

  void number_nodes(Side side, const Values &all_fields);

  const Dofs &dofs;
  PerSide<SideNodes> sides;
};
} // namespace steadyfront
