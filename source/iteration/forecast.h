#pragma once

#include "iteration/find_interface.h"

namespace steadyfront
{
/// Where a steady front's interface would stand at a finer resolution, by one linearised step that
/// factorises nothing there. The front's own linearised problem answers for the long waves, and
/// the theory for those that only the finer mesh has. Throws Failure.
Stage forecast_of(Front &front, const Resolution &finer);
} // namespace steadyfront
