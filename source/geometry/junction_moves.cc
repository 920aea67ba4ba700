#include "geometry/junction_moves.h"

#include <Eigen/Eigenvalues>

namespace steadyfront
{
Points junction_moves(const Points &directions, const bool is_on_wall)
{
  // Walls may leave the directions less than that to span.
  constexpr double least_spread = 1e-8;
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> spread;
  spread.computeDirect(directions.lazyProduct(directions.transpose()));
  Eigen::Matrix3d inverse = Eigen::Matrix3d::Zero();
  for (Index k = is_on_wall ? 2 : 1; k < 3; ++k)
    if (const Vec3 axis = spread.eigenvectors().col(k); spread.eigenvalues()[k] > least_spread)
      inverse += axis * axis.transpose() / spread.eigenvalues()[k];
  return inverse.lazyProduct(directions);
}
} // namespace steadyfront
