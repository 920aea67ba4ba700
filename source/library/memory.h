#pragma once

#include "discretization/problem.h"
#include "input/parameters.h"

#include <steadyfront/settings.h>

#include <mpi.h>

namespace steadyfront
{
/// Throws InputError, with the estimate and the parameter to change, if the run cannot fit.
void check_memory(const Problem &problem, const Settings &settings, const Parameters &parameters,
                  MPI_Comm comm);

/// The same for the modes of its steady state.
void check_memory_of_modes(const Problem &problem, const Settings &settings,
                           const Parameters &parameters, MPI_Comm comm);

/// The sum over the ranks, in bytes.
double peak_memory(MPI_Comm comm);
} // namespace steadyfront
