#pragma once

#include "solvers/linear_system.h"

namespace steadyfront
{
/// Carries vectors from one level to another. Only owned entries are read and set.
class Transfer
{
public:
  virtual ~Transfer() = default;
  virtual void interpolate(const Values &from, Values &to) const = 0;
  virtual void apply_transposed(const Values &to, Values &from) const = 0;
};

/// A cycle's visit to the next level, whose vectors have `n_coarse` entries.
class CoarseCorrection
{
public:
  CoarseCorrection(const Transfer &prolongation, Index n_coarse,
                   std::unique_ptr<Preconditioner> solver);

  /// The error that this defect stands for, as far as that level sees it.
  void find_error(const Values &defect, Values &error) const;

  const std::unique_ptr<Preconditioner> solver;

private:
  const Transfer &prolongation;
  mutable Values coarse_defect, coarse_error;
};

/// A polynomial in D⁻¹A of this degree damps its eigenvalues down to this share of the largest.
struct Smoothing
{
  int degree;
  double share;
};

/// A V-cycle with Chebyshev smoothing around point blocks. `coarser` answers for the next level,
/// whose vectors have `n_coarse` entries.
std::unique_ptr<Preconditioner> make_v_cycle(const LinearSystem &system, const Smoothing &smoothing,
                                             const Transfer &prolongation, Index n_coarse,
                                             std::unique_ptr<Preconditioner> coarser);
} // namespace steadyfront
