#pragma once

#include "iteration/find_interface.h"
#include "stability/linear_dynamics.h"

#include <steadyfront/stability.h>

namespace steadyfront
{
struct FoundModes : Stability
{
  /// One for each mode.
  std::vector<ModeShape> shapes;
};

/// Throws InputError, starting with `subject`, if the problem cannot have such modes.
void check_stability_settings(const Problem &problem, const StabilitySettings &settings,
                              const std::string &subject);

/// Finds the modes of steady fronts. It learns their scale, so that the next front's cost less.
class ModeFinder
{
public:
  explicit ModeFinder(StabilitySettings settings) : settings(std::move(settings)) {}

  /// Errors are estimated from the steady front of other_degree(), which `compared` makes if it is
  /// needed. Throws Failure if no mode converges.
  FoundModes operator()(Front &front, bool with_errors,
                        const std::function<std::unique_ptr<Front>()> &compared);

  StabilitySettings settings;

private:
  std::map<double, double> scales;
};

struct StabilityOutcome
{
  /// Its status also says if no mode has converged.
  Outcome steady;
  FoundModes modes;
};

/// Finds the steady interface, and then its modes.
StabilityOutcome find_stability(const Problem &problem, const Settings &settings,
                                const StabilitySettings &wanted, Progress &progress, MPI_Comm comm,
                                const std::optional<Shape> &start);
} // namespace steadyfront
