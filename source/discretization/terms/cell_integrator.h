#pragma once

#include "discretization/kernels/sum_factorization.h"
#include "geometry/geometry.h"

namespace steadyfront
{
/// The map of one cell at its Gauss points.
class CellGeometry
{
public:
  CellGeometry(const Basis &basis, bool is_axisymmetric);

  /// Returns the first point with a Jacobian that is not positive, or -1.
  Index reinit(const Points &nodes);

  const Basis &basis;
  const GaussRule rule;
  const SumFactorization factorization;
  Points positions;
  /// The second are negative where the cell is inverted.
  Values weights, signed_weights;
  std::vector<Eigen::Matrix3d> inverse_jacobians;

private:
  const bool is_axisymmetric;
  Values coordinates;
  /// For each coordinate, its channels.
  Matrix mapped;
};

/// From the motion alone, so that every rank can have it without a mesh.
double side_volume(const MeshMotion &motion, Side side, const Resolution &resolution);

/// Cell matrices by sum factorisation: one direction at a time, in O(p^(2 dim + 1)) operations
/// where FEValues would take O(p^(3 dim)).
class CellIntegrator
{
public:
  explicit CellIntegrator(const Basis &basis);

  void clear();

  /// Adds Σ_q weights_q ∂_a φ_i ∂_b φ_j. Direction `dim` stands for the value itself.
  void add(unsigned a, unsigned b, const double *weights);

  /// The sum of the terms, row by row.
  const std::vector<double> &matrix();

private:
  using Contraction = void (*)(const double *table, const double *in, double *out,
                               std::size_t rows);

  const unsigned dim, n;
  Contraction contract;
  /// Products of two shape functions on a line, each with or without its derivative.
  std::array<std::vector<double>, 4> line_products;
  /// The terms before the last direction's sum, by the product that it needs.
  std::array<std::vector<double>, 4> partial;
  std::array<bool, 4> is_used{};
  std::vector<double> scratch, interleaved, result;
  std::vector<unsigned> row_offsets;
};
} // namespace steadyfront
