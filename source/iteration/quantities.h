#pragma once

#include "iteration/front.h"

namespace steadyfront
{
/// The model's quantities, and then its unknown constants.
std::vector<std::string> reported_names(const Equations &equations);

struct Measurements
{
  /// In the order of reported_names(). One that has no value is not a number, and a warning says
  /// why.
  Values values;
  std::vector<std::string> warnings = {};
};

Measurements measure_quantities(const Front &front);

/// From the values of a better run.
Values errors_of_quantities(const Values &values, const Values &better);

/// Sets the quantities of a result, and any errors of those and of the unknown constants. It leaves
/// out what is not finite.
void add_quantities(const Equations &equations, const Values &values, const Values &errors,
                    Result &result);
} // namespace steadyfront
