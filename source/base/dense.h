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

inline Index place_of_largest(const Values &values)
{
  Index place = 0;
  values.cwiseAbs().maxCoeff(&place);
  return place;
}

/// Solves the small system in the leading square of `system` for the remaining columns, in place.
/// Pivots are judged against their own row and column, so units do not matter. Returns false if
/// the square is singular to rounding. Eigen's LU would allocate at each quadrature point.
template <typename Scalar>
bool solve_in_place(Eigen::Matrix<Scalar, Eigen::Dynamic, Eigen::Dynamic> &system)
{
  const Index n = system.rows(), width = system.cols();
  const auto at = [n, entries = system.data()](const Index i, const Index j) -> Scalar & {
    return entries[i + n * j];
  };
  const auto size = [](const Scalar a) {
    if constexpr (Eigen::NumTraits<Scalar>::IsComplex)
      return std::abs(a.real()) + std::abs(a.imag());
    else
      return std::abs(a);
  };
  for (Index k = 0; k < n; ++k) {
    Index pivot = -1;
    double best = 0, best_row = 1;
    for (Index i = k; i < n; ++i) {
      if (at(i, k) == Scalar(0))
        continue;
      double row_size = 0;
      for (Index j = k; j < n; ++j)
        row_size = std::max(row_size, size(at(i, j)));
      if (size(at(i, k)) * best_row > best * row_size) {
        best = size(at(i, k));
        best_row = row_size;
        pivot = i;
      }
    }
    if (pivot < 0)
      return false;
    const Scalar scale = Scalar(1) / at(pivot, k);
    for (Index j = k; j < width; ++j)
      at(k, j) = scale * std::exchange(at(pivot, j), at(k, j));
    for (Index i = 0; i < n; ++i) {
      const Scalar factor = at(i, k);
      if (i == k || factor == Scalar(0))
        continue;
      for (Index j = k; j < n; ++j) {
        const Scalar after = at(i, j) - factor * at(k, j);
        at(i, j) = size(after) < 1e-13 * size(at(i, j)) ? Scalar(0) : after;
      }
      for (Index j = n; j < width; ++j)
        at(i, j) -= factor * at(k, j);
    }
  }
  return true;
}
} // namespace steadyfront
