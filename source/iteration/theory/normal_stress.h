#pragma once

#include "iteration/front.h"

namespace steadyfront
{
/// Adds the normal stress to the automatic candidates of a flow with inertia or without walls,
/// whose first is the kinematic condition.
///
/// With that as the residual, the fixed problem drives liquid through the held interface. Where
/// tension or gravity make that a flow of high Reynolds number, the normal stress comes first. So
/// it does without walls, where that flow could move as a rigid body.
void add_normal_stress(const Front &front, std::vector<ChosenVelocity> &candidates);
} // namespace steadyfront
