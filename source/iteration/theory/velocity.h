#pragma once

#include "iteration/theory/freezing.h"

#include <steadyfront/plugins.h>
#include <steadyfront/settings.h>

namespace steadyfront
{
/// The vector v for which V_n is this combination of the conditions' left minus right sides.
/// Empty if the text names a plugin. Throws InputError, starting with `subject`, if it is neither.
std::optional<Values> named_velocity(const std::string &text, const Equations &equations,
                                     const std::string &subject);

/// The velocities to try for Iteration/Velocity, best first. Throws Failure if there is none whose
/// fixed problem has a solution.
std::vector<Velocity> candidate_velocities(const Problem &problem, const Settings &settings,
                                           analysis::Situation situation);

/// Whether the settings ask for the paper's algorithm.
inline bool is_explicit(const Settings &settings)
{
  return settings.time_step && !settings.accelerate;
}
} // namespace steadyfront
