#pragma once

#include "discretization/problem.h"
#include "discretization/ties.h"
#include "discretization/traces.h"

namespace steadyfront
{

/// What places a junction.
struct JunctionRule
{
  enum class Kind {
    pinned,
    /// The tensions of three or more parts.
    balance,
    /// On a wall: the conditions of one part, as if it ended there alone.
    leader,
    /// The conditions of two parts without curvature, which cross there.
    corner,
    unplaced
  };
  Kind kind;
  /// That part's node.
  Index leader = -1;
};

/// One for each of the mesh's junctions.
std::vector<JunctionRule> junction_rules(const Problem &problem, const InterfaceMesh &mesh);

/// Throws InputError for one that nothing places, or whose tensions cannot balance.
void check_junctions(const Problem &problem);

/// A junction has more nodes than directions to move in, so some follow. They take no shares yet.
Ties junction_ties(const Problem &problem, const MeshMotion &motion);

/// Where all residuals at a junction are normal forces, shares make its equations their vector sum.
/// That is what gives the balance its full order.
void share_forces(Ties &ties, const Problem &problem, const Traces &traces, const Values &velocity);

} // namespace steadyfront
