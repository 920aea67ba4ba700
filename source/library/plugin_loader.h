#pragma once

#include "base/files.h"

namespace steadyfront
{
/// Loads a shared library, which registers its plugins. Throws InputError if it is missing, was
/// built against another deal.II, or registers a name that is taken.
void load_plugin(const fs::path &library, const std::string &origin);
} // namespace steadyfront
