#pragma once

#include "analysis/symbol.h"

namespace steadyfront::analysis
{
/// The well-posedness term at each point, as a fraction of the size of the terms it is a sum of.
struct RelativeTerm
{
  /// The paper's real term, with its sign, for the shortest waves.
  Values normal;
  /// The largest size over all wave numbers, with the tangential part.
  Values size;
};

/// `velocity` only serves to find w: any whose fixed problem can be solved gives the same sizes.
RelativeTerm relative_term(const std::vector<FrozenProblem> &points, const Values &velocity,
                           double lowest_wave_number, double highest_wave_number);

/// The r nearest to one, within a factor of three, at which the term changes sign when the minus
/// side sees r times the wave number of the plus side.
std::optional<double> fragile_ratio(const FrozenProblem &problem, double wave_number);
} // namespace steadyfront::analysis
