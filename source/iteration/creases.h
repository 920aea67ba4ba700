#pragma once

#include "discretization/problem.h"

namespace steadyfront
{
/// The problem's geometry with the creases of its first guess rounded over about one element, or
/// null if it has none. A crease in 3D that moves inward grows sharper until it blocks every step.
std::shared_ptr<const Geometry> with_rounded_creases(const Problem &problem);
} // namespace steadyfront
