#pragma once

#include "discretization/kernels/cell_loops.h"

namespace steadyfront
{
/// The Kernels for vectors of type V. Each V is compiled in one file, for one instruction set.
template <typename V>
struct BatchLoops
{
  static constexpr std::size_t width = sizeof(V) / sizeof(double);

  static CellKernels of_cell(const unsigned dim, const unsigned degree)
  {
    return dim == 2 ? CellLoops<V, 2, 7>::table(degree) : CellLoops<V, 3, 7>::table(degree);
  }

  /// Two fields share their indices and their cache lines.
  template <unsigned n_fields>
  static void gather_some(const unsigned *nodes, const std::size_t n_nodes,
                          const std::size_t n_items, const double *__restrict vector,
                          double *__restrict nodal)
  {
    for (std::size_t i = 0; i < n_nodes; ++i)
      for (std::size_t lane = 0; lane < width; ++lane) {
        const double *source = vector + nodes[(lane < n_items ? lane : n_items - 1) * n_nodes + i];
        for (unsigned f = 0; f < n_fields; ++f)
          nodal[(f * n_nodes + i) * width + lane] = source[f];
      }
  }

  template <unsigned n_fields>
  static void scatter_some(const unsigned *nodes, const std::size_t n_nodes,
                           const std::size_t n_items, const double *__restrict nodal,
                           double *__restrict vector)
  {
    for (std::size_t i = 0; i < n_nodes; ++i)
      for (std::size_t lane = 0; lane < width && lane < n_items; ++lane) {
        double *target = vector + nodes[lane * n_nodes + i];
        for (unsigned f = 0; f < n_fields; ++f)
          target[f] += nodal[(f * n_nodes + i) * width + lane];
      }
  }

  static void gather(const unsigned *nodes, const std::size_t n_nodes, const std::size_t n_items,
                     const unsigned n_fields, const double *vector, double *nodal)
  {
    for (unsigned f = 0; f < n_fields; f += 2)
      (f + 1 < n_fields ? gather_some<2> : gather_some<1>)(nodes, n_nodes, n_items, vector + f,
                                                           nodal + f * n_nodes * width);
  }

  static void scatter(const unsigned *nodes, const std::size_t n_nodes, const std::size_t n_items,
                      const unsigned n_fields, const double *nodal, double *vector)
  {
    for (unsigned f = 0; f < n_fields; f += 2)
      (f + 1 < n_fields ? scatter_some<2> : scatter_some<1>)(nodes, n_nodes, n_items,
                                                             nodal + f * n_nodes * width,
                                                             vector + f);
  }

  static void multiply_add(const double *a, const double *b, double *sum, const std::size_t count)
  {
    for (std::size_t k = 0; k < count; ++k)
      reinterpret_cast<V *>(sum)[k] +=
          reinterpret_cast<const V *>(a)[k] * reinterpret_cast<const V *>(b)[k];
  }

  /// Short rows are unrolled. `n` is their length, or zero for any.
  template <std::size_t n>
  static void contract(const Kernels::Contraction &c, const double *given, double *result)
  {
    if constexpr (n > 0)
      if (c.n_columns != n)
        return contract<(n < 7 ? n + 1 : 0)>(c, given, result);
    const std::size_t n_columns = n > 0 ? n : c.n_columns, before = c.before, n_rows = c.n_rows,
                      stride = c.column_stride;
    const V *__restrict in = reinterpret_cast<const V *>(given);
    V *__restrict out = reinterpret_cast<V *>(result);
    for (std::size_t i = 0; i < n_rows; ++i) {
      const V *__restrict row = reinterpret_cast<const V *>(c.matrix) + i * c.row_stride;
      for (std::size_t block = 0, end = c.after; block < end; ++block)
        for (std::size_t r = 0; r < before; ++r) {
          const V *line = in + block * n_columns * before + r;
          V sum = row[0] * line[0];
          for (std::size_t k = 1; k < n_columns; ++k)
            sum += row[k * stride] * line[k * before];
          out[(block * n_rows + i) * before + r] = sum;
        }
    }
  }

  static constexpr Kernels table = {width, of_cell, gather, scatter, multiply_add, contract<2>};
};
} // namespace steadyfront
