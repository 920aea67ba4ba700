#pragma once

#include "discretization/coupled_system.h"

namespace steadyfront
{
/// A block-triangular preconditioner for a linearised system with flows. The pressures come from a
/// mass matrix over the viscosity, and `others` then answers for all other fields.
std::unique_ptr<Preconditioner> make_flow_preconditioner(const CoupledSystem &system,
                                                         std::unique_ptr<Preconditioner> others);
} // namespace steadyfront
