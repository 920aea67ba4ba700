#pragma once

#include "solvers/linear_system.h"

namespace steadyfront
{
struct KrylovResult
{
  unsigned iterations = 0;
  /// The estimated root-mean-square error, in units of the scales.
  double error = 0;
};

/// GMRES from zero, preconditioned from the left, so that the residual estimates the error.
/// `correction` comes in as the preconditioned right-hand side and goes out as the solution.
KrylovResult solve_gmres(const LinearSystem &system, const Preconditioner &preconditioner,
                         const Values &scales, Values &correction, double tolerance,
                         unsigned max_iterations);
} // namespace steadyfront
