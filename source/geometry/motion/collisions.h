#pragma once

#include "geometry/motion/sliding_walls.h"

namespace steadyfront
{
/// Says what an interface at these points has crossed, or is empty.
std::string describe_crossing(const SlidingWalls &walls, const Points &coarse_nodes,
                              const InterfaceMesh &mesh, const Points &points);

/// Says where an element is crushed, and against what.
std::string describe_crushed(const SlidingWalls &walls, const Points &coarse_nodes,
                             const Layout &layout, const std::vector<unsigned> &element);
} // namespace steadyfront
