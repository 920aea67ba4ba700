#pragma once

#include "app/invocation.h"
#include "iteration/theory/growth_rates.h"

namespace steadyfront
{
struct VelocityRating
{
  std::string name;
  /// Why it is unusable, or empty.
  std::string obstacle;
  bool is_stiff = false;
  double margin = 0;
  /// What V_n must be multiplied by to be stable. Zero if neither sign is stable everywhere.
  int sign = 0;
  std::optional<double> largest_stable_step;
  /// Whether the eigenvalues that would give it have not converged.
  bool is_step_unknown = false;
  /// `measured` is NaN if it was not measured.
  std::vector<GrowthMeter::Wave> waves;
};

/// What `steadyfront analyze` finds out about one part of the interface.
struct Diagnosis
{
  Equations equations;
  /// Empty if the model has no parts.
  std::string part;
  /// Without the pressures.
  std::vector<std::string> field_names;
  analysis::Conditions conditions;
  /// Whether the conditions are the paper's: in values and normal derivatives of uncoupled fields.
  bool is_classical = true;
  /// b, if the conditions are linear.
  Values data;
  /// How the conditions change with the position along the normal, beside the fields.
  Values position_response;
  /// Whether G is the same everywhere and the operators are Laplacians.
  bool is_exact = true;
  std::string flux_source;
  /// The least and the largest along the interface, for each field.
  Matrix flux_ranges;
  Values typical_shift_response;
  /// The well-posedness term for the shortest waves, relative to its parts, along the interface.
  std::array<double, 2> term_range{};
  analysis::Verdict verdict;
  std::optional<Velocity> automatic;
  /// Best first.
  std::vector<VelocityRating> velocities;
};

std::vector<Diagnosis> diagnose(Invocation &invocation);
} // namespace steadyfront
