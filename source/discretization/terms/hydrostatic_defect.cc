#include "discretization/terms/hydrostatic_defect.h"

#include <Eigen/Geometry>

namespace steadyfront
{
HydrostaticDefect::HydrostaticDefect(const Basis &basis, const bool is_axisymmetric)
    : dim(basis.dim), is_axisymmetric(is_axisymmetric), face_rule(dim - 1, basis.degree + 1),
      inside(basis, GaussRule(dim, basis.degree + 1).points)
{
  for (unsigned face = 0; face < 2 * dim; ++face) {
    Points points = Points::Zero(3, face_rule.weights.size());
    for (unsigned d = 0; d + 1 < dim; ++d)
      points.row(d < face / 2 ? d : d + 1) = face_rule.points.row(d);
    points.row(face / 2).setConstant(face % 2);
    on_faces.emplace_back(basis, points);
  }
}

Matrix HydrostaticDefect::operator()(const CellGeometry &geometry, const Points &nodes,
                                     const Values &potential) const
{
  Matrix result = Matrix::Zero(nodes.cols(), dim);
  for (Index q = 0; q < geometry.weights.size(); ++q) {
    const Eigen::Matrix3d to_space = geometry.weights[q] * geometry.inverse_jacobians[q];
    const double value = inside.values.row(q).dot(potential);
    Vec3 by_value = Vec3::Zero();
    if (is_axisymmetric)
      by_value[0] = geometry.weights[q] * value / geometry.positions(0, q);
    for (unsigned a = 0; a < dim; ++a) {
      by_value += inside.slopes[a].row(q).dot(potential) * to_space.row(a).transpose();
      for (unsigned d = 0; d < dim; ++d)
        result.col(d) += value * to_space(a, d) * inside.slopes[a].row(q).transpose();
    }
    for (unsigned d = 0; d < dim; ++d)
      result.col(d) += by_value[d] * inside.values.row(q).transpose();
  }

  for (unsigned face = 0; face < 2 * dim; ++face)
    for (Index q = 0; q < face_rule.weights.size(); ++q) {
      const auto shapes = on_faces[face].values.row(q).transpose();
      const Eigen::Matrix3d map = jacobian(nodes, on_faces[face], q, dim);
      const Vec3 area = (face % 2 == 1 ? 1 : -1) * face_rule.weights[q] *
                        (is_axisymmetric ? 2 * M_PI * nodes.row(0).dot(shapes) : 1) *
                        map.col((face / 2 + 1) % 3).cross(map.col((face / 2 + 2) % 3));
      for (unsigned d = 0; d < dim; ++d)
        result.col(d) -= shapes.dot(potential) * area[d] * shapes;
    }
  return result;
}
} // namespace steadyfront
