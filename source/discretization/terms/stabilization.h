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

  /// From a vector field's components in the cell's directions, stacked, to the nodal values of the
  /// function whose gradient is nearest to it.
  Matrix potentials() const;

  /// τ b of the streamline-upwind method (Brooks and Hughes), in the cell's directions. It is zero
  /// up to a cell Péclet number of one, so resolved solutions are Galerkin's.
  struct Upwind
  {
    Vec3 lean = Vec3::Zero();
    /// Its slopes by b, and by the diffusivity along b.
    Eigen::Matrix3d by_carrier = Eigen::Matrix3d::Zero();
    Vec3 by_diffusivity = Vec3::Zero();
  };
  Upwind upwind(const Eigen::Matrix3d &inverse_jacobian, const Vec3 &carrier,
                const Eigen::Matrix3d &diffusivity) const;

  /// Turns a residual's weights on the channels into div q - f at each point, times the point's
  /// weight. The divergence is that of the polynomial through q at the Gauss points. It takes
  /// several residuals as columns.
  Matrix strong_residuals(const Matrix &tested) const;

  /// The functions τ b·∇φ (rows) at the points.
  Matrix streamline_tests(const Points &leans) const;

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
  /// The shape functions in each channel, and each direction's derivative between weighted values
  /// at the Gauss points.
  std::vector<Matrix> shapes, derivatives;
};
} // namespace steadyfront
