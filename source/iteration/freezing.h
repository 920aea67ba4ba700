#pragma once

#include "analysis/velocity_choice.h"
#include "discretization/problem.h"
#include "discretization/traces.h"

namespace steadyfront
{
/// The problem as the theory sees it: frozen and linearised at each node of the interface.
struct FrozenInterface
{
  FrozenInterface(const Problem &problem, const MeshMotion &motion, const Traces &traces);

  std::shared_ptr<const Surface> surface;
  std::vector<analysis::FrozenProblem> nodes;
  /// For each node (column), what curvature adds to its shift response. The paper's theory is for a
  /// flat interface, so only the step's length takes this into account.
  Matrix bending_responses;
  analysis::Situation situation;
  /// The thinner side's volume over the interface's size.
  double depth = 0;
  /// The fluxes' discretisation error, relative to their size.
  double flux_noise = 0;
};

/// Plausible traces, for choosing a velocity before the first solve.
Traces guessed_traces(const Problem &problem, const MeshMotion &motion);

/// Throws InputError if the conditions are not finite or depend on each other.
void check_conditions(const Problem &problem, const FrozenInterface &frozen);

struct Verdict
{
  /// False if the well-posedness term vanishes along the whole interface.
  bool is_well_posed = true;
  std::string explanation;
  std::vector<std::string> warnings;
  std::optional<double> fragile_ratio;
};

Verdict judge(const FrozenInterface &frozen, const Values &velocity, bool with_warnings);
} // namespace steadyfront
