#pragma once

#include "discretization/system_cache.h"

namespace steadyfront
{
/// The V-cycle for a system that is linearised at these fields, with its coarser levels. Null if
/// the coarsest is singular. Throws if a coarser level cannot be assembled.
std::unique_ptr<Preconditioner> make_multigrid(const CoupledSystem &system, const Values &fields,
                                               SystemCache &cache);
} // namespace steadyfront
