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
  /// Iterates only on what the earlier solutions do not span.
  Values recycle(const Values &right_hand_side)
  {
    constexpr double tolerance = 1e-10;
    constexpr std::size_t most_kept = 16;
    Values solution = Values::Zero(right_hand_side.size());
    for (const Values &earlier : kept)
      solution += earlier.dot(right_hand_side) * earlier;
    const Values rest = right_hand_side - matrix * solution;
    if (!(rest.norm() > 2 * tolerance * right_hand_side.norm()))
      return solution;
    Values correction =
        iterative.setTolerance(tolerance * right_hand_side.norm() / rest.norm()).solve(rest);
    solution += correction;

    if (kept.size() == most_kept) {
      kept.clear();
      correction = solution;
    }
    const Values product = matrix * correction;
    for (const Values &earlier : kept)
      correction -= earlier.dot(product) * earlier;
    kept.emplace_back(correction / std::sqrt(correction.dot(matrix * correction)));
    return solution;
  }

  Method method = Method::cholesky;
  SparseMatrix matrix;
  Eigen::SimplicialLDLT<SparseMatrix> cholesky;
  Eigen::ConjugateGradient<SparseMatrix, Eigen::Lower | Eigen::Upper> iterative;
  /// Orthonormal in the matrix's inner product.
  std::vector<Values> kept;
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
  if (implementation->method == Method::conjugate_gradients)
    return implementation->iterative.solve(right_hand_sides);
  Matrix solutions = right_hand_sides;
  for (Index k = 0; k < solutions.cols(); ++k)
    solutions.col(k) = implementation->recycle(right_hand_sides.col(k));
  return solutions;
}
} // namespace steadyfront
