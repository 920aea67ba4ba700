#pragma once

#include "base/parallel.h"
#include "geometry/layout.h"

namespace steadyfront
{
using Numbers = std::vector<std::uint64_t>;

/// A numbering of a scalar field on one side's triangulation.
struct SideNumbering
{
  SideNumbering() = default;

  /// deal.II's, for degree 2. It has one node on each vertex, edge, face and cell.
  SideNumbering(const Layout &layout, Side side, const Resolution &resolution, MPI_Comm comm);

  /// From that, the numbering for any degree, at a fraction of deal.II's cost.
  SideNumbering with_basis(const Basis &basis, MPI_Comm comm) const;

  /// Turns the node numbers into those that their owners have in `owned`.
  void renumber(const Numbers &owned, MPI_Comm comm);

  std::vector<CellAddress> cells;
  /// For each owned cell, its nodes in the order of the Basis.
  Numbers cell_nodes;
  /// Where each rank's nodes start, and where the last rank's end.
  Numbers rank_starts;
};

/// Gets `width` numbers for each key from the rank that holds them. Collective.
Numbers ask(const Numbers &keys, std::size_t width,
            const std::function<std::size_t(std::uint64_t)> &holder,
            const std::function<const std::uint64_t *(std::uint64_t)> &answer, MPI_Comm comm);
} // namespace steadyfront
