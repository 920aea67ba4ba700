#pragma once

#include "io/names.h"
#include "iteration/errors.h"

namespace steadyfront
{
struct DerivedField : Term
{
  std::string name;
};

/// Everything that a parameter file says, checked.
struct Input
{
  Problem problem;
  Settings settings;
  ExactSolution exact;
  PerSide<std::vector<DerivedField>> derived_fields;
  /// "final", "every step" or "none".
  std::string field_output;
  std::vector<std::string> postprocessors;
  /// "false", "true" or "auto".
  std::string resume;
  fs::path output_directory;
};

/// Loads the plugins too. Throws InputError.
Input read_input(const Parameters &parameters);

Model read_model(const Parameters &parameters);

unsigned field_named(const Equations &equations, const std::string &name,
                     const std::string &origin);
Term function_of_position(const std::string &text, const Scope &scope, const std::string &subject);
ExactSolution read_exact_solution(const Parameters &parameters, const Model &model,
                                  const Scope &scope);
PerSide<std::vector<DerivedField>>
read_derived_fields(const Parameters &parameters, const Equations &equations, const Scope &scope);
} // namespace steadyfront
