#include "discretization/kernels/sum_factorization.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// Row by row: the weights on sums of mirrored entries, and then those on their differences.
Matrix folded_table(const Matrix &matrix)
{
  Matrix result = matrix;
  for (Index k = 0, mirror = matrix.cols() - 1; k < mirror; ++k, --mirror) {
    result.col(k) = (matrix.col(k) + matrix.col(mirror)) / 2;
    result.col(mirror) = (matrix.col(k) - matrix.col(mirror)) / 2;
  }
  return result.transpose();
}
} // namespace

SumFactorization::SumFactorization(const Basis &basis, const Kernels &kernels)
    : kernels(kernels), of_cell(kernels.of_cell(basis.dim, basis.degree)), n(basis.degree + 1)
{
  static_assert(max_degree == 6, "BatchLoops has the degrees up to this.");
  const Basis &on_line = Basis::get(1, basis.degree);
  const ShapeTable shapes(on_line, GaussRule(1, n).points);
  const Matrix slopes = shapes.slopes[0] * shapes.values.inverse();
  tables = {folded_table(shapes.values), folded_table(shapes.values.transpose()),
            folded_table(slopes), folded_table(slopes.transpose()),
            on_line.gradients(Vec3::Zero()).col(0)};
  line = {tables[0].data(), tables[1].data(), tables[2].data(), tables[3].data(), tables[4].data()};
  for (unsigned k = 0; k < squares.size(); ++k)
    squares[k] = in_all_lanes((k > 0 ? shapes.slopes[0] : shapes.values)
                                  .cwiseProduct(k > 1 ? shapes.slopes[0] : shapes.values),
                              kernels.width);
}

void SumFactorization::diagonal(const unsigned dim, const unsigned a, const unsigned b,
                                const double *weights, double *nodal) const
{
  TensorProduct product{dim, {}};
  for (unsigned d = 0; d < dim; ++d)
    product.factors[d] = {squares[(a == d ? 1 : 0) + (b == d ? 1 : 0)].data(), n, n};
  product.apply(kernels, weights, nodal, true);
}
} // namespace steadyfront
