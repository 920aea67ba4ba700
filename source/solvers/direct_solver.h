#pragma once

#include "solvers/linear_system.h"

namespace steadyfront
{
/// Assembles the coupled Trilinos matrix and factorises it, with KLU or, if it is large, MUMPS.
/// Returns null on all ranks if the matrix is singular.
std::unique_ptr<Preconditioner> factorize(const LinearSystem &system);
} // namespace steadyfront
