#pragma once

#include "iteration/local_model.h"
#include "iteration/progress.h"
#include "iteration/steps/stall_watch.h"

namespace steadyfront
{
/// Moves a solved front by its residual velocity, on one pair of meshes, until the remaining
/// movement is below `distance`. On Failure the front is left in its last valid state.
/// It stops early and returns a new geometry if the mesh has had to be made anew.
std::shared_ptr<const Geometry> iterate(Front &front, LocalModel &model, Progress &progress,
                                        double distance, unsigned maximum_steps, StallWatch &watch);
} // namespace steadyfront
