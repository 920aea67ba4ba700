#pragma once

#include "input/parameters.h"

namespace steadyfront
{
/// The parameters that make a problem this one, without those of its mesh size and its solution.
std::map<std::string, std::string> identity_of(const Parameters &parameters);
} // namespace steadyfront
