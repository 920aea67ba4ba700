#pragma once

#include "model/equations.h"

namespace steadyfront
{
/// Gives each flow's fields their fluxes and sources. A component's flux is minus its row of the
/// stress, and its source takes up inertia. The pressure has no flux, and the divergence as source.
void write_out_flows(Equations &equations);

/// What formulas call traction(), shear_rate() and capillary(). They throw InputError unless the
/// field is a component of a flow.
Formula traction_of(const Equations &equations, unsigned field);
Formula shear_rate_of(const Equations &equations, unsigned field);
Formula capillary_force_of(const Equations &equations, unsigned field);

/// For each direction, the given interface condition that balances the tractions along it alone.
/// Empty unless there is just one for each.
std::vector<std::size_t> stress_rows(const Equations &given, unsigned dim);

/// The same equations with those conditions combined: the first is the balance along the normal,
/// and the others are along tangents. Those get a drag of `friction` times the viscosity times the
/// velocity.
Equations with_turned_stresses(Equations given, unsigned dim, double friction);

/// One wall's conditions on a flow, with no traction in the directions that they leave free.
/// Throws InputError if there are too many.
std::vector<WallCondition> completed_flow_conditions(const FlowEquation &flow,
                                                     std::vector<WallCondition> conditions);
} // namespace steadyfront
