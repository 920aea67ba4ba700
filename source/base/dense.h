#pragma once

#include <Eigen/Core>

#include <algorithm>
#include <complex>
#include <utility>

namespace steadyfront
{
/// Points and directions have three components; the last is zero in 2D.
using Vec3 = Eigen::Vector3d;
using Matrix = Eigen::MatrixXd;
using Values = Eigen::VectorXd;
using Index = Eigen::Index;

inline double largest(const Values &values)
{
  return values.size() > 0 ? values.cwiseAbs().maxCoeff() : 0;
}

/// Solves the small system in the leading square of `system` for the remaining columns, in place.
/// Pivots are judged against their own row and column, so units do not matter. Returns false if
/// the square is singular to rounding. Eigen's LU would allocate at each quadrature point.
template <typename Scalar>
bool solve_in_place(Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> &system)
{
  const Index n = system.rows(), width = system.cols();
  const auto size = [](const Scalar a) { return std::abs(std::real(a)) + std::abs(std::imag(a)); };
  for (Index k = 0; k < n; ++k) {
    Index pivot = -1;
    double best = 0;
    for (Index i = k; i < n; ++i) {
      double row_size = 0;
      for (Index j = k; j < n; ++j)
        row_size = std::max(row_size, size(system(i, j)));
      if (size(system(i, k)) > best * row_size) {
        best = size(system(i, k)) / row_size;
        pivot = i;
      }
    }
    if (pivot < 0)
      return false;
    system.row(k).swap(system.row(pivot));
    system.row(k) *= Scalar(1) / system(k, k);
    for (Index i = 0; i < n; ++i) {
      const Scalar factor = system(i, k);
      if (i == k || factor == Scalar(0))
        continue;
      for (Index j = k; j < width; ++j) {
        const Scalar before = system(i, j);
        system(i, j) -= factor * system(k, j);
        if (j < n && size(system(i, j)) < 1e-13 * size(before))
          system(i, j) = 0;
      }
    }
  }
  return true;
}
} // namespace steadyfront
