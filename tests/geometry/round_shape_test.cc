#include "support/parts.h"

#include "geometry/round_shape.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// Rings of a part of a surface of revolution, turned and moved at random.
Points rings_with(const std::function<double(double)> &radius_at, const Index n_rings,
                  const unsigned seed)
{
  constexpr Index per_ring = 7;
  const Values random = support::random_vector(7, seed);
  const Eigen::Quaterniond turn(Eigen::Vector4d(random.head<4>().normalized()));
  Points points(3, n_rings * per_ring);
  for (Index ring = 0; ring < n_rings; ++ring)
    for (Index k = 0; k < per_ring; ++k) {
      const double z = 0.3 * static_cast<double>(ring), angle = 0.25 * static_cast<double>(k);
      points.col(ring * per_ring + k) =
          100 * random.tail<3>() +
          turn * Vec3(radius_at(z) * std::cos(angle), radius_at(z) * std::sin(angle), z);
    }
  return points;
}

double radius_through(const Points &points, const unsigned dim)
{
  const std::optional<RoundShape> shape = RoundShape::through(points, dim);
  return shape ? shape->radius : 0;
}

TEST(RoundShape, SpheresAndCylindersAreFoundFromAPatch)
{
  const auto sphere = [](const double z) { return std::sqrt(4 - z * z); };
  const auto cylinder = [](double) { return 1.5; };
  const auto cone = [](const double z) { return 1 + z; };
  const auto spheroid = [](const double z) { return std::sqrt(4 - 1.01 * z * z); };
  for (unsigned seed = 0; seed < 20; ++seed) {
    EXPECT_NEAR(radius_through(rings_with(sphere, 4, seed), 3), 2, 1e-8);
    EXPECT_NEAR(radius_through(rings_with(cylinder, 3, seed), 3), 1.5, 1e-8);
    EXPECT_EQ(radius_through(rings_with(spheroid, 4, seed), 3), 0);
    EXPECT_EQ(radius_through(rings_with(cone, 4, seed), 3), 0);
    EXPECT_EQ(radius_through(rings_with(cone, 2, seed), 3), 0);
  }
}

TEST(RoundShape, ACircleNeedsAFourthPoint)
{
  Points points(3, 4);
  points << 5, 4, 3, 0, 0, 3, 4, 5, 0, 0, 0, 0;
  EXPECT_NEAR(radius_through(points, 2), 5, 1e-12);
  EXPECT_EQ(radius_through(points.leftCols(3), 2), 0);
  points.row(0) *= 1.001;
  EXPECT_EQ(radius_through(points, 2), 0);
}
} // namespace
} // namespace steadyfront
