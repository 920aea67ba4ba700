#pragma once

#include "iteration/freezing.h"

#include <steadyfront/plugins.h>

namespace steadyfront
{
/// The vector v for which V_n is this combination of the conditions' left minus right sides.
/// Empty if the text names a plugin. Throws InputError, starting with `subject`, if it is neither.
std::optional<Values> named_velocity(const std::string &text, const Equations &equations,
                                     const std::string &subject);

/// The velocities to try for Iteration/Velocity, best first. Throws Failure if there is none whose
/// fixed problem has a solution.
std::vector<Velocity> candidate_velocities(const std::string &text, const Equations &equations,
                                           const analysis::Situation &situation);
} // namespace steadyfront
