#include "discretization/operators/block_inverse.h"

#include "base/threads.h"

#include <map>
#include <mutex>

namespace steadyfront
{
namespace
{
/// Inverts one block after another.
class Inverter
{
public:
  Inverter(const BlockDiagonal &blocks, const Dofs &dofs, const PerSide<int> &left_out,
           Values &diagonal)
      : blocks(blocks), dofs(dofs), left_out(left_out), diagonal(diagonal)
  {
  }

  void add_unknowns(const Side side, const unsigned node)
  {
    for (unsigned f = 0; f < dofs.sides[side].n_fields; ++f)
      if (static_cast<int>(f) != left_out[side])
        unknowns.push_back({side, node + f, f});
  }

  /// The block of those that were added since the last. A singular one gets zeros.
  void invert(const Index interface_node)
  {
    const auto n = static_cast<Index>(unknowns.size());
    system.resize(n, 2 * n);
    bool is_diagonal = true;
    for (Index j = 0; j < n; ++j)
      for (Index i = 0; i < n; ++i) {
        system(i, j) = coupling(unknowns[i], unknowns[j], interface_node);
        system(i, n + j) = i == j ? 1 / system(i, i) : 0;
        is_diagonal &= (system(i, j) != 0) == (i == j);
      }
    if (!is_diagonal) {
      system.rightCols(n).setIdentity();
      if (!solve_in_place(system))
        system.setZero();
    }
    for (Index i = 0; i < n; ++i)
      if (const unsigned row = unknowns[i].index; row < diagonal.size()) {
        diagonal[row] = system(i, n + i);
        for (Index j = 0; j < n && !is_diagonal; ++j)
          if (i != j && system(i, n + j) != 0)
            others.push_back({row, unknowns[j].index, system(i, n + j)});
      }
    unknowns.clear();
  }

  std::vector<BlockInverse::Entry> others;

private:
  struct Unknown
  {
    Side side;
    unsigned index, field;
  };

  double coupling(const Unknown &row, const Unknown &column, const Index interface_node) const
  {
    if (row.side == column.side)
      return blocks.at_nodes(row.index, column.field);
    const Index n_minus = dofs.sides.minus.n_fields, n_all = n_minus + dofs.sides.plus.n_fields;
    return blocks.glued(row.field + n_all * column.field +
                            n_minus * (row.side == Side::plus ? 1 : n_all),
                        interface_node);
  }

  const BlockDiagonal &blocks;
  const Dofs &dofs;
  const PerSide<int> left_out;
  Values &diagonal;
  std::vector<Unknown> unknowns;
  Matrix system;
};
} // namespace

BlockDiagonal::BlockDiagonal(const Dofs &dofs) : dofs(dofs)
{
  const Index n_minus = dofs.sides.minus.n_fields, n_plus = dofs.sides.plus.n_fields;
  at_nodes.resize(dofs.distribution->n_local(), std::max(n_minus, n_plus));
  assign(Values::Map(at_nodes.data(), at_nodes.size()), Values::Zero(at_nodes.size()));
  glued.setZero((n_minus + n_plus) * (n_minus + n_plus), dofs.interface.n_nodes());
}

void BlockDiagonal::sum_over_ranks()
{
  const Distribution &distribution = *dofs.distribution;
  reduce_in_place(glued.data(), glued.size(), MPI_SUM, distribution.comm);
  for (Index k = 0; k < at_nodes.cols() && distribution.is_shared(); ++k) {
    Values column = at_nodes.col(k);
    distribution.compress(column);
    distribution.update_ghosts(column);
    at_nodes.col(k) = column;
  }
}

BlockInverse BlockDiagonal::inverse(const PerSide<int> &left_out)
{
  sum_over_ranks();
  Values diagonal = zeros<Values>(dofs.distribution->n_owned);
  Inverter on_interface(*this, dofs, left_out, diagonal);
  std::vector<bool> is_glued(dofs.distribution->n_local());
  for (const Dofs::GluedNode &node : dofs.glued_nodes) {
    for (const Side side : both_sides) {
      is_glued[node.local[side]] = true;
      on_interface.add_unknowns(side, node.local[side]);
    }
    on_interface.invert(node.node);
  }

  std::map<Index, std::vector<BlockInverse::Entry>> found;
  std::mutex lock;
  for (const Side side : dofs.layout.sides()) {
    const Dofs::SideDofs &own = dofs.sides[side];
    for_segments((own.end - own.begin) / std::max(own.n_fields, 1U),
                 [&](Index first, const Index n) {
                   Inverter inverter(*this, dofs, left_out, diagonal);
                   first = own.begin + first * own.n_fields;
                   for (Index node = first; node < first + n * own.n_fields; node += own.n_fields)
                     if (!is_glued[node]) {
                       inverter.add_unknowns(side, node);
                       inverter.invert(-1);
                     }
                   const std::lock_guard guard(lock);
                   found[first] = std::move(inverter.others);
                 });
  }
  for (const auto &[first, entries] : found)
    on_interface.others.insert(on_interface.others.end(), entries.begin(), entries.end());
  return {std::move(diagonal), std::move(on_interface.others)};
}
} // namespace steadyfront
