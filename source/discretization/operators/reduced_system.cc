#include "discretization/operators/reduced_system.h"

#include "geometry/coarse_mesh.h"
#include "solvers/row_sums.h"

namespace steadyfront
{
namespace
{
/// The mesh, if these are the linear pieces of its simplices.
const CoarseMesh *simplices_under(const Geometry &geometry, const Resolution &resolution)
{
  const auto *mesh = dynamic_cast<const CoarseMesh *>(&geometry);
  return mesh != nullptr && mesh->has_simplices && resolution == Resolution() ? mesh : nullptr;
}

/// A prolongation with global columns.
struct Weights
{
  Triplets entries;
  std::uint64_t first = 0, n_owned = 0;
};

std::vector<unsigned> fields_but_pressure(const CoupledSystem &system, const Side side)
{
  std::vector<unsigned> fields;
  for (unsigned f = 0; f < system.dofs.sides[side].n_fields; ++f)
    if (static_cast<int>(f) != system.pressure_of(side))
      fields.push_back(f);
  return fields;
}

Weights from_own_nodes(const CoupledSystem &fine)
{
  const Distribution &distribution = fine.distribution();
  Values numbers = Values::Constant(distribution.n_local(), -1);
  Weights weights;
  for (const Side side : fine.dofs.layout.sides())
    for (const unsigned f : fields_but_pressure(fine, side))
      fine.dofs.field_part(numbers, side, f).setZero();
  weights.n_owned = (numbers.array() == 0).count();
  weights.first = Distribution(static_cast<Index>(weights.n_owned), {}, distribution.comm).first;
  std::uint64_t next = weights.first;
  for (double &number : numbers)
    number = number == 0 ? static_cast<double>(next++) : number;
  distribution.update_ghosts(numbers);
  for (Index row = 0; row < numbers.size(); ++row)
    if (numbers[row] >= 0)
      weights.entries.emplace_back(row, static_cast<int>(numbers[row]), 1);
  return weights;
}

Weights from_corners(const CoupledSystem &fine, const CoarseMesh &mesh)
{
  const Dofs &dofs = fine.dofs;
  const Layout &layout = dofs.layout;
  std::vector<unsigned> vertex_of_node(mesh.nodes.cols());
  for (const Side side : layout.sides())
    for (const Block &block : layout.blocks[side])
      for (Index v = 0; v < dofs.basis.size(); ++v)
        vertex_of_node[mesh.node_of_vertex[block.vertices[v]]] =
            layout.representatives.empty() ? block.vertices[v]
                                           : layout.representatives[block.vertices[v]];

  Weights weights;
  std::uint64_t size = 0;
  std::vector<bool> is_done(dofs.distribution->n_local());
  for (const Side side : layout.sides()) {
    const std::vector<unsigned> fields = fields_but_pressure(fine, side);
    std::vector<std::uint64_t> numbers(layout.vertices.size(), -1);
    for (const CoarseMesh::Element &element : mesh.elements)
      for (const unsigned corner : element.corners)
        if (std::uint64_t &number = numbers[vertex_of_node[corner]];
            element.side == side && number >= size)
          number = std::exchange(size, size + fields.size());

    const auto add_cell = [&](const CellAddress &cell, const unsigned *nodes) {
      for (Index v = 0; v < dofs.basis.size() && !fields.empty(); ++v) {
        if (is_done[nodes[v]])
          continue;
        is_done[nodes[v]] = true;
        const unsigned vertex = layout.blocks[side][cell.block].vertices[v];
        const std::vector<unsigned> itself = {mesh.node_of_vertex[vertex]},
                                    &corners = mesh.parents[vertex].empty() ? itself
                                                                            : mesh.parents[vertex];
        for (const unsigned corner : corners)
          for (std::size_t k = 0; k < fields.size(); ++k)
            weights.entries.emplace_back(nodes[v] + fields[k], numbers[vertex_of_node[corner]] + k,
                                         1. / static_cast<double>(corners.size()));
      }
    };
    for (std::size_t c = 0; c < dofs.sides[side].cells.size(); ++c)
      add_cell(dofs.sides[side].cells[c], dofs.nodes_of(side, c));
    for (const Dofs::GluedFace &glued : dofs.glued_faces)
      if (!glued.nodes[side].empty())
        add_cell(glued.cells[side], glued.nodes[side].data());
  }
  std::tie(weights.first, weights.n_owned) = own_share_of(size, dofs.distribution->comm);
  return weights;
}
} // namespace

bool ReducedSystem::is_smaller(const Problem &problem, const Resolution &resolution)
{
  return problem.equations().has_flow() ||
         simplices_under(*problem.geometry, resolution) != nullptr;
}

ReducedSystem::ReducedSystem(const CoupledSystem &fine, const Geometry &geometry) : fine(fine)
{
  const CoarseMesh *mesh = simplices_under(geometry, fine.dofs.resolution);
  Weights weights = mesh != nullptr ? from_corners(fine, *mesh) : from_own_nodes(fine);
  Ghosts ghosts(weights.first, weights.n_owned);
  for (const auto &entry : weights.entries)
    ghosts.add(entry.col(), 1);
  coarse = ghosts.distribution(fine.distribution().comm);
  for (auto &entry : weights.entries)
    entry = {entry.row(), static_cast<int>(coarse->local_index(entry.col())), entry.value()};
  prolongation = sparse_matrix(fine.distribution().n_local(), coarse->n_local(), weights.entries);
}

void ReducedSystem::export_rows(const RowSink &sink) const
{
  // Piece by piece, since the fine matrix would be many times as large as the result.
  RowSums sums(coarse->n_local(), coarse->n_local());
  RowSums::Row piece;
  fine.export_rows([&](const unsigned row, const std::vector<unsigned> &columns,
                       const std::vector<double> &values) {
    piece.columns.clear();
    piece.values.clear();
    for (std::size_t k = 0; k < columns.size(); ++k)
      for (RowMatrix::InnerIterator parent(prolongation, columns[k]); parent; ++parent) {
        piece.columns.push_back(parent.col());
        piece.values.push_back(parent.value() * values[k]);
      }
    for (RowMatrix::InnerIterator parent(prolongation, row); parent; ++parent)
      sums.add(parent.col(), piece.columns, piece.values, parent.value());
  });
  for (unsigned row = 0; row < sums.rows.size(); ++row)
    if (const auto &[columns, values] = sums.rows[row]; !columns.empty())
      sink(row, columns, values);
}

void ReducedSystem::interpolate(const Values &from, Values &to) const
{
  Values ghosted = from;
  coarse->update_ghosts(ghosted);
  to.noalias() = prolongation * ghosted;
}

void ReducedSystem::apply_transposed(const Values &to, Values &from) const
{
  const Index n = fine.distribution().n_owned;
  from.noalias() = prolongation.topRows(n).transpose() * to.head(n);
  coarse->compress(from);
}
} // namespace steadyfront
