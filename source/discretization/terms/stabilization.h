#pragma once

#include "geometry/basis.h"

namespace steadyfront
{
/// The terms that keep advection free of wiggles, and the pressure free of checkerboards.
/// Channels are those of SumFactorization, stacked.
class Stabilization
{
public:
  explicit Stabilization(const Basis &basis);

  /// τ b of the streamline-upwind method (Brooks and Hughes), in the cell's directions as `mapped`
  /// is. It is zero up to a cell Péclet number of one, so resolved solutions are Galerkin's.
  Vec3 upwind(const Vec3 &mapped, double speed, double diffusivity) const;

  /// Turns a residual's weights on the channels into (-div flux - f, τ b·∇φ). The divergence is
  /// that of the polynomial through the flux at the Gauss points.
  Matrix streamline_tests(const Points &upwind) const;

  /// The derivative of a residual's weights by the nodal values, from a Jacobian's weights.
  Matrix weighted_shapes(const Matrix &weights) const;

  /// The mean of (p - Πp)(q - Πq), where Π drops the highest degree (Dohrmann and Bochev). The
  /// pressures that it leaves alone are those of Taylor and Hood's stable pair.
  Matrix top_modes;

  /// The mean of p q.
  Matrix mass;

private:
  const Basis &basis;
  const GaussRule rule;
  /// The shape functions in each channel, and each direction's derivative between Gauss points.
  std::vector<Matrix> shapes, derivatives;
};
} // namespace steadyfront
