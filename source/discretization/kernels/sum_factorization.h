#pragma once

#include "discretization/kernels/lanes.h"
#include "geometry/basis.h"

namespace steadyfront
{
/// Goes between the nodes and the Gauss points of a batch of cells, one direction at a time.
/// A function at the points has dim + 1 channels: its slopes in the cell's directions, then itself.
class SumFactorization
{
public:
  explicit SumFactorization(const Basis &basis, const Kernels &kernels = kernels_of_width_1);
  SumFactorization(const SumFactorization &) = delete;
  SumFactorization &operator=(const SumFactorization &) = delete;

  void evaluate(const double *nodal, double *channels) const
  {
    of_cell.evaluate(line, nodal, channels);
  }

  /// The transpose of evaluate(). It overwrites the channels.
  void integrate(double *channels, double *nodal) const
  {
    of_cell.integrate(line, channels, nodal);
  }

  /// The same at the points of the face on which the last coordinate is zero.
  void evaluate_face(const double *nodal, double *channels) const
  {
    of_cell.evaluate_face(line, nodal, channels);
  }
  void integrate_face(double *channels, double *nodal) const
  {
    of_cell.integrate_face(line, channels, nodal);
  }

  /// For each node, Σ_q weights_q ∂_a φ ∂_b φ over the first `dim` directions. Any other direction
  /// stands for the value itself.
  void diagonal(unsigned dim, unsigned a, unsigned b, const double *weights, double *nodal) const;

  const Kernels &kernels;
  const CellKernels of_cell;
  LineTables line{};

private:
  const std::size_t n;
  std::array<Matrix, 5> tables;
  /// Squares of the shape functions on a line, with no, one or two slopes.
  std::array<Lanes, 3> squares;
};
} // namespace steadyfront
