#pragma once

#include "model/equations.h"

namespace steadyfront
{
/// Whether a field's diffusivity grows like 1/x² toward the axis, as that of Stokes' stream
/// function does. The axis then carries a flux, and the field is constant along it. The equations
/// are written out, and `size` is the domain's.
bool is_held_by_axis(const Equations &equations, unsigned field, double size);
} // namespace steadyfront
