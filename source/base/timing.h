#pragma once

#include <array>
#include <chrono>
#include <string>
#include <utility>
#include <vector>

namespace steadyfront
{
enum class Phase {
  other,
  meshes,
  assembly,
  preconditioner,
  linear_solve,
  velocity,
  motion,
  output,
  estimate
};

/// Charges the wall time of a scope to a phase. Inner scopes take their time out of outer ones,
/// and no rank waits for another, unlike with deal.II's TimerOutput.
class PhaseTimer
{
public:
  explicit PhaseTimer(Phase phase);
  ~PhaseTimer();
  PhaseTimer(const PhaseTimer &) = delete;
  PhaseTimer &operator=(const PhaseTimer &) = delete;

  static void reset();

  /// Each phase's name and seconds since the last reset.
  static std::vector<std::pair<std::string, double>> totals();

private:
  Phase outer;
};

class Stopwatch
{
public:
  double seconds() const
  {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  }

private:
  std::chrono::steady_clock::time_point start = std::chrono::steady_clock::now();
};
} // namespace steadyfront
