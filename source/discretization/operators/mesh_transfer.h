#pragma once

#include "base/threads.h"
#include "discretization/dofs.h"
#include "discretization/kernels/lanes.h"
#include "solvers/multigrid.h"

namespace steadyfront
{
/// Interpolation between any two resolutions of one layout, nested or not. The target's nodes in
/// one of the source's cells form a box, so the cell's share is a tensor product.
class MeshTransfer : public Transfer
{
public:
  MeshTransfer(const Dofs &from, const Dofs &to);

  void interpolate(const Values &from, Values &to) const override;
  void apply_transposed(const Values &to, Values &from) const override;

private:
  /// One side.
  struct Part
  {
    unsigned n_fields = 0;
    std::array<std::size_t, 3> box{1, 1, 1};
    /// The nodes of the source's cells that this rank reads.
    std::vector<unsigned> sources;

    struct Batch
    {
      /// Where its matrices start in `factors`.
      std::size_t first_factor = 0;
      /// A place in the boxes, and the target's node there.
      std::vector<std::pair<unsigned, unsigned>> targets;
    };
    std::vector<Batch> batches;
    Lanes factors;
    std::optional<ScatterSchedule> schedule;
  };

  /// Leaves global indices in `sources`.
  Part make_part(const Dofs &from, const Dofs &to, Side side) const;

  TensorProduct product_of(const Part &part, std::size_t batch) const;

  const Kernels &kernels;
  const Basis &basis;
  std::vector<Part> parts;
  /// For the source's vectors, with the ghosts that this rank reads.
  std::unique_ptr<Distribution> source;
};
} // namespace steadyfront
