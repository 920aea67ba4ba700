#include "geometry/spreading.h"

#include <Eigen/LU>

namespace steadyfront
{
Points spread_shifts(const Points &from, const Points &shifts, const Points &to)
{
  if (shifts.isZero(0))
    return Points::Zero(3, to.cols());
  const Vec3 centre = from.rowwise().mean(), mean = shifts.rowwise().mean();
  const Points offsets = from.colwise() - centre;
  Eigen::Matrix3d spread = offsets.lazyProduct(offsets.transpose());
  // The places may lie in a plane.
  spread.diagonal().array() += 1e-10 * spread.trace();
  const Eigen::Matrix3d strain =
      Eigen::Matrix3d(shifts.lazyProduct(offsets.transpose())) * spread.inverse();
  const Points rest = (shifts - strain.lazyProduct(offsets)).colwise() - mean;

  Points result(3, to.cols());
  const double least_square = 1e-30 * spread.trace();
  for (Index k = 0; k < to.cols(); ++k) {
    const Values weights =
        (least_square /
         ((from.colwise() - to.col(k)).colwise().squaredNorm().array() + least_square))
            .square()
            .transpose();
    result.col(k) = mean + strain * (to.col(k) - centre) + rest * weights / weights.sum();
  }
  return result;
}
} // namespace steadyfront
