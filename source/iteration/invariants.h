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

  /// A side with bodies whose volume no flow can change.
  std::optional<Side> sealed_side;
  /// The volume that they keep together, unless a constraint gives one.
  std::optional<double> kept_volume;
  /// Unless it is one body: the sealed ones, and the share of their volume that each keeps.
  std::optional<Bodies> bodies;
  Values shares;
  /// The other side's sealed bodies, if some have volumes that do not follow from those before
  /// them: their numbers, and the volumes of all.
  std::optional<Bodies> other_bodies;
  std::vector<Index> independent_others;
  Values other_volumes;
  std::vector<RigidMotion> free_motions;
};
} // namespace steadyfront
