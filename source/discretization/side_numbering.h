#pragma once

#include "geometry/layout.h"

#include <mpi.h>

#include <any>

namespace steadyfront
{
/// deal.II's numbering of a scalar field on one side's triangulation.
struct SideNumbering
{
  SideNumbering() = default;
  SideNumbering(const Layout &layout, Side side, const Resolution &resolution, MPI_Comm comm);

  std::vector<CellAddress> cells;
  /// For each owned cell, its nodes in the order of the Basis.
  std::vector<std::uint64_t> cell_nodes;
  /// Where each rank's nodes start, and where the last rank's end.
  std::vector<std::uint64_t> rank_starts;
  /// A std::shared_ptr to the SideMesh<dim>.
  std::any mesh;
};
} // namespace steadyfront
