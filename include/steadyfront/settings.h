#pragma once

#include <optional>
#include <string>

namespace steadyfront
{
enum class LinearSolver { automatic, direct, multigrid };

/// How to solve. Each member means what the parameter of the same name does.
struct Settings
{
  unsigned degree = 2;
  unsigned refinements = 0;
  double penalty = 2;
  LinearSolver linear_solver = LinearSolver::automatic;

  /// "auto", a plugin's name, or a combination of the conditions' names.
  std::string velocity = "auto";
  /// Empty for the automatic step.
  std::optional<double> time_step;
  /// Implicit steps. Without them and with a time step, the run is the paper's algorithm.
  bool accelerate = true;
  bool coarse_to_fine = true;
  double tolerance = 1e-10;
  unsigned maximum_steps = 5000;
  bool remesh = true;
  bool estimate_error = true;
  /// Empty to keep the degree and the refinements as they are.
  std::optional<double> accuracy = std::nullopt;
};
} // namespace steadyfront
