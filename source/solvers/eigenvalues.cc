#include "solvers/eigenvalues.h"

#include "base/contracts.h"

#include <Spectra/GenEigsSolver.h>

#include <Eigen/Eigenvalues>
#include <vector>

namespace steadyfront
{
namespace
{
constexpr Index most_restarts = 30;

/// An eigenvalue below this share of the largest is a zero, to the accuracy of the products.
constexpr double least_eigenvalue = 1e-5;

/// The operator in Spectra's form, filled up with zeros to the size of the Krylov space. Its
/// solver wants a few more unknowns than a tiny interface has.
struct PaddedOperator
{
  using Scalar = double;

  Index rows() const { return size; }
  Index cols() const { return size; }

  void perform_op(const double *in, double *out) const
  {
    Values::Map(out, size).setZero();
    if (const Values given = Values::Map(in, n); !given.isZero(0))
      Values::Map(out, n) = product(given);
  }

  const std::function<Values(const Values &)> &product;
  Index n, size;
};
} // namespace

EigenPairs largest_eigenpairs(const std::function<Values(const Values &)> &product,
                              const Values &start, const EigenvalueSearch &search)
{
  AssertIndexRange(search.n_wanted + 1, search.n_vectors);
  PaddedOperator padded{product, start.size(), std::max(start.size(), search.n_vectors)};
  Values first = Values::Zero(padded.size);
  first.head(start.size()) = start;

  Spectra::GenEigsSolver<PaddedOperator> solver(padded, search.n_wanted, search.n_vectors);
  solver.init(first.data());
  solver.compute(Spectra::SortRule::LargestMagn, most_restarts, search.tolerance);
  return {solver.eigenvalues(), solver.eigenvectors().topRows(start.size()),
          solver.info() == Spectra::CompInfo::Successful};
}

EigenPairs all_eigenpairs(const Matrix &matrix)
{
  const Eigen::EigenSolver<Matrix> solver(matrix);
  return {solver.eigenvalues(), solver.eigenvectors(), solver.info() == Eigen::Success};
}

std::optional<Eigen::VectorXcd>
largest_eigenvalues(const std::function<Values(const Values &)> &product, const Values &start,
                    const EigenvalueSearch &search)
{
  const EigenPairs pairs = largest_eigenpairs(product, start, search);
  if (!pairs.is_complete)
    return std::nullopt;
  const Eigen::VectorXcd &all = pairs.values;
  Index n = 0;
  while (n < all.size() && std::abs(all[n]) > least_eigenvalue * std::abs(all[0]))
    ++n;
  return all.head(n);
}
} // namespace steadyfront
