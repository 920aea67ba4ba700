#pragma once

#include "iteration/front.h"

namespace steadyfront
{
/// Adds the normal stress to the automatic candidates of a flow with inertia, whose first is the
/// kinematic condition.
///
/// With that as the residual, the fixed problem drives liquid through the held interface. Where
/// tension or gravity make that a flow of high Reynolds number, the normal stress comes first.
void add_normal_stress(const Front &front, std::vector<ChosenVelocity> &candidates);
} // namespace steadyfront
