#include "discretization/side_numbering.h"

#include "geometry/side_mesh.h"

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/fe_q.h>

namespace steadyfront
{
namespace
{
Numbers starts_of_ranks(const std::uint64_t n_owned, MPI_Comm comm)
{
  Numbers starts(n_ranks(comm) + 1);
  MPI_Allgather(&n_owned, 1, MPI_UINT64_T, starts.data() + 1, 1, MPI_UINT64_T, comm);
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return starts;
}

/// From the numbering of all cells. deal.II numbers cell after cell, so the nodes that a run of
/// cells is the first to touch are a run too.
void keep_own_share(SideNumbering &numbering, MPI_Comm comm)
{
  const auto [first, n_own] = own_share_of(static_cast<Index>(numbering.cells.size()), comm);
  const auto per_cell = static_cast<Index>(numbering.cell_nodes.size() / numbering.cells.size());
  const auto nodes = numbering.cell_nodes.begin();
  const auto touched_before = [&](const Index cell) {
    return cell == 0 ? 0 : 1 + *std::max_element(nodes, nodes + cell * per_cell);
  };
  numbering.rank_starts =
      starts_of_ranks(touched_before(first + n_own) - touched_before(first), comm);
  numbering.cell_nodes = Numbers(nodes + first * per_cell, nodes + (first + n_own) * per_cell);
  numbering.cells =
      std::vector(numbering.cells.begin() + first, numbering.cells.begin() + first + n_own);
}

template <int dim>
void distribute(SideNumbering &numbering, const Layout &layout, const Side side,
                const Resolution &resolution, MPI_Comm comm)
{
  // Every rank holds all cells of an unrefined mesh file anyway, and they are in order of place.
  // p4est would take longer to share them out than all the rest.
  const bool is_serial = n_ranks(comm) == 1 || resolution.cells(side, dim) == Index3{1, 1, 1};
  const SideMesh<dim> mesh(layout, side, resolution,
                           is_serial ? std::nullopt : std::optional(comm));
  static const dealii::FE_Q<dim> element(2);
  dealii::DoFHandler<dim> dof_handler(*mesh.triangulation);
  dof_handler.distribute_dofs(element);

  const std::vector<unsigned> lexicographic = element.get_poly_space_numbering_inverse();
  std::vector<dealii::types::global_dof_index> indices(lexicographic.size());
  numbering.cell_nodes.reserve(mesh.owned_cells.size() * indices.size());
  for (const auto &[cell, address] : mesh.owned_cells) {
    typename dealii::DoFHandler<dim>::active_cell_iterator(mesh.triangulation.get(), cell->level(),
                                                           cell->index(), &dof_handler)
        ->get_dof_indices(indices);
    numbering.cells.push_back(address);
    for (const unsigned i : lexicographic)
      numbering.cell_nodes.push_back(indices[i]);
  }
  if (is_serial)
    keep_own_share(numbering, comm);
  else
    numbering.rank_starts = starts_of_ranks(dof_handler.n_locally_owned_dofs(), comm);
}

/// The nodes inside one vertex, edge, face or cell.
struct CellPart
{
  /// Puts their numbers among the cell's. On an edge or a face they start at the corner with the
  /// lowest number and run toward the next lowest, so that all cells around it agree.
  void number(const std::uint64_t *own, const std::uint64_t first, const unsigned n,
              std::uint64_t *cell_nodes) const
  {
    if (nodes.size() <= 1 || is_interior) {
      for (std::size_t k = 0; k < nodes.size(); ++k)
        cell_nodes[nodes[k]] = first + k;
      return;
    }
    const auto corner = [&](const unsigned k) {
      return own[(k % 2 == 1 ? strides[0] : -strides[0]) + (k / 2 == 1 ? strides[1] : -strides[1])];
    };
    unsigned origin = 0;
    for (unsigned k = 1; k < 4; ++k)
      origin = corner(k) < corner(origin) ? k : origin;
    const bool is_swapped = strides[1] > 0 && corner(origin ^ 1U) > corner(origin ^ 2U);
    for (unsigned k = 0; k < nodes.size(); ++k) {
      const unsigned i = origin % 2 == 1 ? n - 1 - k % n : k % n,
                     j = origin / 2 == 1 ? n - 1 - k / n : k / n;
      cell_nodes[nodes[k]] = first + (is_swapped ? j + n * i : i + n * j);
    }
  }

  std::vector<Index> nodes;
  /// Between the nodes of degree 2, in the directions along it.
  std::array<int, 3> strides{};
  bool is_interior = false;
};

std::vector<CellPart> parts_of_cell(const Basis &basis)
{
  std::vector<CellPart> parts(power(3, basis.dim));
  for (Index i = 0; i < basis.size(); ++i) {
    std::size_t index = 0, n_along = 0;
    std::array<int, 3> strides{};
    for (unsigned d = 0; d < basis.dim; ++d) {
      const unsigned digit = basis.digits(i)[d], place = digit == 0             ? 0
                                                         : digit < basis.degree ? 1
                                                                                : 2;
      index += place * power(3, d);
      if (place == 1)
        strides[n_along++] = static_cast<int>(power(3, d));
    }
    parts[index].nodes.push_back(i);
    parts[index].strides = strides;
    parts[index].is_interior = n_along == basis.dim;
  }
  return parts;
}
} // namespace

SideNumbering::SideNumbering(const Layout &layout, const Side side, const Resolution &resolution,
                             MPI_Comm comm)
{
  (layout.dim == 2 ? distribute<2> : distribute<3>)(*this, layout, side, resolution, comm);
}

SideNumbering SideNumbering::with_basis(const Basis &basis, MPI_Comm comm) const
{
  constexpr std::uint64_t unseen = -1;
  const std::vector<CellPart> parts = parts_of_cell(basis);
  const std::uint64_t first = rank_starts[rank_of(comm)];
  Numbers owned(rank_starts[rank_of(comm) + 1] - first, unseen);
  std::uint64_t n_owned = 0;
  for (auto node = cell_nodes.begin(); node != cell_nodes.end();)
    for (const CellPart &part : parts)
      if (const std::uint64_t own = *node++ - first; own < owned.size() && owned[own] == unseen)
        owned[own] = std::exchange(n_owned, n_owned + part.nodes.size());

  SideNumbering result, firsts = *this;
  result.cells = cells;
  result.rank_starts = starts_of_ranks(n_owned, comm);
  const std::uint64_t shift = result.rank_starts[rank_of(comm)];
  for (std::uint64_t &node : owned)
    node += shift;
  firsts.renumber(owned, comm);
  result.cell_nodes.resize(cells.size() * basis.size());
  for (std::size_t cell = 0, k = 0; cell < cells.size(); ++cell)
    for (const CellPart &part : parts) {
      part.number(&cell_nodes[k], firsts.cell_nodes[k], basis.degree - 1,
                  &result.cell_nodes[cell * basis.size()]);
      ++k;
    }
  return result;
}

void SideNumbering::renumber(const Numbers &owned, MPI_Comm comm)
{
  const std::uint64_t first = rank_starts[rank_of(comm)];
  Numbers foreign;
  for (const std::uint64_t node : cell_nodes)
    if (node - first >= owned.size())
      foreign.push_back(node);
  const Numbers answers = ask(
      foreign, 1,
      [&](const std::uint64_t node) {
        return std::upper_bound(rank_starts.begin(), rank_starts.end(), node) -
               rank_starts.begin() - 1;
      },
      [&](const std::uint64_t node) { return &owned[node - first]; }, comm);
  auto answer = answers.begin();
  for (std::uint64_t &node : cell_nodes)
    node = node - first < owned.size() ? owned[node - first] : *answer++;
}

Numbers ask(const Numbers &keys, const std::size_t width,
            const std::function<std::size_t(std::uint64_t)> &holder,
            const std::function<const std::uint64_t *(std::uint64_t)> &answer, MPI_Comm comm)
{
  const std::size_t own = rank_of(comm);
  Messages questions(n_ranks(comm)), answers(n_ranks(comm));
  for (const std::uint64_t key : keys)
    if (holder(key) != own)
      questions[holder(key)].push_back(key);
  questions = exchanged(std::move(questions), comm);
  for (std::size_t rank = 0; rank < questions.size(); ++rank)
    for (const std::uint64_t key : questions[rank])
      answers[rank].insert(answers[rank].end(), answer(key), answer(key) + width);
  answers = exchanged(std::move(answers), comm);

  Numbers result;
  result.reserve(keys.size() * width);
  std::vector<std::size_t> used(answers.size());
  for (const std::uint64_t key : keys) {
    const std::size_t rank = holder(key);
    const std::uint64_t *found = rank == own ? answer(key) : &answers[rank][used[rank]];
    result.insert(result.end(), found, found + width);
    used[rank] += width;
  }
  return result;
}
} // namespace steadyfront
