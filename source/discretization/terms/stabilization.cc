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
    derivatives.emplace_back(table.slopes[d] * to_nodes);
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

Vec3 Stabilization::upwind(const Vec3 &mapped, const double speed, const double diffusivity) const
{
  const double spacing = speed / (mapped.norm() * basis.degree),
               peclet = speed * spacing / (2 * diffusivity);
  return std::max(0., 1 - 1 / peclet) * spacing / (2 * speed) * mapped;
}

Matrix Stabilization::streamline_tests(const Points &upwind) const
{
  const Index n = basis.size();
  Matrix tests = Matrix::Zero(n, n), result(n, (basis.dim + 1) * n);
  for (unsigned d = 0; d < basis.dim; ++d)
    tests += shapes[d].transpose() * upwind.row(d).asDiagonal();
  result.rightCols(n) = tests;
  tests *= rule.weights.asDiagonal();
  for (unsigned d = 0; d < basis.dim; ++d)
    result.middleCols(d * n, n) =
        -(tests * derivatives[d]) * rule.weights.cwiseInverse().asDiagonal();
  return result;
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
