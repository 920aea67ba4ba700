#pragma once

#include "branches/sensitivities.h"
#include "iteration/find_interface.h"

namespace steadyfront
{
/// As ProblemFamily, for several constants.
using ProblemsByConstants =
    std::function<Problem(const Values &, const std::shared_ptr<const Geometry> &)>;

struct Fit
{
  Values constants;
  /// Not a number for a constant that the points do not determine, and in its row and column.
  Values standard_errors;
  Matrix correlations;
  /// Of each point from the interface, along its normal.
  Values distances;
  unsigned iterations = 0;
};

/// Changes the constants until the interface passes closest to the points, by Gauss and Newton's
/// method. The outcome must have converged at their first values, and ends at the last. `observe`
/// sees each iterate. Throws Failure.
Fit fit_constants(Outcome &outcome, const ProblemsByConstants &problems, const Values &first_values,
                  const Points &points, Progress &progress,
                  const std::function<void(const Fit &)> &observe);
} // namespace steadyfront
