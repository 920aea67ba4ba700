#include "analysis/echelon.h"
#include "analysis/symbol.h"
#include "base/sides.h"

#include <steadyfront/error.h>

#include <bitset>

namespace steadyfront::analysis
{
namespace
{
void check_shape(const Conditions &conditions)
{
  const auto n = static_cast<Index>(conditions.sides.size());
  for (const Matrix *block : {&conditions.neumann, &conditions.dirichlet})
    if (n == 0 || block->rows() != n + 1 || block->cols() != n || !block->allFinite())
      throw InputError(
          "G_N and G_D must be finite, with a column for each field and one more row.");
}

/// The root in an interval on which the polynomial changes sign.
double bisected(const Polynomial &polynomial, double low, double high)
{
  const bool rises = evaluate(polynomial, high) > 0;
  while (high - low > 1e-15 * high) {
    const double middle = (low + high) / 2;
    ((evaluate(polynomial, middle) > 0) == rises ? high : low) = middle;
  }
  return (low + high) / 2;
}
} // namespace

Classification classify(const Conditions &conditions)
{
  check_shape(conditions);
  Classification result;
  result.rank = rank(full_matrix(conditions));
  result.neumann_rank = rank(conditions.neumann);
  result.separated = result.neumann_rank + rank(conditions.dirichlet) == result.rank;
  const auto &sides = conditions.sides;
  if (sides.size() == 4 && std::count(sides.begin(), sides.end(), Side::plus) == 2 &&
      result.rank == 5)
    result.letter = std::string(1, "DCBA"[result.neumann_rank - 1]);
  return result;
}

Conditions reduced(const Conditions &conditions)
{
  check_shape(conditions);
  const Matrix g = canonical_form(conditions).matrix;
  return {conditions.sides, g.leftCols(g.cols() / 2), g.rightCols(g.cols() / 2)};
}

BaseSolutions base_solutions(const Conditions &conditions)
{
  check_shape(conditions);
  const Echelon form = canonical_form(conditions);
  const Index width = form.matrix.cols(), n_pivots = static_cast<Index>(form.pivots.size());
  BaseSolutions result{Matrix::Zero(width, width - n_pivots), {}};
  for (Index j = 0; j < width; ++j) {
    if (std::count(form.pivots.begin(), form.pivots.end(), j) > 0)
      continue;
    auto column = result.basis.col(static_cast<Index>(result.global_fluxes.size()));
    column[j] = 1;
    for (Index k = 0; k < n_pivots; ++k)
      column[form.pivots[k]] = -form.matrix(k, j);
    result.global_fluxes.push_back(j);
  }
  return result;
}

double evaluate(const Polynomial &polynomial, const double wave_number)
{
  double value = 0;
  for (auto c = polynomial.rbegin(); c != polynomial.rend(); ++c)
    value = value * wave_number + *c;
  return value;
}

std::vector<double> positive_roots(const Polynomial &polynomial)
{
  const auto nonzero = [](const double c) { return c != 0; };
  const auto first = std::find_if(polynomial.begin(), polynomial.end(), nonzero);
  const auto last = std::find_if(polynomial.rbegin(), polynomial.rend(), nonzero).base();
  if (last - first < 2)
    return {};
  const Polynomial p(first, last);
  Polynomial slope, sizes;
  double bound = 0;
  for (std::size_t k = 0; k < p.size(); ++k) {
    sizes.push_back(std::abs(p[k]));
    if (k > 0)
      slope.push_back(static_cast<double>(k) * p[k]);
    if (k + 1 < p.size())
      bound = std::max(bound, 4 * std::pow(std::abs(p[k] / p.back()),
                                           1. / static_cast<double>(p.size() - 1 - k)));
  }

  // Between neighbouring roots of the derivative lies at most one root.
  std::vector<double> ends = positive_roots(slope), roots;
  ends.push_back(bound);
  double low = 0, at_low = p[0];
  for (const double high : ends) {
    double at_high = evaluate(p, high);
    if (std::abs(at_high) <= cancellation * evaluate(sizes, high)) {
      roots.push_back(high);
      at_high = 0;
    } else if (at_low != 0 && (at_low > 0) != (at_high > 0)) {
      roots.push_back(bisected(p, low, high));
    }
    low = high;
    at_low = at_high;
  }
  return roots;
}

std::vector<Polynomial> left_null_vector(const Conditions &conditions)
{
  check_shape(conditions);
  // Column f of G M is ±α G_N + G_D, and a determinant is linear in each column: the coefficient
  // of α^k sums over the ways to take k columns from G_N.
  const Index n = conditions.neumann.cols();
  const unsigned highest_power = rank(conditions.neumann);
  Matrix sum = Matrix::Zero(n + 1, n + 1), terms = sum, chosen(n + 1, 2 * n + 1);
  chosen.rightCols(n + 1).setIdentity();
  for (unsigned long subset = 0; subset < (1UL << n); ++subset) {
    const std::bitset<64> from_neumann(subset);
    if (from_neumann.count() > highest_power)
      continue;
    for (Index f = 0; f < n; ++f)
      chosen.col(f) = from_neumann[f]
                          ? Values(outward_sign(conditions.sides[f]) * conditions.neumann.col(f))
                          : Values(conditions.dirichlet.col(f));
    if (!(chosen.array() != 0).colwise().any().all())
      continue;
    const Echelon form = echelon(chosen, first_columns(n));
    if (static_cast<Index>(form.pivots.size()) < n)
      continue;
    const Values cofactors = form.determinant * form.matrix.row(n).tail(n + 1);
    sum.col(static_cast<Index>(from_neumann.count())) += cofactors;
    terms.col(static_cast<Index>(from_neumann.count())) += cofactors.cwiseAbs();
  }
  sum = (sum.array().abs() > cancellation * terms.array()).select(sum, 0.);
  std::vector<Polynomial> w;
  for (Index i = 0; i <= n; ++i)
    w.emplace_back(sum.row(i).begin(), sum.row(i).end());
  return w;
}

Polynomial well_posedness_term(const Conditions &conditions, const Values &normal_fluxes)
{
  if (normal_fluxes.size() != conditions.dirichlet.cols())
    throw InputError("give one normal flux for each field.");
  return contracted(left_null_vector(conditions),
                    clean_product(conditions.dirichlet, normal_fluxes));
}

std::complex<double> growth_rate(const Conditions &conditions, const Values &velocity,
                                 const Values &normal_fluxes, const Matrix &tangential_fluxes,
                                 const Values &wave_vector)
{
  check_shape(conditions);
  const Index n = conditions.neumann.cols();
  if (velocity.size() != n + 1 || normal_fluxes.size() != n || tangential_fluxes.rows() != n ||
      tangential_fluxes.cols() != wave_vector.size())
    throw InputError("the velocity, the fluxes and the wave vector do not fit the conditions.");
  FrozenProblem frozen(conditions, normal_fluxes);
  frozen.tilt_response = -conditions.neumann * tangential_fluxes;
  return growth_rate(frozen, FarField(), velocity, wave_vector.norm(), wave_vector.normalized());
}
} // namespace steadyfront::analysis
