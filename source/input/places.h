#pragma once

#include "input/meshes/mesh_reader.h"
#include "model/formula_parser.h"

namespace steadyfront
{
/// Reads Geometry/Boundaries. `check` sees each formula, and may throw.
std::vector<NamedPlace>
read_places(const Parameters &parameters, const Scope &scope,
            const std::function<void(const Formula &, const std::string &)> &check);
} // namespace steadyfront
