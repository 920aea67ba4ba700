#pragma once

#include "discretization/dofs.h"
#include "discretization/problem.h"
#include "discretization/traces.h"

namespace steadyfront
{
/// A plausible value for each field: the user's, or else one that Dirichlet conditions give it,
/// on walls or through the interface.
Values typical_values(const Problem &problem, const MeshMotion &motion, const Values &constants);

/// Plausible traces, for choosing a velocity before the first solve.
Traces guessed_traces(const Problem &problem, const MeshMotion &motion, const Values &constants,
                      const Matrix &interface_fields = {});

/// Where Newton's method starts: the user's initial fields, or else the typical values.
Values initial_fields(const Problem &problem, const Dofs &dofs, const MeshMotion &motion,
                      const Values &constants);
} // namespace steadyfront
