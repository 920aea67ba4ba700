#include "base/sparse.h"

#include "base/threads.h"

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

  /// Eigen would read the factor once for each column.
  Matrix substitute(const Matrix &right_hand_sides) const
  {
    if (right_hand_sides.cols() == 1 || cholesky.info() != Eigen::Success)
      return cholesky.solve(right_hand_sides);
    constexpr Index width = 4;
    const auto &lower = cholesky.matrixL().nestedExpression();
    const Values diagonal = cholesky.vectorD();
    Matrix solutions = cholesky.permutationP() * right_hand_sides;
    Eigen::Matrix<double, width, Eigen::Dynamic> block(width, solutions.rows());
    for (Index first = 0; first < solutions.cols(); first += width) {
      const Index n = std::min(width, solutions.cols() - first);
      block.setZero();
      block.topRows(n) = solutions.middleCols(first, n).transpose();
      for (Index j = 0; j < block.cols(); ++j) {
        const Eigen::Vector4d known = block.col(j);
        for (SparseMatrix::InnerIterator entry(lower, j); entry; ++entry)
          block.col(entry.row()) -= entry.value() * known;
      }
      for (Index j = block.cols(); j-- > 0;) {
        Eigen::Vector4d sum = block.col(j) / diagonal[j];
        for (SparseMatrix::InnerIterator entry(lower, j); entry; ++entry)
          sum -= entry.value() * block.col(entry.row());
        block.col(j) = sum;
      }
      solutions.middleCols(first, n) = block.topRows(n).transpose();
    }
    return cholesky.permutationPinv() * solutions;
  }

  /// Conjugate gradients on `width` columns at once, so that the matrix is read once for all.
  template <int width>
  void iterate(Matrix &columns, const Index first) const
  {
    using Block = Eigen::Array<double, width, Eigen::Dynamic>;
    using Lane = Eigen::Array<double, width, 1>;
    constexpr double tolerance = 1e-14;
    constexpr Index rows_worth_a_thread = 3000;
    const Values inverse = matrix.diagonal().cwiseInverse();
    Block residual = columns.middleCols<width>(first).transpose(),
          solution = Block::Zero(width, matrix.rows()), product = solution,
          direction = residual.rowwise() * inverse.array().transpose();
    Lane energy = (residual * direction).rowwise().sum();
    const Lane enough = tolerance * tolerance * energy;
    for (Index k = 0; k < matrix.rows() + 100 && (energy > enough).any(); ++k) {
      Lane curvature = Lane::Zero(), next = curvature;
      for_ranges(matrix.cols(), rows_worth_a_thread, [&](const Index start, const Index n) {
        for (Index i = start; i < start + n; ++i) {
          Lane sum = Lane::Zero();
          for (SparseMatrix::InnerIterator entry(matrix, i); entry; ++entry)
            sum += entry.value() * direction.col(entry.row());
          product.col(i) = sum;
        }
      });
      for (Index i = 0; i < matrix.cols(); ++i)
        curvature += product.col(i) * direction.col(i);
      const Lane length = (energy > enough).select(energy / curvature, 0);
      for (Index i = 0; i < matrix.cols(); ++i) {
        solution.col(i) += length * direction.col(i);
        residual.col(i) -= length * product.col(i);
        next += inverse[i] * residual.col(i).square();
      }
      const Lane kept = (energy > enough).select(next / energy, 0);
      for (Index i = 0; i < matrix.cols(); ++i)
        direction.col(i) = inverse[i] * residual.col(i) + kept * direction.col(i);
      energy = next;
    }
    // A column that is not finite must stay so.
    columns.middleCols<width>(first) = (solution.colwise() + 0 * energy).transpose();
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
    implementation->iterative.compute(implementation->matrix);
  }
}

Matrix SymmetricSolver::solve(const Matrix &right_hand_sides) const
{
  if (implementation->method == Method::cholesky)
    return implementation->substitute(right_hand_sides);
  Matrix solutions = right_hand_sides;
  if (implementation->method == Method::conjugate_gradients) {
    for (Index k = 0; k < solutions.cols(); ++k)
      if (k + 4 <= solutions.cols())
        implementation->iterate<4>(solutions, std::exchange(k, k + 3));
      else
        implementation->iterate<1>(solutions, k);
    return solutions;
  }
  for (Index k = 0; k < solutions.cols(); ++k)
    solutions.col(k) = implementation->recycle(right_hand_sides.col(k));
  return solutions;
}
} // namespace steadyfront
