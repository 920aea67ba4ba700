#include "discretization/sum_factorization.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// Applies a matrix, or its transpose, along direction `d`.
template <int dim, int n, int d, bool transpose, bool add>
void along(const double *__restrict matrix, const double *__restrict in, double *__restrict out)
{
  constexpr int stride = power(n, d), n_blocks = power(n, dim - 1 - d);
  for (int block = 0; block < n_blocks; ++block, in += n * stride, out += n * stride)
    for (int i = 0; i < n; ++i)
      for (int r = 0; r < stride; ++r) {
        double sum = add ? out[i * stride + r] : 0;
        for (int k = 0; k < n; ++k)
          sum += matrix[transpose ? k + n * i : i + n * k] * in[k * stride + r];
        out[i * stride + r] = sum;
      }
}

template <int dim, int n, bool transpose>
void along_all(const double *matrix, const double *in, double *out)
{
  std::array<double, power(n, dim)> first, second;
  along<dim, n, 0, transpose, false>(matrix, in, first.data());
  along<dim, n, 1, transpose, false>(matrix, first.data(), dim == 2 ? out : second.data());
  if constexpr (dim == 3)
    along<dim, n, 2, transpose, false>(matrix, second.data(), out);
}

template <int dim, int n>
void to_points(const SumFactorization &line, const double *nodal, double *channels,
               const Index stride)
{
  double *values = channels + dim * stride;
  along_all<dim, n, false>(line.values.data(), nodal, values);
  along<dim, n, 0, false, false>(line.slopes.data(), values, channels);
  along<dim, n, 1, false, false>(line.slopes.data(), values, channels + stride);
  if constexpr (dim == 3)
    along<dim, n, 2, false, false>(line.slopes.data(), values, channels + 2 * stride);
}

template <int dim, int n>
void to_nodes(const SumFactorization &line, double *channels, const Index stride, double *nodal)
{
  double *values = channels + dim * stride;
  along<dim, n, 0, true, true>(line.slopes.data(), channels, values);
  along<dim, n, 1, true, true>(line.slopes.data(), channels + stride, values);
  if constexpr (dim == 3)
    along<dim, n, 2, true, true>(line.slopes.data(), channels + 2 * stride, values);
  along_all<dim, n, true>(line.values.data(), values, nodal);
}

template <int dim, int... degrees>
auto kernels_for(const unsigned degree, std::integer_sequence<int, degrees...>)
{
  return std::array{
      std::pair(&to_points<dim, degrees + 2>, &to_nodes<dim, degrees + 2>)...}[degree - 1];
}
} // namespace

SumFactorization::SumFactorization(const Basis &basis)
{
  const ShapeTable line(Basis::get(1, basis.degree), GaussRule(1, basis.degree + 1).points);
  values = line.values;
  slopes = line.slopes[0] * values.inverse();
  constexpr std::make_integer_sequence<int, max_degree> degrees;
  std::tie(forward, backward) = basis.dim == 2 ? kernels_for<2>(basis.degree, degrees)
                                               : kernels_for<3>(basis.degree, degrees);
}
} // namespace steadyfront
