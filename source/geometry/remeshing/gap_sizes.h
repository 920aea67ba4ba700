#pragma once

#include "geometry/remeshing/outline.h"

namespace steadyfront
{
/// For each segment of each chain, the longest edge that the cells in a narrow gap beside the
/// interface can bear. It is infinite where there is no such gap.
std::vector<std::vector<double>> sizes_in_gaps(const Outline &outline,
                                               const std::vector<Outline::Chain> &chains,
                                               const LocalSizes &sizes);
} // namespace steadyfront
