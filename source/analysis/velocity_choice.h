#pragma once

#include "analysis/symbol.h"

namespace steadyfront::analysis
{
/// What the theory knows about a problem on its real domain and mesh.
struct Situation
{
  std::vector<std::string> field_names, condition_names;
  /// A few points spread over the interface.
  std::vector<FrozenProblem> samples;
  FarField far_field;
  /// The range that the domain and the mesh can carry.
  double lowest_wave_number = 1, highest_wave_number = 1;

  /// At a wall that gives a field's value, a Dirichlet residual only repeats the wall's data.
  bool prefers_flux = false;
  /// Conditions that are the natural residual as they are typed, best first, each with the reason.
  std::vector<std::pair<Index, std::string>> natural_residuals;

  /// The first sample at which no coefficient happens to vanish.
  const FrozenProblem &typical() const;
};

/// Whether the fixed problem of a velocity can be solved.
struct Solvability
{
  /// True if it has no unique solution at all.
  bool is_singular = false;
  /// Why the velocity is unusable, or empty.
  std::string obstacle;
  /// The least cosine between w and v over all wave numbers, in balanced units.
  double margin = 0;
};

/// Looks only for a fixed problem that is singular outright, which is quick.
Solvability singularity(const Situation &situation, const Values &velocity);

Solvability solvability(const Situation &situation, const Values &velocity);

/// Whether |λ| grows without bound with the wave number.
bool is_stiff(const Situation &situation, const Values &velocity);

struct Velocity
{
  Values vector;
  std::string description;
};

/// Velocities whose fixed problem can be solved, best first: the natural residuals, then pure
/// Dirichlet residuals, mixtures and flux residuals, unless the situation prefers a flux. All but
/// the first come from the reduced G, not from the rows as typed.
std::vector<Velocity> ranked_velocities(const Situation &situation);
} // namespace steadyfront::analysis
