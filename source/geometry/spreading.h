#pragma once

#include "geometry/basis.h"

namespace steadyfront
{
/// Carries the shifts of some places to others: the affine map that fits them best, and the rest by
/// inverse distances.
Points spread_shifts(const Points &from, const Points &shifts, const Points &to);
} // namespace steadyfront
