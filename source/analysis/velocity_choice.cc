#include "analysis/velocity_choice.h"

#include "analysis/echelon.h"
#include "base/text.h"

#include <Eigen/LU>

#include <random>

namespace steadyfront::analysis
{
namespace
{
/// Below this margin a velocity works, but any with more room is tried first.
constexpr double comfortable_margin = 0.03;

/// w at many points and wave numbers, in units in which the reduced G has entries near one.
class NullVectors
{
public:
  explicit NullVectors(const Situation &situation)
  {
    const Conditions &typical = situation.typical().conditions;
    const Index n = typical.neumann.cols();
    const Matrix form = canonical_form(typical, Matrix::Identity(n + 1, n + 1)).matrix;
    const double length = 1 / situation.lowest_wave_number;
    const Balance scales =
        balance(form.leftCols(n).cwiseAbs() / length + form.middleCols(n, n).cwiseAbs());
    row_operations = scales.rows.asDiagonal() * form.rightCols(n + 1);
    const Values has_flux = (form.leftCols(n).array() != 0).rowwise().any().cast<double>();

    // The mesh's penalty acts like a wave number well above those that it resolves.
    std::vector<double> waves =
        wave_number_ladder(0.5 / length, 8 * situation.highest_wave_number, 1.6);
    waves.push_back(0);
    for (const double ratio : {1., 0.4, 2.5})
      for (const FrozenProblem &sample : situation.samples)
        for (const double wave : waves) {
          const Values weights = (1 + wave * length * has_flux.array()).inverse();
          Matrix bordered(n + 1, n + 1);
          bordered.leftCols(n) =
              weights.asDiagonal() *
              clean_product(row_operations,
                            symbol(sample.conditions, situation.far_field, wave, ratio)) *
              scales.columns.asDiagonal();
          Values w(n + 1);
          for (Index i = 0; i <= n; ++i) {
            bordered.col(n) = Values::Unit(n + 1, i);
            w[i] = bordered.determinant();
          }
          probes.push_back({w.normalized(), weights, ratio == 1});
        }
  }

  /// Negative if wᵀv changes sign. With `robust`, also for sides of unequal stiffness.
  double margin(const Values &velocity, const bool robust) const
  {
    const Values v = clean_product(row_operations, velocity);
    double low = 1, high = -1;
    for (const Probe &probe : probes)
      if (robust || probe.has_equal_sides) {
        const double cosine = probe.w.dot(v.cwiseProduct(probe.weights).normalized());
        low = std::min(low, cosine);
        high = std::max(high, cosine);
      }
    return std::max(low, -high);
  }

  double score(const Values &velocity) const
  {
    const double plain = margin(velocity, false);
    return plain <= 0 ? plain : 0.25 * plain + 0.75 * std::max(margin(velocity, true), 0.);
  }

  Matrix row_operations;

private:
  struct Probe
  {
    Values w, weights;
    bool has_equal_sides;
  };
  std::vector<Probe> probes;
};

/// The fields that the imposed conditions leave free at one wave number.
std::vector<std::string> free_fields(const Situation &situation, const Values &velocity,
                                     const double wave)
{
  const Index n = velocity.size() - 1;
  Matrix bordered(n + 1, n + 1);
  bordered << velocity, symbol(situation.typical().conditions, situation.far_field, wave);
  const Echelon form = echelon(bordered, first_columns(n + 1));
  std::vector<bool> is_free(n + 1, true);
  for (Index row = 0; row < static_cast<Index>(form.pivots.size()); ++row)
    is_free[form.pivots[row]] = (form.matrix.row(row).array() != 0).count() > 1;
  std::vector<std::string> names;
  for (Index f = 0; f < n; ++f)
    if (is_free[f + 1])
      names.push_back(situation.field_names[f]);
  return names;
}

std::string describe(const Situation &situation, const Values &velocity, const Values &reduced_row)
{
  Index typed = 0;
  velocity.cwiseAbs().maxCoeff(&typed);
  if ((velocity.array() != 0).count() == 1)
    return "condition " + in_quotes(situation.condition_names[typed]);
  std::vector<std::string> names;
  for (const char *suffix : {"_n", ""})
    for (const std::string &field : situation.field_names)
      names.push_back(field + suffix);
  return "the reduced condition on " + linear_combination(reduced_row, names);
}

/// A Dirichlet residual with shares of the flux conditions, which turns those into Robin
/// conditions.
Values best_mixture(const Situation &situation, const NullVectors &null_vectors)
{
  const Matrix from_balanced = null_vectors.row_operations.inverse();
  Values best = situation.typical().shift_response;
  double best_score = best.isZero(0) ? -2 : null_vectors.score(best);
  std::mt19937 generator(1); // Seeded: every rank must choose alike.
  for (int trial = 0; trial < 600; ++trial) {
    Values random(best.size());
    for (double &entry : random)
      entry = static_cast<double>(generator()) / std::mt19937::max() * 2 - 1;
    if (trial >= 200)
      random = (null_vectors.row_operations * best).normalized() + 0.3 * random;
    const Values candidate = from_balanced * random;
    if (const double score = null_vectors.score(candidate); score > best_score) {
      best_score = score;
      best = candidate;
    }
  }
  return best;
}
} // namespace

Solvability singularity(const Situation &situation, const Values &velocity)
{
  if (const FrozenProblem &typical = situation.typical();
      typical.is_system() || velocity.size() == 1) {
    const Values direction = Values::Unit(typical.tilt_response.cols(), 0);
    const Eigen::VectorXcd w =
        residual_weights(typical, {}, velocity, 2.718 * situation.lowest_wave_number, direction);
    // Rounding hides a zero of wᵀv in the turns to the interface's frame.
    if (w.allFinite() && w.cwiseAbs().dot(velocity.cwiseAbs()) < 1 / cancellation)
      return {};
    return {true,
            std::string("the other conditions do not determine the ") +
                (typical.has_pressure() ? "flow" : "fields") + " (w.v = 0)",
            0};
  }
  // An arbitrary wave number: only a determinant that vanishes for all of them vanishes here.
  if (const auto fields = free_fields(situation, velocity, 2.718 * situation.lowest_wave_number);
      !fields.empty())
    return {true, "the other conditions do not determine " + joined(fields) + " (w.v = 0)", 0};
  if (const auto fields = free_fields(situation, velocity, 0); !fields.empty()) {
    bool any_floats = false;
    for (std::size_t f = 0; f < situation.field_names.size(); ++f)
      any_floats |= !situation.far_field.is_anchored[f] &&
                    std::count(fields.begin(), fields.end(), situation.field_names[f]) > 0;
    // Anchored fields only look singular by a coincidence of the estimated depths.
    if (any_floats)
      return {true,
              "it leaves " + joined(fields) +
                  " with Neumann data only, so the fixed problem is singular (constant mode)",
              0};
  }
  return {};
}

const FrozenProblem &Situation::typical() const
{
  const auto richness = [](const FrozenProblem &sample) {
    return (full_matrix(sample.conditions).array() != 0).count();
  };
  return *std::max_element(samples.begin(), samples.end(),
                           [&](const auto &a, const auto &b) { return richness(a) < richness(b); });
}

Solvability solvability(const Situation &situation, const Values &velocity)
{
  Solvability result = singularity(situation, velocity);
  if (result.is_singular)
    return result;
  if (situation.typical().is_system() || velocity.size() == 1)
    return {false, "", 1};
  result.margin = NullVectors(situation).margin(velocity, false);
  if (result.margin <= 0) {
    const auto roots =
        positive_roots(contracted(left_null_vector(situation.typical().conditions), velocity));
    result.obstacle =
        "w.v changes sign, so the fixed problem is singular " +
        (roots.empty() ? "for some long wave" : "near wave number " + number(roots.back(), 3));
  }
  return result;
}

bool is_stiff(const Situation &situation, const Values &velocity)
{
  const FrozenProblem &problem = situation.typical();
  const double highest_wave_number = situation.highest_wave_number;
  if (!problem.is_classical()) {
    const auto rate = [&](const double wave) {
      return std::abs(growth_rate(problem, FarField(), velocity, wave,
                                  Values::Unit(problem.tilt_response.cols(), 0)));
    };
    return rate(1e6 * highest_wave_number) > 3 * rate(1e5 * highest_wave_number);
  }
  const auto w = left_null_vector(problem.conditions);
  std::size_t top = contracted(w, problem.shift_response).size();
  if (top == 0) // Without fluxes, judge by those that a solution would have in general.
    for (Index f = 0; f < problem.conditions.dirichlet.cols(); ++f)
      top = std::max(top, contracted(w, problem.conditions.dirichlet.col(f)).size());
  return top > contracted(w, velocity).size();
}

std::vector<Velocity> ranked_velocities(const Situation &situation)
{
  const Conditions &conditions = situation.typical().conditions;
  const Index n = conditions.neumann.cols();
  std::vector<Velocity> ranked;
  for (const auto &[row, reason] : situation.natural_residuals)
    if (const Values v = Values::Unit(n + 1, row); !singularity(situation, v).is_singular)
      ranked.push_back(
          {v, "condition " + in_quotes(situation.condition_names[row]) + ": " + reason});
  if (n == 0 || situation.typical().is_system())
    return ranked;

  const Echelon form = canonical_form(conditions);
  const Matrix g = full_matrix(conditions);
  const NullVectors null_vectors(situation);

  std::vector<std::pair<double, Velocity>> scored;
  const auto consider = [&](const Values &v, const double preference,
                            const std::string &description) {
    if (v.isZero(0) || singularity(situation, v).is_singular)
      return;
    // Rounding keeps candidates that tie in their order, however the rows were typed.
    const double score = std::round(null_vectors.score(v) * 1e3) / 1e3;
    // A flux residual's margin is small by nature, as the mesh's shortest waves are so stiff.
    const double tier = score > (preference > 4 ? 0 : comfortable_margin) ? 4 + preference
                        : score > 0                                       ? 2
                                                                          : 0;
    scored.push_back({tier + score, {v, description}});
  };
  // A pivot column of G is the v that frees one reduced row and imposes the others.
  for (Index row = 0; row < static_cast<Index>(form.pivots.size()); ++row) {
    const Values v = g.col(form.pivots[row]);
    const bool is_dirichlet = form.pivots[row] >= n;
    consider(v,
             is_dirichlet             ? 4
             : situation.prefers_flux ? 6
                                      : 0,
             describe(situation, v, form.matrix.row(row)) +
                 (is_dirichlet
                      ? ": pure Dirichlet, so not stiff, and the fixed problem stays solvable"
                  : situation.prefers_flux
                      ? ": a flux residual, which shows the way near walls too"
                      : ": a flux residual, as no other leaves the fixed problem solvable"));
  }
  if (std::none_of(scored.begin(), scored.end(), [](const auto &entry) { return entry.first > 8; }))
    consider(best_mixture(situation, null_vectors), 2,
             "a mixture of the conditions: not stiff, and no pure Dirichlet residual leaves the "
             "fixed problem safely solvable");

  std::stable_sort(scored.begin(), scored.end(),
                   [](const auto &a, const auto &b) { return a.first > b.first; });
  for (const auto &[score, velocity] : scored)
    ranked.push_back(velocity);
  return ranked;
}
} // namespace steadyfront::analysis
