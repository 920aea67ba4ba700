#pragma once

#include "geometry/layout.h"

#include <deal.II/distributed/tria.h>
#include <deal.II/grid/tria_description.h>

namespace steadyfront
{
/// One side's triangulation, distributed over the ranks on its own.
template <int dim>
class SideMesh
{
public:
  /// Without a communicator it is serial, which spares a large mesh file p4est's set-up. The cells
  /// come in the same order as on one rank.
  SideMesh(const Layout &layout, Side side, const Resolution &resolution,
           std::optional<MPI_Comm> comm);

  struct Cell
  {
    typename dealii::Triangulation<dim>::active_cell_iterator iterator;
    CellAddress address;
  };

  std::unique_ptr<dealii::Triangulation<dim>> triangulation;
  std::vector<Cell> owned_cells;

private:
  void collect(const typename dealii::Triangulation<dim>::cell_iterator &cell,
               const CellAddress &address);
};
} // namespace steadyfront
