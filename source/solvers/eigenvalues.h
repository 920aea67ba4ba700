#pragma once

#include "base/dense.h"

#include <functional>
#include <optional>

namespace steadyfront
{
struct EigenvalueSearch
{
  Index n_wanted, n_vectors;
  /// For each pair's residual, relative to its eigenvalue.
  double tolerance;
};

/// The eigenvalues of largest size of a real operator of order one, by Spectra's Arnoldi method.
/// Zeros are left out. Empty unless all that are wanted converge.
std::optional<Eigen::VectorXcd>
largest_eigenvalues(const std::function<Values(const Values &)> &product, const Values &start,
                    const EigenvalueSearch &search);

struct EigenPairs
{
  Eigen::VectorXcd values;
  Eigen::MatrixXcd vectors;
  /// Whether all that were wanted have converged. The others are left out.
  bool is_complete = true;
};

/// The same with their vectors, and with any zeros.
EigenPairs largest_eigenpairs(const std::function<Values(const Values &)> &product,
                              const Values &start, const EigenvalueSearch &search);

/// Of a small matrix.
EigenPairs all_eigenpairs(const Matrix &matrix);
} // namespace steadyfront
