#pragma once

#include "geometry/basis.h"

namespace steadyfront
{
/// The parts at a junction each move along their own direction (column), so their displacements s
/// say more than once where it goes. This gives the columns of the matrix that turns s into the
/// move that fits them best, in the line or the plane that the directions nearly span.
Points junction_moves(const Points &directions, bool is_on_wall);
} // namespace steadyfront
