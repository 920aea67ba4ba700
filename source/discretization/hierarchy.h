#pragma once

#include "discretization/system_cache.h"

namespace steadyfront
{
/// The V-cycle for a system that is linearised at these fields, with its coarser levels. Null if
/// the coarsest is singular. Throws if a coarser level cannot be assembled.
std::unique_ptr<Preconditioner> make_multigrid(const CoupledSystem &system, const Values &fields,
                                               SystemCache &cache);

/// A smoother over the preconditioner of the same problem at a coarser resolution, which must
/// outlive it.
std::unique_ptr<Preconditioner> make_two_levels(const CoupledSystem &system,
                                                const CoupledSystem &coarse,
                                                const Preconditioner &of_coarse,
                                                SystemCache &cache);
} // namespace steadyfront
