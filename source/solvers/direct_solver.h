#pragma once

#include "solvers/linear_system.h"

namespace steadyfront
{
/// Assembles the coupled Trilinos matrix and factorises it, with KLU or, if it is large, MUMPS.
/// Returns null on all ranks if the matrix is singular, and throws Error if the factors do not fit
/// in memory.
std::unique_ptr<Preconditioner> factorize(const SparseRows &system);
} // namespace steadyfront
