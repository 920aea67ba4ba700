#pragma once

#include "discretization/coupled_system.h"

namespace steadyfront
{
/// All unknowns of the free-boundary problem on one pair of meshes.
struct State
{
  /// This rank's share, with room for its ghosts.
  Values fields;
  /// Of the interface's nodes along their guides, from the motion's reference.
  Values displacement;
  /// In the order of Equations::unknowns.
  Values constants;
  /// A row for each of the interface's nodes, and a column for each field that lives on it.
  Matrix interface_fields = {};
};

/// The residuals of the free-boundary problem, as a function of the state.
class StateResidual
{
public:
  /// It takes the velocity and its test functions from `base`, whose Jacobian it leaves
  /// alone. The problem may differ from that one's in its constants. It moves the motion.
  StateResidual(const Problem &problem, const CoupledSystem &base, MeshMotion &motion);

  struct Evaluation : Residuals
  {
    /// CoupledSystem::constraint_traces(), if they were asked for.
    std::optional<Traces> traces;
  };

  Evaluation operator()(State state, bool with_traces);

private:
  MeshMotion &motion;
  const std::unique_ptr<CoupledSystem> system;
  const TestFunctions tests;
};
} // namespace steadyfront
