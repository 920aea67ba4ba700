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

/// Where tensions balance, shares make a junction's equations the vector sum of all parts'
/// residuals. If those are normal forces they count as such, which gives the balance its full
/// order. Otherwise each counts as the move that it asks for, by the nodes' `rates`.
void share_equations(Ties &ties, const Problem &problem, const Traces &traces,
                     const Values &velocity, const Values &rates);
} // namespace steadyfront
