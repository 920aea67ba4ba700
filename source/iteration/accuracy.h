#pragma once

#include "iteration/find_interface.h"

namespace steadyfront
{
/// find_interface(), then the error estimate and Discretization/Accuracy as the settings ask.
/// If that accuracy is out of reach, the status is "inaccurate" and the front is the best found.
Outcome find_accurate_interface(const Problem &problem, const Settings &settings,
                                Progress &progress, MPI_Comm comm,
                                const std::optional<Shape> &start = std::nullopt);
} // namespace steadyfront
