#pragma once

#include "solvers/linear_system.h"

namespace steadyfront
{
/// As many cycles of Trilinos ML as gain one digit. Returns null on all ranks if they converge too
/// slowly, as they do for fields that are coupled in other ways than by continuity.
std::unique_ptr<Preconditioner> make_algebraic_multigrid(const SparseRows &system);
} // namespace steadyfront
