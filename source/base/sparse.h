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
  /// `recycling` is conjugate gradients for a series of right-hand sides that resemble each other.
  enum class Method { cholesky, conjugate_gradients, recycling };

  explicit SymmetricSolver(const SparseMatrix &matrix, Method method = Method::cholesky);

  Matrix solve(const Matrix &right_hand_sides) const;

private:
  struct Implementation;
  std::shared_ptr<Implementation> implementation;
};
} // namespace steadyfront
