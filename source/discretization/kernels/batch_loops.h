#pragma once

#include "discretization/kernels/cell_loops.h"

#include <utility>

namespace steadyfront
{
/// The Kernels for vectors of doubles V, and as many floats F. Each V is compiled in one file, for
/// one instruction set.
template <typename V, typename F>
struct BatchLoops
{
  static constexpr std::size_t width = sizeof(V) / 8;

  static CellKernels of_cell(const unsigned dim, const unsigned degree)
  {
    return dim == 2 ? CellLoops<V, 2, 7>::table(degree) : CellLoops<V, 3, 7>::table(degree);
  }

  static void fetch(const Kernels::Upcoming &upcoming, const std::size_t node)
  {
    for (std::size_t k = 0; k < upcoming.bytes; k += 64)
      __builtin_prefetch(static_cast<const char *>(upcoming.start) + node * upcoming.bytes + k);
  }

  /// Two fields share their indices and their cache lines.
  template <unsigned n_fields, std::size_t... lane>
  static void gather_some(const unsigned *nodes, const std::size_t n_nodes,
                          const std::size_t n_items, const double *__restrict vector,
                          V *__restrict nodal, const Kernels::Upcoming upcoming,
                          std::index_sequence<lane...>)
  {
    const unsigned *const cells[] = {(nodes + (lane < n_items ? lane : n_items - 1) * n_nodes)...};
    for (std::size_t i = 0; i < n_nodes; ++i) {
      fetch(upcoming, i);
      const double *const sources[] = {(vector + cells[lane][i])...};
      for (unsigned f = 0; f < n_fields; ++f)
        nodal[f * n_nodes + i] = V{sources[lane][f]...};
    }
  }

  template <unsigned n_fields, std::size_t... lane>
  static void scatter_some(const unsigned *nodes, const std::size_t n_nodes,
                           const std::size_t n_items, const double *__restrict nodal,
                           double *__restrict vector, const Kernels::Upcoming upcoming,
                           std::index_sequence<lane...>)
  {
    using Pair = double __attribute__((vector_size(16), aligned(8)));
    const auto add = [&](const std::size_t i, const std::size_t k) {
      double *target = vector + nodes[k * n_nodes + i];
      if constexpr (n_fields == 2)
        *reinterpret_cast<Pair *>(target) +=
            Pair{nodal[i * width + k], nodal[(n_nodes + i) * width + k]};
      else
        *target += nodal[i * width + k];
    };
    for (std::size_t i = 0; i < n_nodes && n_items >= width; ++i) {
      fetch(upcoming, i);
      (add(i, lane), ...);
    }
    for (std::size_t k = 0; k < n_items && n_items < width; ++k)
      for (std::size_t i = 0; i < n_nodes; ++i)
        add(i, k);
  }

  static void gather(const unsigned *nodes, const std::size_t n_nodes, const std::size_t n_items,
                     const unsigned n_fields, const double *vector, double *nodal,
                     Kernels::Upcoming upcoming)
  {
    constexpr std::make_index_sequence<width> lanes;
    for (unsigned f = 0; f < n_fields; f += 2, upcoming = {}) {
      V *own = reinterpret_cast<V *>(nodal) + f * n_nodes;
      f + 1 < n_fields ? gather_some<2>(nodes, n_nodes, n_items, vector + f, own, upcoming, lanes)
                       : gather_some<1>(nodes, n_nodes, n_items, vector + f, own, upcoming, lanes);
    }
  }

  static void scatter(const unsigned *nodes, const std::size_t n_nodes, const std::size_t n_items,
                      const unsigned n_fields, const double *nodal, double *vector,
                      Kernels::Upcoming upcoming)
  {
    constexpr std::make_index_sequence<width> lanes;
    for (unsigned f = 0; f < n_fields; f += 2, upcoming = {}) {
      const double *own = nodal + f * n_nodes * width;
      f + 1 < n_fields ? scatter_some<2>(nodes, n_nodes, n_items, own, vector + f, upcoming, lanes)
                       : scatter_some<1>(nodes, n_nodes, n_items, own, vector + f, upcoming, lanes);
    }
  }

  template <typename To, typename From>
  static To converted(const From from)
  {
    if constexpr (width == 1)
      return static_cast<To>(from);
    else
      return __builtin_convertvector(from, To);
  }

  static void split(const double *numbers, float *leading, float *trailing, const std::size_t count)
  {
    for (std::size_t k = 0; k < count; ++k) {
      const V number = reinterpret_cast<const V *>(numbers)[k];
      const F rounded = reinterpret_cast<F *>(leading)[k] = converted<F>(number);
      reinterpret_cast<F *>(trailing)[k] = converted<F>(number - converted<V>(rounded));
    }
  }

  static void join(const float *leading, const float *trailing, double *numbers,
                   const std::size_t count)
  {
    for (std::size_t k = 0; k < count; ++k) {
      V number = converted<V>(reinterpret_cast<const F *>(leading)[k]);
      if (trailing != nullptr)
        number += converted<V>(reinterpret_cast<const F *>(trailing)[k]);
      reinterpret_cast<V *>(numbers)[k] = number;
    }
  }

  static void multiply_add(const double *a, const double *b, double *sum, const std::size_t count)
  {
    for (std::size_t k = 0; k < count; ++k) {
      __builtin_prefetch(a + (count + k) * width); // The next batch's.
      reinterpret_cast<V *>(sum)[k] +=
          reinterpret_cast<const V *>(a)[k] * reinterpret_cast<const V *>(b)[k];
    }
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

  static constexpr Kernels table = {width, of_cell, gather,       scatter,
                                    split, join,    multiply_add, contract<2>};
};
} // namespace steadyfront
