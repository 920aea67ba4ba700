#pragma once

#include "input/parameters.h"
#include "model/equations.h"

namespace steadyfront
{
/// Geometry/Type as it is meant: a mesh file without an extent needs none.
std::string geometry_type(const Parameters &parameters);

/// What of the geometry changes with a constant.
struct Shaping
{
  bool walls = false, first_guess = false;
  /// Which faces belong to which boundary, so that no one mesh serves for all values.
  bool names = false;
  /// A parameter of a script. It counts among the walls too.
  bool script = false;
};

Shaping what_is_shaped_by(const std::string &constant, const Parameters &parameters);
} // namespace steadyfront
