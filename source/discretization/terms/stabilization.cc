#include "discretization/terms/stabilization.h"

#include <Eigen/LU>

namespace steadyfront
{
Stabilization::Stabilization(const Basis &basis) : basis(basis), rule(basis.dim, basis.degree + 1)
{
  const ShapeTable table(basis, rule.points);
  const Matrix to_nodes = table.values.inverse();
  for (unsigned d = 0; d < basis.dim; ++d) {
    shapes.push_back(table.slopes[d]);
    derivatives.emplace_back(rule.weights.asDiagonal() * Matrix(table.slopes[d] * to_nodes) *
                             rule.weights.cwiseInverse().asDiagonal());
  }
  shapes.push_back(table.values);

  const Matrix lower = basis.degree > 1
                           ? ShapeTable(Basis::get(basis.dim, basis.degree - 1), rule.points).values
                           : Matrix::Ones(basis.size(), 1);
  const Matrix moments = lower.transpose() * rule.weights.asDiagonal();
  const Matrix rest =
      table.values - lower * Matrix(moments * lower).inverse() * moments * table.values;
  top_modes = rest.transpose() * rule.weights.asDiagonal() * rest;
  mass = table.values.transpose() * rule.weights.asDiagonal() * table.values;
}

Matrix Stabilization::potentials() const
{
  const Index n = basis.size();
  Matrix stiffness = Matrix::Ones(n, n), moments(n, basis.dim * n); // The ones set the level.
  for (unsigned d = 0; d < basis.dim; ++d) {
    moments.middleCols(d * n, n) = shapes[d].transpose() * rule.weights.asDiagonal();
    stiffness += moments.middleCols(d * n, n) * shapes[d];
  }
  return Matrix(stiffness.inverse()) * moments;
}

Stabilization::Upwind Stabilization::upwind(const Eigen::Matrix3d &inverse_jacobian,
                                            const Vec3 &carrier,
                                            const Eigen::Matrix3d &diffusivity) const
{
  // τ = (1 - 1/Pe) h/(2 |b|), with h the spacing of the nodes along b.
  const Vec3 mapped = inverse_jacobian * carrier, along = carrier.normalized();
  const double speed = carrier.norm(), spreading = along.dot(diffusivity * along),
               crossing = 1 / (2 * basis.degree * mapped.norm()),
               tau = crossing - spreading / (speed * speed);
  if (!(speed > 0 && tau > 0))
    return {};
  const Vec3 tau_by_carrier =
      -crossing / mapped.squaredNorm() * (inverse_jacobian.transpose() * mapped) +
      (4 * spreading * along - (diffusivity + diffusivity.transpose()) * along) /
          (speed * speed * speed);
  return {tau * mapped, tau * inverse_jacobian + mapped * tau_by_carrier.transpose(),
          -mapped / (speed * speed)};
}

Matrix Stabilization::strong_residuals(const Matrix &tested) const
{
  const Index n = basis.size();
  Matrix result = tested.bottomRows(n);
  for (unsigned d = 0; d < basis.dim; ++d)
    result.noalias() -= derivatives[d] * tested.middleRows(d * n, n);
  return result;
}

Matrix Stabilization::streamline_tests(const Points &leans) const
{
  Matrix tests = Matrix::Zero(basis.size(), basis.size());
  for (unsigned d = 0; d < basis.dim; ++d)
    tests += shapes[d].transpose() * leans.row(d).asDiagonal();
  return tests;
}

Matrix Stabilization::weighted_shapes(const Matrix &weights) const
{
  const Index n = weights.rows();
  Matrix result = Matrix::Zero((basis.dim + 1) * n, n);
  for (unsigned a = 0; a <= basis.dim; ++a)
    for (unsigned b = 0; b <= basis.dim; ++b)
      result.middleRows(a * n, n) += weights.col(a + 4 * b).asDiagonal() * shapes[b];
  return result;
}
} // namespace steadyfront
