#pragma once

#include "analysis/modes.h"

#include <steadyfront/analysis/analysis.h>

namespace steadyfront::analysis
{
/// The problem linearised at one point of the interface, with its coefficients frozen.
struct FrozenProblem
{
  FrozenProblem() = default;
  FrozenProblem(const Conditions &conditions, const Values &normal_fluxes);

  Conditions conditions;
  Values normal_fluxes;
  /// How the conditions change as the interface shifts along its normal: G_D u_n for the paper.
  Values shift_response;
  /// How they change with its slope, one column for each tangent: -G_N u_t for the paper.
  Matrix tilt_response;
  /// The parts of shift_response (columns), each as large as it gets along the interface.
  Matrix response_parts;

  /// Fields whose waves are not a Laplacian's.
  struct Block
  {
    std::vector<Index> fields;
    FrozenOperator linearized;
    /// The conditions' slopes by its pressure, if it has one.
    Values pressure_slopes = {};
    /// For waves along each tangent.
    std::vector<Modes> modes = {};
  };
  std::vector<Block> blocks;

  // What lies beyond the paper's conditions. Each is empty if the problem has none of it.

  /// The conditions' slopes by the derivatives along each tangent, and by the curvature.
  std::vector<Matrix> tangential;
  Values curvature_response;
  /// The slope of field i's source by field j, over i's diffusivity, for i other than j.
  Matrix couplings;

  bool has_pressure() const;
  bool has_coupled_waves() const;

  /// Whether G says too little about the problem for any reduction of it to be of use.
  bool is_system() const { return has_pressure() || (has_coupled_waves() && !tangential.empty()); }

  bool is_classical() const
  {
    return tangential.empty() && curvature_response.size() == 0 && couplings.size() == 0 &&
           !conditions.sides.empty();
  }

  /// Whether residual_weights() gives the same for both.
  bool has_symbol_of(const FrozenProblem &other) const;
};

/// What each field meets away from the interface. Empty vectors stand for half-spaces.
struct FarField
{
  std::vector<double> depths;
  /// Whether a wall condition or a reaction term fixes the field's level.
  std::vector<bool> is_anchored;
  /// The length below which the cells across the side make waves stiffer than they are.
  std::vector<double> mesh_lengths;

  /// The outward derivative of a wave of unit height: α in a half-space.
  double decay_rate(Index field, double wave_number) const;
};

/// G M. The minus side sees `ratio` times the wave number.
Matrix symbol(const Conditions &conditions, const FarField &far_field, double wave_number,
              double ratio = 1);

/// wᵀ/wᵀv for waves along the unit vector `direction`, or NaN if the fixed problem is singular.
Eigen::VectorXcd residual_weights(const FrozenProblem &problem, const FarField &far_field,
                                  const Values &velocity, double wave_number,
                                  const Values &direction);

std::complex<double> growth_rate(const FrozenProblem &problem, const FarField &far_field,
                                 const Values &velocity, double wave_number,
                                 const Values &direction);

/// The same, from weights that are known.
std::complex<double> growth_rate(const FrozenProblem &problem, const Eigen::VectorXcd &weights,
                                 double wave_number, const Values &direction);

/// Wave numbers from `low` to at least `high`, each `factor` times the one before.
std::vector<double> wave_number_ladder(double low, double high, double factor);
} // namespace steadyfront::analysis
