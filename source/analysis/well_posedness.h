#pragma once

#include "analysis/velocity_choice.h"

#include <functional>

namespace steadyfront::analysis
{
/// The well-posedness term at each point, as a fraction of the size of the terms it is a sum of.
struct RelativeTerm
{
  /// The paper's real term, with its sign, for the shortest waves.
  Values normal;
  /// The largest size over all wave numbers, with the tangential part. It is NaN where the
  /// velocity's own symbol is singular, which says nothing about the term.
  Values size;
};

/// `velocity` only serves to find w: any whose fixed problem can be solved gives the same sizes.
RelativeTerm relative_term(const std::vector<FrozenProblem> &points, const Values &velocity,
                           double lowest_wave_number, double highest_wave_number);

struct Verdict
{
  /// False if the well-posedness term vanishes along the whole interface.
  bool is_well_posed = true;
  std::string explanation;
  std::vector<std::string> warnings;
  /// Where, at which wave numbers and for which meshes the term is weak. Sound problems have such
  /// places too, as at a stagnation point, so these only explain trouble that shows otherwise.
  std::vector<std::string> weak_points;
  std::optional<double> fragile_ratio;
};

/// Names the places at which a function on the points is near zero or changes sign.
using PlaceFinder = std::function<std::vector<std::string>(const Values &)>;

/// `noise` is the fluxes' relative error. Without a finder, there are no warnings.
Verdict judge(const std::vector<FrozenProblem> &points, const Situation &situation,
              const Values &velocity, double noise, const PlaceFinder &weak_places);

/// The r nearest to one, within a factor of three, at which the term changes sign when the minus
/// side sees r times the wave number of the plus side.
std::optional<double> fragile_ratio(const FrozenProblem &problem, double wave_number);
} // namespace steadyfront::analysis
