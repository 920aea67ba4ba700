#pragma once

#include "iteration/front.h"

namespace steadyfront
{
/// Adds the walls where `front` has them, and the initial interface of the problem as given.
void add_outlines(const Problem &given, const Front &front, Result &result);
} // namespace steadyfront
