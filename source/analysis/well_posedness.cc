#include "analysis/well_posedness.h"

#include "analysis/echelon.h"

namespace steadyfront::analysis
{
RelativeTerm relative_term(const std::vector<FrozenProblem> &points, const Values &velocity,
                           const double lowest_wave_number, const double highest_wave_number)
{
  const auto n = static_cast<Index>(points.size());
  RelativeTerm term{Values::Zero(n), Values::Zero(n)};
  for (Index p = 0; p < n; ++p) {
    const FrozenProblem &point = points[p];
    const Index n_tangents = point.tilt_response.cols();
    const Values direction = Values::Unit(std::max<Index>(n_tangents, 1), 0);
    for (const double wave : {lowest_wave_number, highest_wave_number}) {
      const Eigen::VectorXcd w = residual_weights(point, FarField(), velocity, wave, direction);
      // The second sum keeps the scale above the rounding error of rows that cancel.
      const double scale = w.transpose().lazyProduct(point.response_parts).cwiseAbs().sum() +
                           1e-6 * w.cwiseAbs().dot(point.response_parts.cwiseAbs().rowwise().sum());
      if (!w.allFinite()) // The velocity fails at this point, which says nothing about the term.
        term.size[p] = std::max(term.size[p], 1e-2);
      if (!(scale > 0))
        continue;
      const std::complex<double> shift = (w.array() * point.shift_response.array()).sum();
      double size = std::abs(shift);
      for (Index t = 0; t < n_tangents; ++t)
        size = std::max(size, lowest_wave_number *
                                  std::abs((w.array() * point.tilt_response.col(t).array()).sum()));
      term.size[p] = std::max(term.size[p], size / scale);
      term.normal[p] = shift.real() / scale;
    }
  }
  return term;
}

std::optional<double> fragile_ratio(const FrozenProblem &problem, const double wave_number)
{
  const std::vector<Side> &sides = problem.conditions.sides;
  if (std::equal(sides.begin() + 1, sides.end(), sides.begin()))
    return std::nullopt; // With one side there is nothing to be unequal.
  const Index n = problem.shift_response.size();
  const auto term = [&](const double ratio) {
    Matrix bordered(n, n);
    bordered << symbol(problem.conditions, FarField(), wave_number, ratio), problem.shift_response;
    const Echelon form = echelon(bordered, first_columns(n));
    return static_cast<Index>(form.pivots.size()) == n ? form.determinant : 0.;
  };
  const double at_one = term(1);
  const int n_trials = 22;
  for (int k = 1; k <= n_trials && at_one != 0; ++k)
    for (const double sign : {1., -1.}) {
      double inside = 1, outside = std::pow(3., sign * k / n_trials);
      if (term(outside) / at_one > 0)
        continue;
      for (int halving = 0; halving < 30; ++halving) {
        const double middle = (inside + outside) / 2;
        (term(middle) / at_one > 0 ? inside : outside) = middle;
      }
      return outside;
    }
  return std::nullopt;
}
} // namespace steadyfront::analysis
