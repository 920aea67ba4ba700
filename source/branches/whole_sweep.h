#pragma once

#include "branches/sensitivities.h"

#include <steadyfront/sweep.h>

namespace steadyfront
{
/// Finds the steady interface of the first problem, follows its branch, and keeps all that it
/// passes.
SweepResult whole_sweep(const Problem &first, const ProblemFamily &family,
                        const SweepSettings &range, const Settings &settings, MPI_Comm comm);
} // namespace steadyfront
