#pragma once

#include "geometry/surface.h"

namespace steadyfront
{
/// The normal displacements that round off the flat faces of an interface of degree 1, at the nodes
/// of the same shape with a higher degree. Their local mean is zero, since those faces straddle the
/// true interface.
Values rounding_bulges(const Surface &flat, const Surface &same);
} // namespace steadyfront
