#pragma once

#include "discretization/coupled_system.h"

namespace steadyfront
{
/// A block-triangular preconditioner for a linearised system with flows. The pressures come from a
/// mass matrix over the viscosity, and `others` then answers for all other fields. It need not
/// measure the pressures' levels if `others` corrects smooth pressures too.
std::unique_ptr<Preconditioner> make_flow_preconditioner(const CoupledSystem &system,
                                                         std::unique_ptr<Preconditioner> others,
                                                         bool measures_levels);
} // namespace steadyfront
