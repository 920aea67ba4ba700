#pragma once

#include "analysis/well_posedness.h"
#include "discretization/problem.h"
#include "discretization/traces.h"

namespace steadyfront
{
/// The waves that an interface has room for.
struct WaveRange
{
  WaveRange() = default;
  /// From each side's volume over the interface's size, which is infinite without a mesh.
  WaveRange(const Geometry &geometry, const Surface &surface, const PerSide<double> &depths);

  /// The thinner side's. Round a small body, it is that body's extent.
  double depth = 0;
  double lowest = 0, highest = 0;
};

/// The problem as the theory sees it: frozen and linearised at each node of one part of the
/// interface. The other parts and the interface's own fields stand still.
struct FrozenInterface
{
  FrozenInterface(const Problem &problem, const MeshMotion &motion, const Traces &traces,
                  unsigned part);

  /// `velocity` is the part's own.
  analysis::Verdict verdict(const Values &velocity, bool with_warnings) const;

  unsigned part;
  /// Its conditions among those of all parts.
  InterfaceMesh::Range rows;
  std::shared_ptr<const Surface> surface;
  std::vector<analysis::FrozenProblem> nodes;
  /// For each node (column), what curvature adds to its shift response. The paper's theory is for a
  /// flat interface, so only the step's length takes this into account.
  Matrix bending_responses;
  analysis::Situation situation;
  /// Of each field but the pressures.
  Values magnitudes;
  WaveRange range;
  /// The fluxes' discretisation error, relative to their size.
  double flux_noise = 0;
};

/// Each part in turn.
using FrozenParts = std::vector<FrozenInterface>;
FrozenParts frozen_parts(const Problem &problem, const MeshMotion &motion, const Traces &traces);

analysis::Verdict verdict_on(const FrozenParts &parts, const Values &velocity, bool with_warnings);

/// What to put before a message about a part. Empty if the model has none.
std::string about_part(const Layout &layout, unsigned part);

/// Throws InputError if the conditions are not finite or depend on each other.
void check_conditions(const Problem &problem, const FrozenInterface &frozen);
} // namespace steadyfront
