#include "base/sparse.h"

#include "base/contracts.h"
#include "base/failure.h"
#include "base/parallel.h"
#include "base/threads.h"

#include <Eigen/IterativeLinearSolvers>
#include <Eigen/SparseCholesky>

#include <cstring>
#include <limits>

namespace steadyfront
{
namespace
{
using ConjugateGradients = Eigen::ConjugateGradient<SparseMatrix, Eigen::Lower | Eigen::Upper>;

/// Mass matrices are solved to rounding. A series serves differences, which need four digits more
/// than their step.
constexpr double mass_tolerance = 1e-14, series_tolerance = 1e-10;
} // namespace

void add_entries(const SparseMatrix &block, const Index first_row, const Index first_column,
                 Triplets &entries)
{
  for (Index j = 0; j < block.outerSize(); ++j)
    for (SparseMatrix::InnerIterator entry(block, j); entry; ++entry)
      entries.emplace_back(first_row + entry.row(), first_column + j, entry.value());
}

SparseMatrix summed_over_ranks(const SparseMatrix &matrix, MPI_Comm comm)
{
  if (n_ranks(comm) == 1)
    return matrix;
  Triplets entries;
  add_entries(matrix, 0, 0, entries);
  constexpr std::size_t words = sizeof(Triplets::value_type) / sizeof(std::uint64_t);
  std::vector<std::uint64_t> own(words * entries.size());
  std::copy_n(reinterpret_cast<const char *>(entries.data()), sizeof(std::uint64_t) * own.size(),
              reinterpret_cast<char *>(own.data()));
  entries.clear();
  for (const std::vector<std::uint64_t> &message : exchanged(Messages(n_ranks(comm), own), comm)) {
    const std::size_t first = entries.size();
    entries.resize(first + message.size() / words);
    std::copy_n(reinterpret_cast<const char *>(message.data()),
                sizeof(std::uint64_t) * message.size(),
                reinterpret_cast<char *>(entries.data() + first));
  }
  return sparse_matrix(matrix.rows(), matrix.cols(), entries);
}

SparseMatrix sparse_matrix(const Index n_rows, const Index n_columns, const Triplets &entries)
{
  SparseMatrix matrix(n_rows, n_columns);
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

struct SymmetricSolver::Implementation
{
  Values iterate(const Values &right_hand_side, const Values &start, const double tolerance) const
  {
    // The caller judges values that are not finite.
    if (!right_hand_side.allFinite())
      return Values::Constant(start.size(), std::numeric_limits<double>::quiet_NaN());
    ConjugateGradients solver(matrix);
    solver.setTolerance(tolerance).setMaxIterations(2 * matrix.rows() + 100);
    // Eigen's test of the residual underflows for tiny numbers.
    const double scale = std::max(largest(right_hand_side), std::numeric_limits<double>::min());
    const Values solution = solver.solveWithGuess(right_hand_side / scale, start / scale);
    if (solver.info() != Eigen::Success)
      throw Failure(Status::tangled, "the cells have degenerated, so that conjugate gradients do "
                                     "not converge on them");
    return scale * solution;
  }

  Method method = Method::cholesky;
  SparseMatrix matrix;
  Eigen::SimplicialLDLT<SparseMatrix> cholesky;
  /// Of a series.
  Values last_solution;
};

SymmetricSolver::SymmetricSolver(const SparseMatrix &matrix, const Method method)
    : implementation(std::make_shared<Implementation>())
{
  AssertDimension(matrix.rows(), matrix.cols());
  implementation->method = method;
  if (method == Method::cholesky)
    implementation->cholesky.compute(matrix);
  else
    implementation->matrix = matrix;
  if (method == Method::series)
    implementation->last_solution.setZero(matrix.rows());
}

Matrix SymmetricSolver::solve(const Matrix &right_hand_sides) const
{
  Implementation &own = *implementation;
  const Index n_rows = right_hand_sides.rows();
  AssertDimension(n_rows, own.method == Method::cholesky ? own.cholesky.rows() : own.matrix.rows());
  if (own.method == Method::cholesky)
    return own.cholesky.solve(right_hand_sides);
  if (own.method == Method::series) {
    AssertDimension(right_hand_sides.cols(), 1);
    own.last_solution = own.iterate(right_hand_sides, own.last_solution, series_tolerance);
    return own.last_solution;
  }

  constexpr Index rows_worth_a_thread = 3000;
  Matrix solutions(n_rows, right_hand_sides.cols());
  for_each_index(solutions.cols(), 1 + rows_worth_a_thread / (1 + n_rows), [&](const Index k) {
    solutions.col(k) = own.iterate(right_hand_sides.col(k), Values::Zero(n_rows), mass_tolerance);
  });
  return solutions;
}
} // namespace steadyfront
