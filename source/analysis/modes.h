#pragma once

#include "base/dense.h"

namespace steadyfront::analysis
{
/// The linearised fluxes of m fields on one side that drive each other. Directions are those of the
/// interface's frame, with the normal first, and entry a m + i is for direction a of field i.
struct FrozenOperator
{
  /// Minus the fluxes' slopes by the gradients.
  Matrix stiffness;
  /// Empty without a pressure: minus the fluxes' slopes by it, and its constraint's by the
  /// gradients.
  Values by_pressure = {}, constraint = {};
  /// One on the minus side, and minus one on the plus side.
  double sign = 1;
};

/// The waves of wave number one that decay into the side. Column j is for the wave in which field j
/// is one on the interface, and the others are zero.
struct Modes
{
  Eigen::MatrixXcd normal_derivatives;
  Eigen::RowVectorXcd pressures;
  /// The mean rate of their decay, which is one for a Laplacian.
  double stretch = 1;
};

/// For waves along the unit vector `direction`, with an entry for each tangent. They are NaN if the
/// operator is not elliptic.
Modes decaying_modes(const FrozenOperator &frozen, const Values &direction);
} // namespace steadyfront::analysis
