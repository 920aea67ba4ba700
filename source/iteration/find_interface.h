#pragma once

#include "iteration/progress.h"

namespace steadyfront
{

struct Outcome
{
  Result result;
  /// Steady, or in its last valid state.
  std::unique_ptr<Front> front;

  /// Whether the run did what it was asked to.
  bool succeeded() const { return result.status == "converged" || result.status == "solved once"; }
};

/// Finds the steady interface, from coarse meshes to fine. A search that fails is reported in the
/// result; wrong input throws InputError.
Outcome find_interface(const Problem &problem, const Settings &settings, Progress &progress,
                       MPI_Comm comm, const std::optional<Shape> &start = std::nullopt);
} // namespace steadyfront
