#include "geometry/round_shape.h"

#include <Eigen/Cholesky>

namespace steadyfront
{
namespace
{
/// The points x with xᵀ `square` x + `linear`·x = constant.
struct Quadric
{
  Eigen::Matrix3d square;
  Vec3 linear;
};

/// By least squares, with a trace of one; in the plane, among circles. Empty if many fit: two
/// rings of a cone also lie on a sphere.
std::optional<Quadric> fitted_quadric(const Points &points, const unsigned dim)
{
  constexpr double least_pivot = 1e-12;
  const Index n = dim == 2 ? 3 : 9;
  if (points.cols() <= n)
    return std::nullopt;
  Matrix products = Matrix::Zero(n, n);
  Values loads = Values::Zero(n), terms(9);
  for (const auto point : points.colwise()) {
    const double x = point[0], y = point[1], z = point[2];
    terms << 1, x, y, z, x * x - z * z, y * y - z * z, 2 * x * y, 2 * x * z, 2 * y * z;
    products += terms.head(n) * terms.head(n).transpose();
    loads -= point.squaredNorm() / dim * terms.head(n);
  }
  const Eigen::LDLT<Matrix> factors(products);
  if (!(factors.vectorD().minCoeff() > least_pivot * factors.vectorD().maxCoeff()))
    return std::nullopt;
  Values c = Values::Zero(9);
  c.head(n) = factors.solve(loads);
  Eigen::Matrix3d square;
  square << c[4], c[6], c[7], c[6], c[5], c[8], c[7], c[8], -c[4] - c[5];
  square.diagonal().array() += 1. / dim;
  return Quadric{square, c.segment<3>(1)};
}
} // namespace

std::optional<RoundShape> RoundShape::through(const Points &points, const unsigned dim)
{
  // Mesh files give at least this many digits.
  constexpr double tolerance = 1e-7;
  const Vec3 mean = points.rowwise().mean();
  const double extent = (points.colwise() - mean).cwiseAbs().maxCoeff();
  const std::optional<Quadric> quadric = fitted_quadric((points.colwise() - mean) / extent, dim);
  if (!quadric)
    return std::nullopt;

  // A cylinder's square is half the projector across its axis.
  const Eigen::Matrix3d along = Eigen::Matrix3d::Identity() - 2 * quadric->square;
  Index longest = 0;
  along.diagonal().maxCoeff(&longest);
  const std::vector<RoundShape> candidates = {
      {mean - extent * dim / 2 * quadric->linear, Vec3::Zero(), 0},
      {mean - extent * quadric->linear, along.col(longest).normalized(), 0}};
  for (RoundShape shape : candidates) {
    for (const auto point : points.colwise())
      shape.radius += shape.offset_of(point).norm() / static_cast<double>(points.cols());
    if (shape.misfit(points) < tolerance * extent)
      return shape;
  }
  return std::nullopt;
}

double RoundShape::misfit(const Points &points) const
{
  double most = 0;
  for (const auto point : points.colwise())
    most = std::max(most, std::abs(offset_of(point).norm() - radius));
  return most;
}
} // namespace steadyfront
