#pragma once

#include "input/parameters.h"

namespace steadyfront
{
/// Geometry/Type as it is meant: a mesh file without an extent needs none.
std::string geometry_type(const Parameters &parameters);
} // namespace steadyfront
