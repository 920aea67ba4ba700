#pragma once

// The files that are compiled for one instruction set include this, so it defines no functions.

#include <cstddef>

namespace steadyfront
{
/// Matrices on a line, folded by their symmetry as SumFactorization does it.
struct LineTables
{
  /// From the nodes to the Gauss points, and from the points to the slopes there.
  const double *values, *values_transposed, *slopes, *slopes_transposed;
  /// Not folded: each shape function's slope at zero.
  const double *end_slopes;
};

/// For one dimension and degree. See SumFactorization for the channels.
struct CellKernels
{
  using Evaluation = void (*)(const LineTables &, const double *nodal, double *channels);
  using Integration = void (*)(const LineTables &, double *channels, double *nodal);

  Evaluation evaluate, evaluate_face;
  Integration integrate, integrate_face;

  /// From the coordinates' channels and the rule's weights to the upper triangle of |J| J⁻¹ J⁻ᵀ.
  /// `measures` gets the volume, and then the number of points at which the cell is inverted.
  void (*metric)(const double *channels, const double *weights, bool is_axisymmetric,
                 double *metric, double *measures);

  /// In place. `channels` is scratch.
  void (*laplacian)(const LineTables &, const double *metric, double factor, double *nodal,
                    double *channels);
};

/// Loops over batches of `width` cells or faces. Each number of a batch is `width` doubles in a
/// row, aligned to their size.
struct Kernels
{
  unsigned width;
  CellKernels (*of_cell)(unsigned dim, unsigned degree);

  /// Memory to fetch into the cache on the way, with so many bytes for each node.
  struct Upcoming
  {
    const void *start;
    std::size_t bytes;
  };

  /// Between a vector and the nodal values of one field after another. `nodes` lists the first
  /// unknowns of `n_items` cells in turn; spare lanes repeat the last.
  void (*gather)(const unsigned *nodes, std::size_t n_nodes, std::size_t n_items, unsigned n_fields,
                 const double *vector, double *nodal, Upcoming upcoming);
  void (*scatter)(const unsigned *nodes, std::size_t n_nodes, std::size_t n_items,
                  unsigned n_fields, const double *nodal, double *vector, Upcoming upcoming);

  /// Between doubles and sums of two floats. `trailing` may be null for join().
  void (*split)(const double *numbers, float *leading, float *trailing, std::size_t count);
  void (*join)(const float *leading, const float *trailing, double *numbers, std::size_t count);

  void (*multiply_add)(const double *a, const double *b, double *sum, std::size_t count);

  /// One direction of a tensor product: `in` has `before` x `n_columns` x `after` numbers.
  struct Contraction
  {
    const double *matrix;
    std::size_t n_rows, n_columns, row_stride, column_stride, before, after;
  };
  void (*contract)(const Contraction &, const double *in, double *out);
};

extern const Kernels kernels_of_width_1, kernels_of_width_2, kernels_of_width_4, kernels_of_width_8;
} // namespace steadyfront
