#include "iteration/theory/wave_bands.h"

#include "analysis/symbol.h"
#include "base/parallel.h"
#include "base/threads.h"

namespace steadyfront
{
namespace
{
/// The ratio of the wave numbers of two neighbouring bands.
constexpr double band_width = 4;
} // namespace

void WaveBands::for_own_filters(const std::function<void(Index)> &job) const
{
  constexpr Index nodes_worth_a_thread = 2000;
  const std::pair<Index, Index> share = own_share_of(size() - 1, comm);
  for_each_index(share.second, 1 + nodes_worth_a_thread / mass.rows(),
                 [&](const Index k) { job(share.first + k); });
}

WaveBands::WaveBands(const Surface &surface, const double lowest, const double highest,
                     MPI_Comm comm)
    : wave_numbers(analysis::wave_number_ladder(lowest, highest / 2, band_width)),
      area(surface.area()), comm(comm), mass(surface.mass)
{
  const SparseMatrix &stiffness = surface.stiffness();
  // Each filter acts twice, or the long waves' large weights would leak into the short ones.
  // It then passes half of a wave midway between two bands.
  for (Index k = 0; k + 1 < size(); ++k)
    cutoffs_squared.push_back(wave_numbers[k] * wave_numbers[k + 1] / (M_SQRT2 - 1));
  filters.resize(cutoffs_squared.size());
  for_own_filters(
      [&](const Index k) { filters[k].emplace(mass + stiffness / cutoffs_squared[k]); });
}

Values WaveBands::shares_of(const double wave_number) const
{
  Values shares = Values::Unit(size(), size() - 1);
  for (Index k = 0; k + 1 < size(); ++k) {
    const double passed = std::pow(1 + wave_number * wave_number / cutoffs_squared[k], -2);
    shares[k] += passed;
    shares[k + 1] -= passed;
  }
  return shares;
}

// Interpolation would swing wildly between the wave numbers for a symbol as steep as a curvature's.
Matrix WaveBands::fit_for(const Values &sizes) const
{
  const Index n = size();
  Matrix responses(2 * n, n), targets = Matrix::Zero(2 * n, n);
  for (Index row = 0; row < 2 * n; ++row) {
    const Index below = row / 2, above = std::min((row + 1) / 2, n - 1);
    const double wave_number = wave_numbers[below] * (row % 2 == 0 ? 1 : std::sqrt(band_width));
    responses.row(row) =
        shares_of(wave_number).cwiseProduct(sizes) / std::sqrt(sizes[below] * sizes[above]);
    targets(row, below) += 0.5;
    targets(row, above) += 0.5;
  }
  Matrix system(n, 2 * n);
  system << responses.transpose() * responses, responses.transpose() * targets;
  if (!solve_in_place(system))
    return Matrix::Identity(n, n);
  return sizes.asDiagonal() * system.rightCols(n) * sizes.cwiseInverse().asDiagonal();
}

Matrix WaveBands::split(const Values &function) const
{
  Matrix result = Matrix::Zero(function.size(), size());
  result.rightCols(1) = function;
  const Values moments = mass * function;
  Matrix passed = Matrix::Zero(function.size(), size() - 1);
  for_own_filters(
      [&](const Index k) { passed.col(k) = filters[k]->solve(mass * filters[k]->solve(moments)); });
  reduce_in_place(passed.data(), passed.size(), MPI_SUM, comm);
  result.leftCols(passed.cols()) += passed;
  result.rightCols(passed.cols()) -= passed;
  return result;
}

Matrix WaveBands::smoothed(const Matrix &functions, const double length) const
{
  std::size_t k = 0;
  while (k + 1 < filters.size() && wave_numbers[k + 1] * length < 1)
    ++k;
  if (filters.empty() || functions.isZero(0))
    return functions;
  Matrix result = Matrix::Zero(functions.rows(), functions.cols());
  constexpr Index entries_worth_a_thread = 8000;
  if (const std::optional<SymmetricSolver> &filter = filters[k])
    for_each_index(result.cols(), 1 + entries_worth_a_thread / result.rows(), [&](const Index j) {
      result.col(j) = filter->solve(mass * filter->solve(mass * functions.col(j)));
    });
  reduce_in_place(result.data(), result.size(), MPI_SUM, comm);
  return result;
}
} // namespace steadyfront
