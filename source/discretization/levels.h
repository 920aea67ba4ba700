#pragma once

#include "discretization/problem.h"
#include "solvers/multigrid.h"

#include <steadyfront/settings.h>

namespace steadyfront
{
/// Beyond this many unknowns, a run's cost counts for more than its start-up.
constexpr double large_problem = 3e4;

/// Whether a run starts with multigrid, and not with the direct solver.
bool uses_multigrid(const Problem &problem, const Settings &settings, double n_unknowns);

/// The meshes for a coarse-to-fine run, ending with `finest`.
std::vector<Resolution> coarse_to_fine(const Problem &problem, const Resolution &finest);

/// On a level with the one below it.
Smoothing smoothing_for(const Problem &problem, const Resolution &fine, const Resolution &coarse);

/// The multigrid levels, starting with `finest`. Stretched cells are first merged along their short
/// edges only, which is what a point smoother needs; then the degree falls, then the cells double.
std::vector<Resolution> multigrid_levels(const Problem &problem, const Resolution &finest,
                                         const MeshMotion &motion);
} // namespace steadyfront
