#pragma once

#include "discretization/bodies.h"
#include "iteration/free_motions.h"

namespace steadyfront
{
/// What the conditions leave open, so that the run must choose it.
struct Invariants
{
  /// Throws InputError for inflow that cannot leave, or for a constraint that is one too many.
  explicit Invariants(const Front &front);

  /// A side whose volume no flow can change.
  std::optional<Side> sealed_side;
  /// The volume that it keeps, unless a constraint gives one.
  std::optional<double> kept_volume;
  /// If it has several bodies: those, and the share of its volume that each keeps.
  std::optional<Bodies> bodies;
  Values shares;
  std::vector<RigidMotion> free_motions;
};
} // namespace steadyfront
