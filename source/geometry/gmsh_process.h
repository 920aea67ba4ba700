#pragma once

#include "base/child_process.h"
#include "base/files.h"

namespace steadyfront
{
/// Runs work with Gmsh's library in a child process, which may write only in `folder`. The work is
/// told whether the kernel sees to that. Gmsh never runs in our own process.
ChildOutcome in_gmsh_process(const fs::path &folder,
                             const std::function<std::string(bool is_confined)> &work);

/// For such work: meshes the model, and throws if Gmsh has met an error.
void generate_mesh(int dim);
} // namespace steadyfront
