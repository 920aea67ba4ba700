#include "analysis/well_posedness.h"

#include "analysis/echelon.h"
#include "base/text.h"

namespace steadyfront::analysis
{
RelativeTerm relative_term(const std::vector<FrozenProblem> &points, const Values &velocity,
                           const double lowest_wave_number, const double highest_wave_number)
{
  const auto n = static_cast<Index>(points.size());
  RelativeTerm term{Values::Zero(n), Values::Constant(n, NAN)};
  for (Index p = 0; p < n; ++p) {
    const FrozenProblem &point = points[p];
    const Index n_tangents = point.tilt_response.cols();
    const Values direction = Values::Unit(std::max<Index>(n_tangents, 1), 0);
    for (const double wave : {lowest_wave_number, highest_wave_number}) {
      const Eigen::VectorXcd w = residual_weights(point, FarField(), velocity, wave, direction);
      // The second sum keeps the scale above the rounding error of rows that cancel.
      const Values bending = point.curvature_response.size() > 0
                                 ? Values(wave * wave * point.curvature_response)
                                 : Values::Zero(w.size());
      const double scale = w.transpose().lazyProduct(point.response_parts).cwiseAbs().sum() +
                           w.cwiseAbs().dot(bending.cwiseAbs()) +
                           1e-6 * w.cwiseAbs().dot(point.response_parts.cwiseAbs().rowwise().sum());
      if (!w.allFinite())
        continue;
      term.size[p] = std::fmax(term.size[p], 0);
      if (!(scale > 0))
        continue;
      const std::complex<double> shift =
          (w.array() * (point.shift_response + bending).array()).sum();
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

Verdict judge(const std::vector<FrozenProblem> &points, const Situation &situation,
              const Values &velocity, const double noise, const PlaceFinder &weak_places)
{
  // Below the first, any term is rounding. Above the second, a weak but sound problem is likelier
  // than noise.
  constexpr double least_term = 1e-6, most_noise = 1e-2;
  const RelativeTerm term =
      relative_term(points, velocity, situation.lowest_wave_number, situation.highest_wave_number);
  Verdict verdict;
  if (term.size.array().isNaN().all()) {
    verdict.warnings.emplace_back(
        "whether the problem is well posed cannot be judged: the frozen problem of this velocity "
        "is "
        "singular all along the interface. Check the result on a finer mesh.");
    return verdict;
  }
  if (!(term.size.array() >= std::clamp(noise, least_term, most_noise)).any()) {
    verdict.is_well_posed = false;
    verdict.explanation =
        "the problem is ill-posed: its well-posedness term vanishes along the whole interface, so "
        "the interface is not determined, even where the residual is zero. Change the conditions "
        "or the boundary data; \"steadyfront analyze\" shows the criterion.";
    return verdict;
  }
  const FrozenProblem &typical = situation.typical();
  // A system's tilt places the interface, as a flow carries waves along it. It needs no real term.
  if (!weak_places || typical.is_system())
    return verdict;
  if (const auto places = weak_places(term.normal); !places.empty())
    verdict.weak_points.push_back("the well-posedness term vanishes or changes sign near " +
                                  joined(places) + ". The interface is poorly determined there.");
  if (!typical.is_classical() || typical.has_coupled_waves())
    return verdict;

  for (const double root :
       positive_roots(contracted(left_null_vector(typical.conditions), typical.shift_response)))
    if (root > situation.lowest_wave_number && root < situation.highest_wave_number)
      verdict.weak_points.push_back("the well-posedness term vanishes at wave number " +
                                    number(root, 3) +
                                    ". Waves near that length are poorly determined.");
  const double depth =
      *std::min_element(situation.far_field.depths.begin(), situation.far_field.depths.end());
  for (const FrozenProblem &sample : situation.samples)
    for (const double wave : {situation.highest_wave_number, 1 / depth})
      if (const auto ratio = fragile_ratio(sample, wave);
          ratio &&
          std::abs(std::log(*ratio)) < std::abs(std::log(verdict.fragile_ratio.value_or(2.))))
        verdict.fragile_ratio = ratio;
  if (verdict.fragile_ratio)
    verdict.weak_points.push_back(
        "the problem is fragile: its well-posedness term changes sign when the minus side sees r "
        "= " +
        number(*verdict.fragile_ratio, 3) +
        " times the wave number of the plus side. Unequal depths or meshes can make it singular; "
        "check the result on a finer mesh.");
  return verdict;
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
