#include "geometry/side_mesh.h"

namespace steadyfront
{

template <int dim>
SideMesh<dim>::SideMesh(const Layout &layout, const Side side, const Resolution &resolution,
                        const std::optional<MPI_Comm> comm)
    : triangulation(comm
                        ? std::make_unique<dealii::parallel::distributed::Triangulation<dim>>(*comm)
                        : std::make_unique<dealii::Triangulation<dim>>())
{
  // Every rank holds the coarse cells, so take out all the factors of two that the counts share.
  Index3 coarse = resolution.cells(side, dim);
  unsigned refinements = 0;
  for (; std::all_of(coarse.begin(), coarse.begin() + dim, [](unsigned n) { return n % 2 == 0; });
       ++refinements)
    for (unsigned d = 0; d < dim; ++d)
      coarse[d] /= 2;

  const Index3 counts = {coarse[0] + 1, coarse[1] + 1, dim == 3 ? coarse[2] + 1 : 1};
  std::vector<unsigned> lattice(std::size_t{counts[0]} * counts[1] * counts[2]);
  std::vector<dealii::Point<dim>> vertices;
  std::vector<dealii::CellData<dim>> cells;
  std::vector<CellAddress> addresses;
  LatticeNumbering numbering;
  for (unsigned b = 0; b < layout.blocks[side].size(); ++b) {
    const Block &block = layout.blocks[side][b];
    for (std::size_t k = 0; k < lattice.size(); ++k) {
      const CellAddress corner{b, unravel(k, counts)};
      lattice[k] = numbering(block.vertices.data(), dim, corner.index, coarse);
      if (lattice[k] < vertices.size())
        continue;
      const Values weights = Basis::get(dim, 1).values(corner.block_point(Vec3::Zero(), coarse));
      dealii::Point<dim> &vertex = vertices.emplace_back();
      for (Index v = 0; v < weights.size(); ++v)
        for (unsigned d = 0; d < dim; ++d)
          vertex[d] += weights[v] * layout.vertices[block.vertices[v]][d];
    }
    for (std::size_t k = 0; k < std::size_t{coarse[0]} * coarse[1] * coarse[2]; ++k) {
      addresses.push_back({b, unravel(k, coarse)});
      dealii::CellData<dim> &cell = cells.emplace_back();
      for (unsigned v = 0; v < cell.vertices.size(); ++v) {
        CellAddress corner{0, addresses.back().index};
        for (unsigned d = 0; d < dim; ++d)
          corner.index[d] += (v >> d) & 1U;
        cell.vertices[v] = lattice[corner.key(counts)];
      }
    }
  }
  triangulation->create_triangulation(vertices, cells, dealii::SubCellData());
  triangulation->refine_global(refinements);
  for (const auto &cell : triangulation->cell_iterators_on_level(0))
    collect(cell, addresses[cell->index()]);
}

template <int dim>
void SideMesh<dim>::collect(const typename dealii::Triangulation<dim>::cell_iterator &cell,
                            const CellAddress &address)
{
  if (cell->is_active() && cell->is_locally_owned())
    owned_cells.push_back({cell, address});
  for (unsigned c = 0; c < cell->n_children(); ++c) {
    CellAddress child = address;
    for (unsigned d = 0; d < dim; ++d)
      child.index[d] = 2 * address.index[d] + ((c >> d) & 1U);
    collect(cell->child(c), child);
  }
}

template class SideMesh<2>;
template class SideMesh<3>;
} // namespace steadyfront
