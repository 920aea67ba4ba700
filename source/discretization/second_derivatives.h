#pragma once

#include "discretization/problem.h"
#include "discretization/traces.h"

namespace steadyfront
{
/// u_nn on the interface, from the fields' equations. A row for each node, a column for each field.
struct SecondDerivatives
{
  /// `tangential` are the surface gradients of the traces' values. Other parts get zeros.
  SecondDerivatives(const Problem &problem, const Traces &traces,
                    const std::array<Matrix, 3> &tangential, unsigned part = 0);

  /// What sources and varying diffusivities cause.
  Matrix flat;
  /// What the gradient's change along the interface adds: -Δ_Γ u - κ u_n for a Laplacian.
  Matrix bending;
};
} // namespace steadyfront
