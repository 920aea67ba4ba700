#pragma once

#include "iteration/front.h"

namespace steadyfront
{

/// "interface" (the largest distance at the vertices), "interface_everywhere", and each field's
/// largest error at the mesh's vertices.
using Errors = std::vector<std::pair<std::string, double>>;

Errors measure_errors(const Front &front, const ExactSolution &exact);

/// The same against a finer run. Fields are compared at corresponding points of the two meshes.
Errors measure_errors(const Front &front, const Front &reference);
} // namespace steadyfront
