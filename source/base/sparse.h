#pragma once

#include "base/dense.h"

#include <Eigen/SparseCore>

#include <memory>
#include <mpi.h>

namespace steadyfront
{
using SparseMatrix = Eigen::SparseMatrix<double>;
using Triplets = std::vector<Eigen::Triplet<double>>;

SparseMatrix sparse_matrix(Index n_rows, Index n_columns, const Triplets &entries);

/// Adds a matrix's entries, with its corner at this row and column.
void add_entries(const SparseMatrix &block, Index first_row, Index first_column, Triplets &entries);

SparseMatrix summed_over_ranks(const SparseMatrix &matrix, MPI_Comm comm);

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
