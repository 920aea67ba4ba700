#include "discretization/side_numbering.h"

#include "geometry/side_mesh.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>

namespace steadyfront
{
namespace
{
template <int dim>
void distribute(SideNumbering &numbering, const Layout &layout, const Side side,
                const Resolution &resolution, MPI_Comm comm)
{
  const auto mesh = std::make_shared<SideMesh<dim>>(layout, side, resolution, comm);
  const dealii::FE_Q<dim> element(resolution.degree);
  dealii::DoFHandler<dim> dof_handler(mesh->triangulation);
  dof_handler.distribute_dofs(element);

  const std::vector<unsigned> lexicographic = element.get_poly_space_numbering_inverse();
  std::vector<dealii::types::global_dof_index> indices(lexicographic.size());
  numbering.cell_nodes.reserve(mesh->owned_cells.size() * indices.size());
  for (const auto &[cell, address] : mesh->owned_cells) {
    typename dealii::DoFHandler<dim>::active_cell_iterator(&mesh->triangulation, cell->level(),
                                                           cell->index(), &dof_handler)
        ->get_dof_indices(indices);
    numbering.cells.push_back(address);
    for (const unsigned i : lexicographic)
      numbering.cell_nodes.push_back(indices[i]);
  }
  const std::uint64_t n_owned = dof_handler.n_locally_owned_dofs();
  auto &starts = numbering.rank_starts;
  starts.assign(dealii::Utilities::MPI::n_mpi_processes(comm) + 1, 0);
  MPI_Allgather(&n_owned, 1, MPI_UINT64_T, starts.data() + 1, 1, MPI_UINT64_T, comm);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  numbering.mesh = mesh;
}
} // namespace

SideNumbering::SideNumbering(const Layout &layout, const Side side, const Resolution &resolution,
                             MPI_Comm comm)
{
  (layout.dim == 2 ? distribute<2> : distribute<3>)(*this, layout, side, resolution, comm);
}
} // namespace steadyfront
