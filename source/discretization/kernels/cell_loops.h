#pragma once

#include "discretization/kernels/kernels.h"

namespace steadyfront
{
/// The CellKernels for vectors of type V, with n nodes in each direction. Dimension 1 serves the
/// faces of dimension 2.
template <typename V, int dim, int n>
struct CellLoops
{
  static constexpr int size = dim == 1 ? n : dim == 2 ? n * n : n * n * n;

  enum class Sweep { values, values_of_differences, slopes, added_slopes };

  /// Applies a folded matrix along direction `d`: its even and odd parts take half the work.
  /// `in` may be `out`.
  template <int d, Sweep kind>
  static void along(const double *__restrict table, const V *in, V *out)
  {
    constexpr int stride = d == 0 ? 1 : d == 1 ? n : n * n, half = n / 2;
    constexpr bool is_odd = kind == Sweep::slopes || kind == Sweep::added_slopes;
    const V first = in[0];
    const auto store = [](V &place, const V value) {
      place = kind == Sweep::added_slopes ? place + value : value;
    };
    for (int block = 0; block < size; block += n * stride)
      for (int r = block; r < block + stride; ++r) {
        V x[n];
        for (int k = 0; k < n; ++k)
          x[k] = kind == Sweep::values_of_differences ? in[r + k * stride] - first
                                                      : in[r + k * stride];
        for (int k = 0; k < half; ++k) {
          const V sum = x[k] + x[n - 1 - k];
          x[n - 1 - k] = x[k] - x[n - 1 - k];
          x[k] = sum;
        }
        for (int i = 0; i < n - half; ++i) {
          V even = table[i * n] * x[0], odd = table[i * n + n - 1] * x[n - 1];
          for (int k = 1; k < n - half; ++k)
            even += table[i * n + k] * x[k];
          for (int k = n - half; k < n - 1; ++k)
            odd += table[i * n + k] * x[k];
          store(out[r + i * stride], i < half ? even + odd : is_odd ? odd : even);
          if (i < half)
            store(out[r + (n - 1 - i) * stride], is_odd ? odd - even : even - odd);
        }
      }
  }

  template <Sweep first_sweep>
  static void along_all(const double *table, const V *in, V *out)
  {
    along<0, first_sweep>(table, in, out);
    if constexpr (dim > 1)
      along<1, Sweep::values>(table, out, out);
    if constexpr (dim > 2)
      along<2, Sweep::values>(table, out, out);
  }

  /// Differences from the first node keep a large constant out of the slopes' rounding error.
  static void differentiate(const LineTables &line, const V *nodal, V *differences, V *slopes)
  {
    along_all<Sweep::values_of_differences>(line.values, nodal, differences);
    along<0, Sweep::slopes>(line.slopes, differences, slopes);
    if constexpr (dim > 1)
      along<1, Sweep::slopes>(line.slopes, differences, slopes + size);
    if constexpr (dim > 2)
      along<2, Sweep::slopes>(line.slopes, differences, slopes + 2 * size);
  }

  template <Sweep first_sweep>
  static void test(const LineTables &line, const V *slopes, V *values, V *nodal)
  {
    along<0, first_sweep>(line.slopes_transposed, slopes, values);
    if constexpr (dim > 1)
      along<1, Sweep::added_slopes>(line.slopes_transposed, slopes + size, values);
    if constexpr (dim > 2)
      along<2, Sweep::added_slopes>(line.slopes_transposed, slopes + 2 * size, values);
    along_all<Sweep::values>(line.values_transposed, values, nodal);
  }

  static V *lanes(double *numbers) { return reinterpret_cast<V *>(numbers); }
  static const V *lanes(const double *numbers) { return reinterpret_cast<const V *>(numbers); }

  static void evaluate(const LineTables &line, const double *nodal, double *channels)
  {
    V *values = lanes(channels) + dim * size;
    differentiate(line, lanes(nodal), values, lanes(channels));
    const V first = *lanes(nodal);
    for (int q = 0; q < size; ++q)
      values[q] += first;
  }

  static void integrate(const LineTables &line, double *channels, double *nodal)
  {
    test<Sweep::added_slopes>(line, lanes(channels), lanes(channels) + dim * size, lanes(nodal));
  }

  using Face = CellLoops<V, dim - 1, n>;

  static void evaluate_face(const LineTables &line, const double *given, double *channels)
  {
    constexpr int layer = size / n;
    const V *nodal = lanes(given);
    V *across = lanes(channels) + (dim - 1) * layer, *values = across + layer;
    Face::differentiate(line, nodal, values, lanes(channels));
    for (int q = 0; q < layer; ++q) {
      values[q] += nodal[0];
      V slope = line.end_slopes[1] * (nodal[layer + q] - nodal[q]);
      for (int k = 2; k < n; ++k)
        slope += line.end_slopes[k] * (nodal[k * layer + q] - nodal[q]);
      across[q] = slope;
    }
    Face::template along_all<Face::Sweep::values>(line.values, across, across);
  }

  static void integrate_face(const LineTables &line, double *channels, double *result)
  {
    constexpr int layer = size / n;
    V *nodal = lanes(result), *across = lanes(channels) + (dim - 1) * layer;
    Face::template test<Face::Sweep::added_slopes>(line, lanes(channels), across + layer, nodal);
    Face::template along_all<Face::Sweep::values>(line.values_transposed, across, across);
    for (int i = 0; i < layer; ++i) {
      const V slope = across[i];
      nodal[i] += line.end_slopes[0] * slope;
      for (int k = 1; k < n; ++k)
        nodal[k * layer + i] = line.end_slopes[k] * slope;
    }
  }

  static void metric(const double *channels, const double *weights, const bool is_axisymmetric,
                     double *result, double *measures)
  {
    V volume{}, n_inverted{};
    for (int q = 0; q < size; ++q) {
      const auto map = [&](const int d, const int a) {
        return lanes(channels)[(d % dim * (dim + 1) + a % dim) * size + q];
      };
      V adjugate[dim][dim], determinant{};
      for (int a = 0; a < dim; ++a) {
        for (int d = 0; d < dim; ++d)
          adjugate[a][d] = dim == 3 ? map(d + 1, a + 1) * map(d + 2, a + 2) -
                                          map(d + 2, a + 1) * map(d + 1, a + 2)
                                    : (a == d ? 1. : -1.) * map(d + 1, a + 1);
        determinant += adjugate[a][0] * map(0, a);
      }
      constexpr double full_turn = 6.283185307179586;
      const V measure =
          is_axisymmetric ? full_turn * lanes(channels)[dim * size + q] * determinant : determinant;
      n_inverted = measure > 0 ? n_inverted : n_inverted + 1;
      const V weight = weights[q] * (measure > 0 ? measure : -measure),
              scale = weight / (determinant * determinant);
      volume += weights[q] * measure;
      for (int a = 0, term = 0; a < dim; ++a)
        for (int b = a; b < dim; ++b, ++term) {
          V sum = adjugate[a][0] * adjugate[b][0];
          for (int d = 1; d < dim; ++d)
            sum += adjugate[a][d] * adjugate[b][d];
          lanes(result)[term * size + q] = scale * sum;
        }
    }
    lanes(measures)[0] = volume;
    lanes(measures)[1] = n_inverted;
  }

  static void laplacian(const LineTables &line, const double *metric, const double factor,
                        double *nodal, double *channels)
  {
    V *slopes = lanes(channels);
    differentiate(line, lanes(nodal), lanes(nodal), slopes);
    for (int q = 0; q < size; ++q) {
      const V *m = lanes(metric) + q;
      const V x = factor * slopes[q], y = factor * slopes[size + q];
      if constexpr (dim == 2) {
        slopes[q] = m[0] * x + m[size] * y;
        slopes[size + q] = m[size] * x + m[2 * size] * y;
      } else {
        const V z = factor * slopes[2 * size + q], xy = m[size], xz = m[2 * size], yz = m[4 * size];
        slopes[q] = m[0] * x + xy * y + xz * z;
        slopes[size + q] = xy * x + m[3 * size] * y + yz * z;
        slopes[2 * size + q] = xz * x + yz * y + m[5 * size] * z;
      }
    }
    test<Sweep::slopes>(line, slopes, lanes(nodal), lanes(nodal));
  }

  /// For this degree or a lower one.
  static CellKernels table(const unsigned degree)
  {
    if constexpr (n > 2)
      if (degree + 1 < n)
        return CellLoops<V, dim, n - 1>::table(degree);
    return {evaluate, evaluate_face, integrate, integrate_face, metric, laplacian};
  }
};
} // namespace steadyfront
