#pragma once

#include "discretization/coupled_system.h"

namespace steadyfront
{
// The functionals that are no plain sums over the system's cells or faces. All are collective.

/// Not a number if the point lies outside the side.
double value_at_point(CoupledSystem &system, Values &solution, const Functional &functional);

/// The highest value of the problem's functional with this number.
double highest_value(CoupledSystem &system, Values &solution, std::size_t index);

/// Over a side without a mesh.
double integral_without_mesh(const CoupledSystem &system, Side side, const Term &integrand);
} // namespace steadyfront
