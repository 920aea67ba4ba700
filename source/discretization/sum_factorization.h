#pragma once

#include "geometry/basis.h"

namespace steadyfront
{
/// Goes between a cell's nodes and its Gauss points, one direction at a time.
/// A function at the points has dim + 1 channels: its slopes in the cell's directions, then itself.
class SumFactorization
{
public:
  explicit SumFactorization(const Basis &basis);

  /// Channel c starts at `channels + c * stride`.
  void evaluate(const double *nodal, double *channels, Index stride) const
  {
    forward(*this, nodal, channels, stride);
  }

  /// The transpose of evaluate(). It overwrites the last channel.
  void integrate(double *channels, Index stride, double *nodal) const
  {
    backward(*this, channels, stride, nodal);
  }

  /// On a line: from the nodes to the points, and from the points to the slopes there.
  Matrix values, slopes;

private:
  void (*forward)(const SumFactorization &, const double *, double *, Index) = nullptr;
  void (*backward)(const SumFactorization &, double *, Index, double *) = nullptr;
};
} // namespace steadyfront
