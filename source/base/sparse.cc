#include "base/sparse.h"

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCholesky>

namespace steadyfront
{
SparseMatrix sparse_matrix(const Index n_rows, const Index n_columns, const Triplets &entries)
{
  SparseMatrix matrix(n_rows, n_columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

struct SymmetricSolver::Implementation
{
  Method method = Method::cholesky;
  SparseMatrix matrix;
  Eigen::SimplicialLDLT<SparseMatrix> cholesky;
  Eigen::ConjugateGradient<SparseMatrix, Eigen::Lower | Eigen::Upper> iterative;
};

SymmetricSolver::SymmetricSolver(const SparseMatrix &matrix, const Method method)
    : implementation(std::make_shared<Implementation>())
{
  implementation->method = method;
  if (method == Method::cholesky) {
    implementation->cholesky.compute(matrix);
  } else {
    implementation->matrix = matrix;
    implementation->iterative.setTolerance(1e-14).compute(implementation->matrix);
  }
}

Matrix SymmetricSolver::solve(const Matrix &right_hand_sides) const
{
  if (implementation->method == Method::cholesky)
    return implementation->cholesky.solve(right_hand_sides);
  return implementation->iterative.solve(right_hand_sides);
}
} // namespace steadyfront
