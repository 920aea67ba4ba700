#pragma once

#include <steadyfront/result.h>

#include <complex>

namespace steadyfront
{
/// Each member means what the parameter of the same name does.
struct StabilitySettings
{
  unsigned modes = 6;
  std::vector<double> waves = {0};
  /// A growth rate, with a frequency as its imaginary part.
  std::optional<std::complex<double>> near = std::nullopt;
};

/// A disturbance that grows as exp((growth_rate + i frequency) t).
struct Mode
{
  double wave = 0, growth_rate = 0, frequency = 0;
  /// Of the complex rate. Empty unless the settings ask for it.
  std::optional<double> error_estimate = std::nullopt;
  /// It only expresses a symmetry, such as a free drop's drift.
  bool is_neutral = false;
  /// Along the normal, at Result::points. The largest is one, unless the interface stands still.
  std::vector<std::complex<double>> displacement = {};
};

struct Stability
{
  /// Empty if no mode that was found grows, but one may have been missed. A warning says why.
  std::optional<bool> is_stable;
  /// Those of each wave in turn, the fastest-growing first.
  std::vector<Mode> modes;
  /// The search would have seen a faster-growing mode up to this frequency.
  double searched_frequency = 0;
  std::vector<std::string> warnings;
};
} // namespace steadyfront
