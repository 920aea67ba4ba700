#include "solvers/scout.h"

#include "solvers/eigenvalues.h"

namespace steadyfront
{
Scout::Scout(std::function<Values(const Values &)> product, const Values &start)
    : product(std::move(product)), basis(start.normalized()), hessenberg(1, 0)
{
}

void Scout::advance_to(const Index n_steps)
{
  constexpr double least_new_share = 1e-12;
  basis.conservativeResize(Eigen::NoChange, n_steps + 1);
  hessenberg.conservativeResizeLike(Matrix::Zero(n_steps + 1, n_steps));
  for (; size < n_steps && !is_exhausted; ++size) {
    Values next = product(basis.col(size));
    for (int pass = 0; pass < 2; ++pass) {
      const Values shares = basis.leftCols(size + 1).transpose() * next;
      next -= basis.leftCols(size + 1) * shares;
      hessenberg.col(size).head(size + 1) += shares;
    }
    is_exhausted = next.norm() <= least_new_share * hessenberg.norm();
    hessenberg(size + 1, size) = next.norm();
    basis.col(size + 1) = next.normalized();
  }
}

std::vector<Scout::Sighting> Scout::sightings() const
{
  const EigenPairs pairs = all_eigenpairs(hessenberg.topLeftCorner(size, size));
  std::vector<Sighting> result;
  for (Index k = 0; k < pairs.values.size(); ++k)
    result.push_back(
        {pairs.values[k], hessenberg(size, size - 1) * std::abs(pairs.vectors(size - 1, k))});
  return result;
}

double Scout::most_share(const std::complex<double> value) const
{
  constexpr double as_good_as_infinite = 1e60;
  // Each vector of the basis is a polynomial in the operator times the start. These are their
  // values.
  std::vector<std::complex<double>> polynomials = {1};
  double sum = 1;
  for (Index j = 0; j < size && sum < as_good_as_infinite; ++j) {
    std::complex<double> next = value * polynomials[j];
    for (Index i = 0; i <= j; ++i)
      next -= hessenberg(i, j) * polynomials[i];
    sum += std::norm(
        polynomials.emplace_back(next / std::max(hessenberg(j + 1, j), 1 / as_good_as_infinite)));
  }
  return 1 / std::sqrt(sum);
}
} // namespace steadyfront
