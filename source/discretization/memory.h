#pragma once

#include "discretization/problem.h"

#include <steadyfront/settings.h>

#include <mpi.h>

namespace steadyfront
{
/// Indices are 32-bit integers.
constexpr double max_unknowns = 2e9;

/// The bytes that a run needs on all ranks together.
double estimated_memory(const Problem &problem, const Resolution &resolution,
                        const Settings &settings);

/// The same where multigrid relaxes whole cells, for which it assembles the matrix.
double memory_with_patches(const Problem &problem, const Resolution &resolution);

/// The same for the modes of a steady state.
double memory_of_modes(const Problem &problem, const Resolution &resolution);

/// The bytes that the machines, their control groups and the ranks' own limits allow together.
double available_memory(MPI_Comm comm);
} // namespace steadyfront
