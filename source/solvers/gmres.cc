#include "solvers/gmres.h"

#include "base/heartbeat.h"
#include "base/parallel.h"
#include "base/threads.h"

#include <Eigen/Jacobi>

#include <map>
#include <mutex>

namespace steadyfront
{
namespace
{
/// If the product is nearer than this to the identity, the last residual is nearly the error.
constexpr double trusted_contraction = 0.4;

/// The basis loses its orthogonality as the residual falls, and then the cycle stands still. Short
/// cycles save the test for it.
constexpr double tolerated_overlap = 1e-2;
constexpr Index short_cycle = 8;

/// Subtracts `factor` times `last` from `vector`, and returns its product with `next`.
double subtract_and_dot(Values &vector, const double factor, const Values &last, const Values &next,
                        MPI_Comm comm)
{
  constexpr Index in_cache = 512;
  std::map<Index, double> sums; // In order, so that the threads' timing does not show.
  std::mutex lock;
  for_segments(vector.size(), [&](const Index first, const Index n) {
    double sum = 0;
    for (Index i = first; i < first + n; i += in_cache) {
      const Index m = std::min(in_cache, first + n - i);
      if (factor != 0)
        vector.segment(i, m) -= factor * last.segment(i, m);
      sum += vector.segment(i, m).dot(next.segment(i, m));
    }
    const std::lock_guard guard(lock);
    sums[first] = sum;
  });
  double total = 0;
  for (const auto &[first, sum] : sums)
    total += sum;
  return reduced(total, MPI_SUM, comm);
}

/// `sum` may be the first of the vectors.
void combine(const std::vector<Values> &vectors, const Values &weights, const double kept, View sum)
{
  constexpr Index in_cache = 512;
  for_segments(sum.size(), [&](const Index first, const Index n) {
    for (Index i = first; i < first + n; i += in_cache) {
      const Index m = std::min(in_cache, first + n - i);
      sum.segment(i, m) = kept * sum.segment(i, m) + weights[0] * vectors[0].segment(i, m);
      for (Index k = 1; k < weights.size(); ++k)
        sum.segment(i, m) += weights[k] * vectors[k].segment(i, m);
    }
  });
}

/// The Krylov space of one cycle, and the least-squares problem in it.
class Arnoldi
{
public:
  Arnoldi(std::vector<Values> &basis, const Index most, MPI_Comm comm)
      : basis(basis), comm(comm), hessenberg(Matrix::Zero(most + 1, most)),
        rotated(Matrix::Zero(most + 1, most + 1))
  {
    first_norm = rotated(0, most) =
        normalize(basis[0], subtract_and_dot(basis[0], 0, basis[0], basis[0], comm));
  }

  void extend(const Product &product)
  {
    if (static_cast<Index>(basis.size()) == size + 1)
      basis.emplace_back(basis[0].size());
    Values &next = basis[size + 1];
    Heartbeat::beat();
    product(basis[size], next);
    auto column = hessenberg.col(size);
    for (Index k = 0; k <= size + 1; ++k)
      column[k] = subtract_and_dot(next, k > 0 ? column[k - 1] : 0,
                                   basis[std::max<Index>(k - 1, 0)], basis[k], comm);
    column[size + 1] = normalize(next, column[size + 1]);
    contraction = std::max(contraction, (column - Values::Unit(column.size(), size)).norm());

    rotated.col(size) = column;
    for (Index k = 0; k < size; ++k)
      rotated.col(size).applyOnTheLeft(k, k + 1, rotations[k].adjoint());
    rotations.emplace_back().makeGivens(rotated(size, size), rotated(size + 1, size));
    rotated.applyOnTheLeft(size, size + 1, rotations.back().adjoint());
    ++size;
    is_spent = size > short_cycle &&
               std::abs(subtract_and_dot(next, 0, next, basis[0], comm)) > tolerated_overlap;
  }

  double residual_norm() const
  {
    const bool is_singular = size > 0 && rotated(size - 1, size - 1) == 0;
    return is_singular ? NAN : std::abs(rotated(size, rotated.cols() - 1));
  }

  /// The weights on the basis, for the solution and for its residual.
  std::pair<Values, Values> weights() const
  {
    Values solution = Values::Zero(size + 1);
    solution.head(size) = rotated.topLeftCorner(size, size)
                              .triangularView<Eigen::Upper>()
                              .solve(rotated.col(rotated.cols() - 1).head(size));
    return {solution, first_norm * Values::Unit(size + 1, 0) -
                          hessenberg.topLeftCorner(size + 1, size) * solution.head(size)};
  }

  Index size = 0;
  bool is_spent = false;
  /// The most by which the product has differed from the identity.
  double contraction = 0;

private:
  static double normalize(Values &vector, const double square)
  {
    const double norm = std::sqrt(square), factor = norm > 0 ? 1 / norm : 0;
    assign(vector, factor * vector);
    return norm;
  }

  std::vector<Values> &basis;
  const MPI_Comm comm;
  /// The second has the right-hand side as its last column.
  Matrix hessenberg, rotated;
  std::vector<Eigen::JacobiRotation<double>> rotations;
  double first_norm = 0;
};
} // namespace

KrylovResult solve_gmres(const Product &product, Values &vector, MPI_Comm comm,
                         const double tolerance, const unsigned max_iterations,
                         const unsigned restart)
{
  const double root = std::sqrt(reduced(static_cast<double>(vector.size()), MPI_SUM, comm));
  std::vector<Values> basis;
  assign(basis.emplace_back(vector.size()), vector);
  KrylovResult result;
  for (double kept = 0;; kept = 1) {
    Arnoldi space(basis, restart, comm);
    // The residual then serves as one more step, which saves a product.
    const auto is_trusted = [&] {
      return space.size > 0 && space.contraction < trusted_contraction;
    };
    const auto is_done = [&] {
      result.error = space.residual_norm() / root *
                     (is_trusted() ? space.contraction / (1 - space.contraction) : 1);
      return !(result.error > tolerance) || result.iterations == max_iterations;
    };
    for (; !is_done() && space.size < restart && !space.is_spent; ++result.iterations)
      space.extend(product);
    if (result.iterations == 0)
      return result;
    const auto [solution, residual] = space.weights();
    combine(basis, is_done() && is_trusted() ? Values(solution + residual) : solution, kept,
            vector);
    if (is_done())
      return result;
    combine(basis, residual, 0, basis[0]);
  }
}

KrylovResult solve_gmres(const LinearSystem &system, const Preconditioner &preconditioner,
                         const Values &scales, Values &correction, const double tolerance,
                         const unsigned max_iterations)
{
  constexpr unsigned restart = 100;
  Values defect(correction.size());
  const Index n = system.distribution().n_owned;
  Values scaled(n);
  assign(scaled, correction.head(n).cwiseQuotient(scales.head(n)));
  const KrylovResult result = solve_gmres(
      [&](const ConstView &in, View out) {
        assign(correction, in.cwiseProduct(scales.head(n)));
        system.multiply(correction, defect);
        preconditioner.apply(defect, correction);
        assign(out, correction.head(n).cwiseQuotient(scales.head(n)));
      },
      scaled, system.distribution().comm, tolerance, max_iterations, restart);
  assign(correction, scaled.cwiseProduct(scales.head(n)));
  return result;
}
} // namespace steadyfront
