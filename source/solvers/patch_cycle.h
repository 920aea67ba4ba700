#pragma once

#include "solvers/multigrid.h"

namespace steadyfront
{
/// Global indices of unknowns that are relaxed together.
using Patches = std::vector<std::vector<std::uint64_t>>;

/// So many V-cycles, whose smoother solves exactly on this rank's overlapping patches and averages
/// the answers (Vanka). It needs no definite matrix, and so serves for flows with inertia. Null if
/// a patch is singular. See make_v_cycle().
std::unique_ptr<Preconditioner> make_patch_cycle(const LinearSystem &system, const Patches &patches,
                                                 const Transfer &prolongation, Index n_coarse,
                                                 std::unique_ptr<Preconditioner> coarser,
                                                 unsigned n_cycles);
} // namespace steadyfront
