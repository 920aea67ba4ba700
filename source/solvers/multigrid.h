#pragma once

#include "solvers/linear_system.h"

namespace steadyfront
{
/// Interpolates vectors of one mesh on another.
struct Transfer
{
  /// For the source's vectors, with the ghosts that the matrix reads.
  std::unique_ptr<Distribution> source;
  LocalMatrix matrix;

  void interpolate(const Values &from, Values &to) const;
  void apply_transposed(const Values &to, Values &from) const;
};

struct MultigridLevel
{
  const LinearSystem *system;
  /// From the next level, or null on the last.
  const Transfer *prolongation;
};

/// A V-cycle over levels from fine to coarse, with Chebyshev smoothing around point blocks and a
/// direct solve on the last. Returns null if that level is singular.
std::unique_ptr<Preconditioner> make_multigrid(const std::vector<MultigridLevel> &levels);
} // namespace steadyfront
