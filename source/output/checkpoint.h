#pragma once

#include "base/files.h"
#include "iteration/find_interface.h"

namespace steadyfront
{
constexpr const char *checkpoint_name = "checkpoint.dat";
constexpr const char *checkpoint_heading = "steadyfront checkpoint\n";

/// The parameters that make a problem this one.
using Identity = std::map<std::string, std::string>;

std::string checkpoint_contents(const Identity &identity, const MeshMotion &motion);

/// Throws InputError if the file is damaged, newer than this program, or from another problem.
/// With `geometry_only`, the model may differ.
Shape read_checkpoint(const fs::path &file, const Identity &identity, bool geometry_only,
                      const std::string &origin);
} // namespace steadyfront
