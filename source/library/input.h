#pragma once

#include "discretization/problem.h"
#include "input/model_input.h"

#include <steadyfront/settings.h>
#include <steadyfront/stability.h>

namespace steadyfront
{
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
  /// About parameters that have no effect.
  std::vector<std::string> warnings;
  /// The names and formulas that a geometry plugin has asked for. A sweep of one changes the walls.
  std::string read_by_geometry;
};

/// The plugins must be loaded. Throws InputError.
Input read_input(const Parameters &parameters);

Model read_model(const Parameters &parameters);

/// It adds to `read` the names and formulas that a plugin asks for.
std::shared_ptr<const Geometry> read_geometry(const Parameters &parameters, const Model &model,
                                              std::string &read);

/// Throws InputError, starting with `user`, if the problem cannot have such modes.
StabilitySettings read_stability(const Parameters &parameters, const Problem &problem,
                                 const std::string &user);
} // namespace steadyfront
