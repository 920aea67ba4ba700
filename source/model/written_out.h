#pragma once

#include "model/equations.h"

namespace steadyfront
{
/// The equations in the one form that the discretization knows. Every field has a flux and a
/// source, and no formula has a stand-in. Throws InputError.
Equations written_out(Equations given, unsigned dim, bool is_axisymmetric);

/// A formula without its stand-ins, for equations that are written out.
Formula without_stand_ins(Formula formula, const Equations &equations);

/// Written-out equations for use on the interface. Where a condition such as w = 0 gives a field's
/// value outright, the fluxes and the nonlinear conditions get that value. They then stay smooth
/// while the condition is the residual, even if they have a root's infinite slope there.
Equations with_known_interface_values(Equations equations);

/// Given equations with a gradient of order one in the fluxes' coefficients, which may degenerate
/// where it vanishes. Empty if none depends on a gradient.
std::optional<Equations> with_frozen_gradients(Equations given);
} // namespace steadyfront
