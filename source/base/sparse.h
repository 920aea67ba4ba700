#pragma once

#include "base/dense.h"

#include <Eigen/SparseCore>

#include <memory>

namespace steadyfront
{
using SparseMatrix = Eigen::SparseMatrix<double>;
using Triplets = std::vector<Eigen::Triplet<double>>;

SparseMatrix sparse_matrix(Index n_rows, Index n_columns, const Triplets &entries);

/// Solves the symmetric positive systems that every rank holds whole: those on the interface and
/// on the coarse mesh.
class SymmetricSolver
{
public:
  /// `series` is conjugate gradients from the last solution, for right-hand sides that resemble
  /// each other. Both throw Failure if they do not converge.
  enum class Method { cholesky, conjugate_gradients, series };

  explicit SymmetricSolver(const SparseMatrix &matrix, Method method = Method::cholesky);

  Matrix solve(const Matrix &right_hand_sides) const;

private:
  struct Implementation;
  std::shared_ptr<Implementation> implementation;
};
} // namespace steadyfront
