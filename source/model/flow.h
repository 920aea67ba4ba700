#pragma once

#include "model/equations.h"

namespace steadyfront
{
/// The equations with each flow written out as fields: viscosity as diffusivities, inertia and the
/// divergence as sources, and tractions in derivatives. The pressure's share of the momentum flux,
/// -p I, is left to Coefficients.
Equations with_flows_written_out(Equations equations, unsigned dim, bool is_axisymmetric);

/// One wall's conditions on a flow, written out, with no traction in the directions that they leave
/// free. Throws InputError if there are too many.
std::vector<WallCondition> completed_flow_conditions(const Equations &equations, Side side,
                                                     std::vector<WallCondition> conditions);
} // namespace steadyfront
