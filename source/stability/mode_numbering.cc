#include "stability/mode_numbering.h"

namespace steadyfront
{
ModeNumbering::ModeNumbering(const Front &front, const MovingModel &model, const Index n_border,
                             const Index n_sums)
    : dofs(front.dofs())
{
  const Values all_fields = dofs.distribution->gathered(front.state().fields);
  Index next = 0;
  const auto take = [&](const Index n) { return std::exchange(next, next + n); };
  for (const Side side : both_sides) {
    SideNodes &own = sides[side];
    for (const unsigned f : model.bulk.fields_on(side))
      own.steady_places.push_back(model.steady_places[f]);
    own.n_fields = static_cast<Index>(own.steady_places.size());
    if (own.n_fields > 0)
      number_nodes(side, all_fields);
    own.first_field = take(n_nodes(side) * own.n_fields);
    own.first_free_shift = take(3 * own.n_vertices);
  }
  const Index n = dofs.interface.n_nodes();
  first_displacement = take(n + front.state().interface_fields.size());
  first_curvature = take(model.steady.equations().needs_curvature() ? n : 0);
  first_of_border = take(n_border);
  n_unknowns = next;

  first_interface_shift = take(3 * n);
  for (const Side side : both_sides)
    sides[side].first_shift = take(3 * n_nodes(side));
  first_sum = take(n_sums);
  n_entries = next;
}

void ModeNumbering::number_nodes(const Side side, const Values &all_fields)
{
  SideNodes &own = sides[side];
  const Index3 counts = dofs.resolution.cells(side, dofs.layout.dim);
  for (unsigned block = 0; block < dofs.layout.blocks[side].size(); ++block)
    for (unsigned k = 0; k < counts[0] * counts[1] * counts[2]; ++k)
      own.cells.push_back({block, unravel(k, counts)});

  std::unordered_map<std::uint64_t, unsigned> numbers;
  const auto number_of = [&](const std::uint64_t unknown) {
    const auto [entry, is_new] = numbers.try_emplace(unknown, numbers.size());
    if (is_new)
      own.steady_unknowns.push_back(unknown);
    return entry->second;
  };
  const std::vector<std::uint64_t> unknowns = dofs.sides[side].directory.look_up(own.cells);
  for (std::size_t first = 0; first < unknowns.size(); first += dofs.basis.size())
    for (unsigned v = 0; v < power(2, dofs.layout.dim); ++v)
      number_of(unknowns[first + dofs.basis.corner(v)]);
  own.n_vertices = static_cast<Index>(numbers.size());
  for (const std::uint64_t unknown : unknowns)
    own.cell_nodes.push_back(number_of(unknown));
  own.steady_fields.setZero(static_cast<Index>(numbers.size()), own.n_fields);
  for (Index node = 0; node < n_nodes(side); ++node)
    for (Index k = 0; k < own.n_fields; ++k)
      if (own.steady_places[k] >= 0)
        own.steady_fields(node, k) =
            all_fields[static_cast<Index>(own.steady_unknowns[node]) + own.steady_places[k]];
}

const unsigned *ModeNumbering::nodes_of(const Side side, const CellAddress &cell) const
{
  return &sides[side].cell_nodes[cell.key(dofs.resolution.cells(side, dofs.layout.dim)) *
                                 dofs.basis.size()];
}

SparseMatrix ModeNumbering::from_steady() const
{
  Triplets entries;
  for (const Side side : both_sides)
    for (Index node = 0; node < n_nodes(side); ++node)
      for (Index k = 0; k < sides[side].n_fields; ++k)
        if (const int place = sides[side].steady_places[k]; place >= 0)
          entries.emplace_back(field(side, node, k), sides[side].steady_unknowns[node] + place, 1);
  return sparse_matrix(n_unknowns, static_cast<Index>(dofs.distribution->size), entries);
}
} // namespace steadyfront
