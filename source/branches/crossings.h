#pragma once

#include "branches/branch_path.h"
#include "stability/modes.h"

namespace steadyfront
{
/// A branch point or a Hopf point.
struct Crossing
{
  SweepEvent event;
  /// A steady state very near to it. Its tangent is that of the knot before.
  BranchPath::Knot knot;
  /// Of its mode, along the normals.
  Values displacement;
};

/// The modes of the front as it stands on a branch with this tangent.
FoundModes modes_on(BranchPath &path, ModeFinder &finder, const Values &tangent);

/// Where growth rates change sign between two knots that have their modes, in order. It leaves the
/// front anywhere.
std::vector<Crossing> crossings_between(BranchPath &path, const ModeFinder &finder,
                                        const BranchPath::Knot &from, const BranchPath::Knot &to);
} // namespace steadyfront
