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

using ConstView = Eigen::Ref<const Values>;
using View = Eigen::Ref<Values>;
using Product = std::function<void(const ConstView &, View)>;

/// GMRES from zero for `product`(x) = b, with vectors of which each rank has its own part. `vector`
/// comes in as b and goes out as x. The tolerance is for the root-mean-square residual.
KrylovResult solve_gmres(const Product &product, Values &vector, MPI_Comm comm, double tolerance,
                         unsigned max_iterations, unsigned restart);

/// The same for a linear system, in units of the scales and preconditioned from the left, so that
/// the residual estimates the error. `correction` comes in as the preconditioned right-hand side
/// and goes out as the solution.
KrylovResult solve_gmres(const LinearSystem &system, const Preconditioner &preconditioner,
                         const Values &scales, Values &correction, double tolerance,
                         unsigned max_iterations);
} // namespace steadyfront
