#pragma once

#include "input/names.h"
#include "model/equations.h"

#include <steadyfront/plugins.h>

namespace steadyfront
{
unsigned field_named(const Equations &equations, const std::string &name,
                     const std::string &origin);
/// These read Model/Constraints and Output/Quantities into the model.
void add_constraints(Model &model, const Parameters &parameters, unsigned dim, const Scope &scope);
void add_quantities(Model &model, const Parameters &parameters, unsigned dim);

/// Throws InputError unless it uses position and constants only.
void check_is_of_position(const Formula &formula, const std::string &subject);
Term function_of_position(const std::string &text, const Scope &scope, const std::string &subject);
ExactSolution read_exact_solution(const Parameters &parameters, const Model &model,
                                  const Scope &scope);
PerSide<std::vector<DerivedField>>
read_derived_fields(const Parameters &parameters, const Equations &equations, const Scope &scope);
} // namespace steadyfront
