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

/// The same for all parts of the interface. It is empty if that of any part is.
std::optional<Values> named_velocity(const std::string &text, const Problem &problem,
                                     const std::string &subject);

/// Whether every part has a velocity that names its conditions. Throws as named_velocity().
bool has_named_velocity(const Problem &problem, const Settings &settings,
                        const std::string &subject = "the velocity");

/// The velocities to try for one part, best first. Throws Failure if there is none whose fixed
/// problem has a solution.
std::vector<Velocity> candidate_velocities(const Problem &problem, const Settings &settings,
                                           const FrozenInterface &frozen);

/// For all parts together.
std::vector<Velocity> candidate_velocities(const Problem &problem, const Settings &settings,
                                           const FrozenParts &frozen);

/// Whether the settings ask for the paper's algorithm.
inline bool is_explicit(const Settings &settings)
{
  return settings.time_step && !settings.accelerate;
}
} // namespace steadyfront
