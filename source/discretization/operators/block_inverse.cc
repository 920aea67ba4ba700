#include "discretization/operators/block_inverse.h"

namespace steadyfront
{
BlockDiagonal::BlockDiagonal(const Dofs &dofs) : dofs(dofs)
{
  const Index n_minus = dofs.sides.minus.n_fields, n_plus = dofs.sides.plus.n_fields;
  at_nodes.setZero(dofs.distribution->n_local(), std::max(n_minus, n_plus));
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
  const Index n_minus = dofs.sides.minus.n_fields, n_all = n_minus + dofs.sides.plus.n_fields,
              n_owned = dofs.distribution->n_owned;
  BlockInverse result{Values::Zero(n_owned), {}};

  struct Unknown
  {
    Side side;
    unsigned node, field;
  };
  std::vector<Unknown> unknowns;
  const auto add_unknowns = [&](const Side side, const unsigned node) {
    for (unsigned f = 0; f < dofs.sides[side].n_fields; ++f)
      if (static_cast<int>(f) != left_out[side])
        unknowns.push_back({side, node, f});
  };
  Matrix system;
  const auto invert = [&](const Index interface_node) {
    const auto n = static_cast<Index>(unknowns.size());
    const auto number = [&](const Unknown &u) {
      return u.field + (u.side == Side::plus ? n_minus : 0);
    };
    system.resize(n, 2 * n);
    bool is_diagonal = true;
    for (Index j = 0; j < n; ++j)
      for (Index i = 0; i < n; ++i) {
        const Unknown &a = unknowns[i], &b = unknowns[j];
        system(i, j) = a.side == b.side ? at_nodes(a.node + a.field, b.field)
                                        : glued(number(a) + n_all * number(b), interface_node);
        system(i, n + j) = i == j ? 1 / system(i, i) : 0;
        is_diagonal &= (system(i, j) != 0) == (i == j);
      }
    if (!is_diagonal) {
      system.rightCols(n).setIdentity();
      if (!solve_in_place(system))
        system.setZero();
    }
    for (Index i = 0; i < n; ++i)
      if (const unsigned row = unknowns[i].node + unknowns[i].field; row < n_owned) {
        result.diagonal[row] = system(i, n + i);
        for (Index j = 0; j < n && !is_diagonal; ++j)
          if (i != j && system(i, n + j) != 0)
            result.others.push_back({row, unknowns[j].node + unknowns[j].field, system(i, n + j)});
      }
    unknowns.clear();
  };

  std::vector<bool> is_glued(dofs.distribution->n_local());
  for (const Dofs::GluedNode &node : dofs.glued_nodes) {
    for (const Side side : both_sides) {
      is_glued[node.local[side]] = true;
      add_unknowns(side, node.local[side]);
    }
    invert(node.node);
  }
  for (const Side side : dofs.layout.sides())
    for (Index node = dofs.sides[side].begin; node < dofs.sides[side].end;
         node += dofs.sides[side].n_fields)
      if (!is_glued[node]) {
        add_unknowns(side, node);
        invert(-1);
      }
  return result;
}
} // namespace steadyfront
