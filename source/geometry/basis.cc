#include "geometry/basis.h"

#include <deal.II/base/quadrature_lib.h>

#include <Eigen/Geometry>

namespace steadyfront
{
const Basis &Basis::get(const unsigned dim, const unsigned degree)
{
  static const std::vector<Basis> all = [] {
    std::vector<Basis> bases;
    for (unsigned k = 0; k < 3 * max_degree; ++k)
      bases.push_back(Basis(1 + k / max_degree, 1 + k % max_degree));
    return bases;
  }();
  return all[(dim - 1) * max_degree + degree - 1];
}

Basis::Basis(const unsigned dim, const unsigned degree)
    : dim(dim), degree(degree), nodes(Points::Zero(3, power(degree + 1, dim)))
{
  const dealii::QGaussLobatto<1> lobatto(degree + 1);
  for (unsigned i = 0; i <= degree; ++i)
    line_nodes[i] = lobatto.point(i)[0];
  for (unsigned i = 0; i <= degree; ++i) {
    line_scales[i] = 1;
    for (unsigned j = 0; j <= degree; ++j)
      line_scales[i] *= i == j ? 1 : line_nodes[i] - line_nodes[j];
  }
  for (Index i = 0; i < size(); ++i)
    for (unsigned d = 0; d < dim; ++d)
      nodes(d, i) = line_nodes[digits(i)[d]];
}

Basis::Line Basis::line_values(const double x) const
{
  Line values{};
  for (unsigned i = 0; i <= degree; ++i) {
    double product = 1;
    for (unsigned j = 0; j <= degree; ++j)
      product *= i == j ? 1 : x - line_nodes[j];
    values[i] = product / line_scales[i];
  }
  return values;
}

Basis::Line Basis::line_slopes(const double x) const
{
  Line slopes{};
  for (unsigned i = 0; i <= degree; ++i) {
    double product = 1, slope = 0;
    for (unsigned j = 0; j <= degree; ++j)
      if (j != i) {
        slope = slope * (x - line_nodes[j]) + product;
        product *= x - line_nodes[j];
      }
    slopes[i] = slope / line_scales[i];
  }
  return slopes;
}

void Basis::evaluate(const Vec3 &point, Values &values) const
{
  values.resize(size());
  values[0] = 1;
  for (Index d = 0, filled = 1; d < dim; ++d, filled *= degree + 1) {
    const Line line = line_values(point[d]);
    for (Index i = degree; i >= 0; --i)
      for (Index k = 0; k < filled; ++k)
        values[i * filled + k] = line[i] * values[k];
  }
}

Values Basis::values(const Vec3 &point) const
{
  Values result;
  evaluate(point, result);
  return result;
}

Eigen::MatrixX3d Basis::gradients(const Vec3 &point) const
{
  std::array<Line, 3> values{{{1}, {1}, {1}}}, slopes{};
  Index3 counts = {1, 1, 1};
  for (unsigned d = 0; d < dim; ++d) {
    values[d] = line_values(point[d]);
    slopes[d] = line_slopes(point[d]);
    counts[d] = degree + 1;
  }
  Eigen::MatrixX3d result(size(), 3);
  for (unsigned k = 0, node = 0; k < counts[2]; ++k)
    for (unsigned j = 0; j < counts[1]; ++j)
      for (unsigned i = 0; i < counts[0]; ++i, ++node)
        result.row(node) << slopes[0][i] * values[1][j] * values[2][k],
            values[0][i] * slopes[1][j] * values[2][k], values[0][i] * values[1][j] * slopes[2][k];
  return result;
}

Eigen::Matrix3d Basis::tangents_and_offset(const Points &facet, const Vec3 &point) const
{
  const Line values = line_values(point[0]), slopes = line_slopes(point[0]);
  const Line row_values = dim == 2 ? line_values(point[1]) : Line{1},
             row_slopes = dim == 2 ? line_slopes(point[1]) : Line{};
  Eigen::Matrix3d result = Eigen::Matrix3d::Zero();
  for (Index row = 0, node = 0; node < size(); ++row) {
    Vec3 offset = Vec3::Zero(), tangent = offset;
    for (unsigned i = 0; i <= degree; ++i, ++node) {
      offset += values[i] * (facet.col(node) - facet.col(0));
      tangent += slopes[i] * (facet.col(node) - facet.col(0));
    }
    result.col(0) += row_values[row] * tangent;
    result.col(1) += row_slopes[row] * offset;
    result.col(2) += row_values[row] * offset;
  }
  return result;
}

std::vector<Index> Basis::face_nodes(const unsigned face) const
{
  std::vector<Index> result;
  for (Index i = 0; i < size(); ++i)
    if (digits(i)[face / 2] == face % 2 * degree)
      result.push_back(i);
  return result;
}

ShapeTable::ShapeTable(const Basis &basis, const Points &points)
    : values(points.cols(), basis.size())
{
  slopes.fill(values);
  for (Index q = 0; q < points.cols(); ++q) {
    values.row(q) = basis.values(points.col(q));
    const Eigen::MatrixX3d gradients = basis.gradients(points.col(q));
    for (unsigned d = 0; d < 3; ++d)
      slopes[d].row(q) = gradients.col(d);
  }
}

GaussRule::GaussRule(const unsigned dim, const unsigned n)
    : points(Points::Zero(3, power(n, dim))), weights(Values::Ones(power(n, dim)))
{
  const dealii::QGauss<1> line(n);
  for (Index q = 0; q < weights.size(); ++q)
    for (unsigned d = 0; d < dim; ++d) {
      const unsigned digit = unravel(q, {n, n, n})[d];
      points(d, q) = line.point(digit)[0];
      weights[q] *= line.weight(digit);
    }
}

Vec3 area_vector(const Vec3 &first, const Vec3 &second, const unsigned dim)
{
  return first.cross(dim == 2 ? Vec3::UnitZ() : second);
}

Eigen::Matrix3d jacobian(const Points &cell, const ShapeTable &table, const Index point,
                         const unsigned dim)
{
  Eigen::Matrix3d result = Eigen::Matrix3d::Identity();
  for (unsigned d = 0; d < dim; ++d) {
    Vec3 column = Vec3::Zero();
    for (Index i = 1; i < cell.cols(); ++i)
      column += (cell.col(i) - cell.col(0)) * table.slopes[d](point, i);
    result.col(d) = column;
  }
  return result;
}
} // namespace steadyfront
