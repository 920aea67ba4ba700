#pragma once

#include "discretization/dofs.h"
#include "solvers/patch_cycle.h"

namespace steadyfront
{
/// For each of this rank's cells, its unknowns and those of the other side at its nodes on the
/// interface, to which the penalty ties them. Collective.
Patches cell_patches(const Dofs &dofs);
} // namespace steadyfront
