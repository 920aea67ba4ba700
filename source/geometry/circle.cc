#include "geometry/circle.h"

namespace steadyfront
{
std::optional<Circle> Circle::through(const Points &points)
{
  // Mesh files give at least this many digits.
  constexpr double tolerance = 1e-7;
  if (points.cols() <= 3)
    return std::nullopt;

  // By least squares on |x|² = 2 c·x + k, around the points' mean.
  const Vec3 mean = points.rowwise().mean();
  Matrix normal_equations = Matrix::Zero(3, 4);
  for (const auto point : points.colwise()) {
    const Vec3 offset = point - mean, row(2 * offset[0], 2 * offset[1], 1);
    normal_equations += row * Eigen::RowVector4d(row[0], row[1], row[2], offset.squaredNorm());
  }
  if (!solve_in_place(normal_equations))
    return std::nullopt;
  const Vec3 centre(normal_equations(0, 3), normal_equations(1, 3), 0);
  const Circle circle{mean + centre, std::sqrt(normal_equations(2, 3) + centre.squaredNorm())};
  const double extent = (points.colwise() - mean).cwiseAbs().maxCoeff();
  return circle.misfit(points) < tolerance * extent ? std::optional(circle) : std::nullopt;
}

double Circle::misfit(const Points &points) const
{
  return ((points.colwise() - centre).colwise().norm().array() - radius).abs().maxCoeff();
}
} // namespace steadyfront
