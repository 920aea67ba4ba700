#include "discretization/terms/cell_integrator.h"

#include <Eigen/LU>

namespace steadyfront
{
CellGeometry::CellGeometry(const Basis &basis, const bool is_axisymmetric)
    : basis(basis), rule(basis.dim, basis.degree + 1), factorization(basis),
      positions(Points::Zero(3, basis.size())), weights(basis.size()), signed_weights(basis.size()),
      inverse_jacobians(basis.size()), is_axisymmetric(is_axisymmetric),
      mapped(basis.size(), (basis.dim + 1) * basis.dim)
{
}

Index CellGeometry::reinit(const Points &nodes)
{
  const Index n = basis.size(), dim = basis.dim;
  for (Index d = 0; d < dim; ++d) {
    coordinates = nodes.row(d);
    factorization.evaluate(coordinates.data(), &mapped(0, (dim + 1) * d));
  }
  Index inverted = -1;
  Eigen::Matrix3d jacobian = Eigen::Matrix3d::Identity();
  for (Index q = n - 1; q >= 0; --q) {
    for (Index d = 0; d < dim; ++d) {
      positions(d, q) = mapped(q, (dim + 1) * d + dim);
      for (Index a = 0; a < dim; ++a)
        jacobian(d, a) = mapped(q, (dim + 1) * d + a);
    }
    const double measure =
        jacobian.determinant() * (is_axisymmetric ? 2 * M_PI * positions(0, q) : 1);
    inverted = measure > 0 ? inverted : q;
    signed_weights[q] = rule.weights[q] * measure;
    weights[q] = std::abs(signed_weights[q]);
    inverse_jacobians[q] = jacobian.inverse();
  }
  return inverted;
}

double side_volume(const MeshMotion &motion, const Side side, const Resolution &resolution)
{
  const Layout &layout = motion.mesh.layout;
  const Index3 cells = resolution.cells(side, layout.dim);
  CellGeometry geometry(Basis::get(layout.dim, resolution.degree), layout.is_axisymmetric);
  Points nodes;
  double volume = 0;
  for (unsigned block = 0; block < layout.blocks[side].size(); ++block)
    for (unsigned k = 0; k < cells[0] * cells[1] * cells[2]; ++k) {
      motion.cell_points(side, {block, unravel(k, cells)}, resolution, nodes);
      geometry.reinit(nodes);
      volume += geometry.signed_weights.sum();
    }
  return volume;
}

namespace
{
/// out(r, k) += Σ_q in(r, q) table(q, k), with n values of q and n² of k.
template <std::size_t n>
void contract_direction(const double *__restrict table, const double *__restrict in,
                        double *__restrict out, const std::size_t rows)
{
  for (std::size_t k = 0; k < n * n; ++k)
    for (std::size_t r = 0; r < rows; ++r) {
      double sum = out[k * rows + r];
      for (std::size_t q = 0; q < n; ++q)
        sum += in[q * rows + r] * table[k * n + q];
      out[k * rows + r] = sum;
    }
}
} // namespace

CellIntegrator::CellIntegrator(const Basis &basis)
    : dim(basis.dim), n(basis.degree + 1), scratch(power(n, 4)), interleaved(power(n, 2 * dim)),
      result(interleaved)
{
  constexpr std::array<Contraction, max_degree> by_degree = {
      contract_direction<2>, contract_direction<3>, contract_direction<4>,
      contract_direction<5>, contract_direction<6>, contract_direction<7>};
  contract = by_degree[basis.degree - 1];
  const ShapeTable line(Basis::get(1, basis.degree), GaussRule(1, n).points);
  for (unsigned kind = 0; kind < 4; ++kind) {
    const Matrix &test = kind % 2 == 1 ? line.slopes[0] : line.values,
                 &trial = kind / 2 == 1 ? line.slopes[0] : line.values;
    for (unsigned k = 0; k < power(n, 3); ++k)
      line_products[kind].push_back(test(k % n, k / n % n) * trial(k % n, k / n / n));
    partial[kind].resize(power(n, 2 * dim - 1));
  }
  // Entry (i, j) is interleaved at row_offsets[i] + n * row_offsets[j].
  for (Index i = 0; i < basis.size(); ++i)
    row_offsets.push_back(basis.digits(i)[0] +
                          n * n * (basis.digits(i)[1] + n * n * basis.digits(i)[2]));
}

void CellIntegrator::clear()
{
  is_used.fill(false);
}

void CellIntegrator::add(const unsigned a, const unsigned b, const double *weights)
{
  const auto kind = [&](const unsigned d) { return (a == d ? 1 : 0) + (b == d ? 2 : 0); };
  std::vector<double> &sum = partial[kind(dim - 1)];
  if (!std::exchange(is_used[kind(dim - 1)], true))
    std::fill(sum.begin(), sum.end(), 0.);
  const std::size_t m = std::size_t{n} * n;
  if (dim == 3)
    std::fill(scratch.begin(), scratch.end(), 0.);
  for (std::size_t line = 0; line < power(n, dim - 1); ++line)
    contract(line_products[kind(0)].data(), weights + line * n,
             (dim == 3 ? scratch : sum).data() + line * m, 1);
  for (std::size_t plane = 0; dim == 3 && plane < n; ++plane)
    contract(line_products[kind(1)].data(), scratch.data() + plane * m * n,
             sum.data() + plane * m * m, m);
}

const std::vector<double> &CellIntegrator::matrix()
{
  std::fill(interleaved.begin(), interleaved.end(), 0.);
  for (unsigned kind = 0; kind < 4; ++kind)
    if (is_used[kind])
      contract(line_products[kind].data(), partial[kind].data(), interleaved.data(),
               power(n, 2 * dim - 2));
  double *entry = result.data();
  for (const unsigned i : row_offsets)
    for (const unsigned j : row_offsets)
      *entry++ = interleaved[i + n * j];
  return result;
}
} // namespace steadyfront
