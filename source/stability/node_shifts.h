#pragma once

#include "stability/mode_numbering.h"

namespace steadyfront
{
/// Where a disturbance's displacements (columns) take the interface's nodes, with three rows for
/// each.
///
/// Ends and junctions move as in a step, and all other nodes along the normal. If an end also moves
/// along the interface, they slide with it, since a lone node that slid would cost an order of
/// accuracy.
SparseMatrix interface_shifts(const Front &front, const std::map<Index, double> &held);

/// How the shifts of a side's nodes follow those of the interface's. The mesh's true motion would
/// fill the matrices, and one that faded within a cell would cost an order.
struct SideShifts
{
  /// For all nodes (rows).
  SparseMatrix by_interface, by_vertices;
  /// Each vertex (rows) takes the mean of its neighbours. Those on walls and on borders between
  /// materials stay.
  SparseMatrix by_neighbours;
};

SideShifts side_shifts(const Front &front, const ModeNumbering &numbering, Side side);

/// The steady gradient of each of a side's unknowns (rows), in the columns of its node's shift.
SparseMatrix steady_gradients(const Front &front, const ModeNumbering &numbering, Side side);
} // namespace steadyfront
