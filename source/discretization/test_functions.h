#pragma once

#include "discretization/coupled_system.h"

namespace steadyfront
{
/// Those for a velocity's residual. They are the shape functions unless that is a kinematic
/// condition.
TestFunctions test_functions(const Problem &problem, const MeshMotion &motion, const Traces &traces,
                             const Values &velocity);
} // namespace steadyfront
