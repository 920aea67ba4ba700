#pragma once

#include "input/parameters.h"
#include "model/equations.h"

namespace steadyfront
{
/// Geometry/Type as it is meant: a mesh file without an extent needs none.
std::string geometry_type(const Parameters &parameters);

/// For two inputs that differ in a constant.
bool have_different_walls(const Parameters &a, const Parameters &b, const Equations &equations);
} // namespace steadyfront
