#pragma once

#include "discretization/problem.h"
#include "discretization/traces.h"

namespace steadyfront
{
/// The ends of the interface that something other than the residual velocity places.
///
/// Where an end meets a wall, the conditions on the fields' values may be more than the fields.
/// If they agree at one place on the wall, or the wall's data jump across the interface's value,
/// the end belongs there. If they agree anywhere, as on a seepage face, it is free.
struct Ends
{
  Ends(const Problem &problem, const MeshMotion &motion, const Traces &traces);

  /// The displacement that each such node must reach.
  std::map<Index, double> targets;
  std::vector<std::string> warnings;
  /// An end on a wall whose data meet the interface's conditions nowhere.
  std::optional<Vec3> stranded;
};
} // namespace steadyfront
