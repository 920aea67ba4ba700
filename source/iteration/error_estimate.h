#pragma once

#include "iteration/find_interface.h"

namespace steadyfront
{
/// Finds the steady front of another resolution from one that is near it.
using Comparison = std::function<std::unique_ptr<Front>(const Front &, const Resolution &)>;

using Forecast = std::function<Stage(const Resolution &)>;

struct Estimate
{
  /// Empty if the comparison has failed.
  Values node_errors;
  /// Of the quantities and the unknown constants.
  Values number_errors;
  /// If it has, or if the error is large.
  std::string warning;
};

/// Of a steady front, which the iteration has left this far from its end. `stages` are the coarser
/// meshes on the way to it. A `forecast` of a finer interface spares the comparison if it is near.
Estimate estimate_of(const Front &front, const std::vector<Stage> &stages, double iteration_error,
                     const Comparison &compared, const Forecast &forecast = nullptr);

/// With the same interface and fields, and not yet solved. It is never meshed anew.
std::unique_ptr<Front> carried_over(const Front &front, const Resolution &resolution,
                                    LinearSolver solver);

/// Sets the estimate of a converged search, and warns if it is large. See doc/method.md.
void estimate_error(Outcome &outcome);

/// A steady front on other cells or of another degree, found from `front` to within `distance` or
/// to this share of the way between the two. Throws Failure.
std::unique_ptr<Front> continued(const Front &front, const Resolution &resolution,
                                 LinearSolver solver, Progress &progress, double distance,
                                 double share);

/// What the modes of a front are compared with: the next degree for a small problem, and otherwise
/// the one below.
Resolution other_degree(const Front &front);

/// The steady front of that degree. Throws Failure.
std::unique_ptr<Front> at_other_degree(const Front &front);

/// The error of a number, over its distance from that at the other degree.
double error_per_distance(const Front &front);

/// The distance between two interfaces near each node of `front`'s.
Values distances_between(const Front &front, const Stage &other);

/// The sum of the differences that are still to come, if each is `rate` times the one before.
inline double geometric_tail(const double difference, const double rate)
{
  return difference * rate / (1 - rate);
}

/// Differences that fall more slowly than this say nothing about their sum.
constexpr double slowest_rate = 0.8;
} // namespace steadyfront
