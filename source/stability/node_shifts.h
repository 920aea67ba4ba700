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

/// How the shifts of a side's nodes (rows) follow those of the interface's. They keep to walls and
/// to borders between materials. The mesh's true motion would fill the matrices.
struct SideShifts
{
  /// They fade within one cell.
  SparseMatrix by_interface;
  /// At degree 1 that would cost an order. Each node off the interface then takes these shares of
  /// its neighbours' shifts.
  SparseMatrix by_neighbours = {};
};

SideShifts side_shifts(const Front &front, const ModeNumbering &numbering, Side side);

/// The steady gradient of each of a side's unknowns (rows), in the columns of its node's shift.
SparseMatrix steady_gradients(const Front &front, const ModeNumbering &numbering, Side side);
} // namespace steadyfront
