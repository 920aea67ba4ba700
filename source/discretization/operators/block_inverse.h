#pragma once

#include "discretization/dofs.h"

namespace steadyfront
{
/// The couplings between all unknowns at one place, which on the interface are both sides'.
class BlockDiagonal
{
public:
  explicit BlockDiagonal(const Dofs &dofs);

  /// Collective. Each side's field `left_out`, if it is not negative, gets zeros.
  BlockInverse inverse(const PerSide<int> &left_out);

  /// This rank's sums. See CellOperator and FaceOperator.
  Matrix at_nodes, glued;

private:
  void sum_over_ranks();

  const Dofs &dofs;
};
} // namespace steadyfront
