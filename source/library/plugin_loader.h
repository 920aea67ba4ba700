#pragma once

#include "input/parameters.h"

namespace steadyfront
{
/// Loads "Additional shared libraries", whose plugins register themselves. Throws InputError.
void load_plugins(const Parameters &parameters);
} // namespace steadyfront
