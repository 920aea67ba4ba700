#include "discretization/second_derivatives.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
/// Σ_j direction · D_ij grad u_j for each equation i, at the coefficients' last point.
Values fluxes(const Coefficients &side, const Points &gradients, const Vec3 &direction)
{
  Values result = Values::Zero(gradients.cols());
  for (unsigned i = 0; i < side.fields.size(); ++i)
    for (unsigned j = 0; j < side.fields.size(); ++j)
      result[i] += side.form(i, j, direction, gradients.col(j));
  return result;
}

/// Σ_j (div D_ij) · grad u_j, by differences. Leaves the coefficients evaluated at `variables`.
Values drift(Coefficients &side, const Variables &variables, const Points &gradients,
             const unsigned dim, const double length)
{
  Values result = Values::Zero(gradients.cols());
  for (unsigned d = 0; d < dim; ++d) {
    Variables shifted = variables;
    shifted[slot::position + d] += length;
    for (Index j = 0; j < gradients.cols(); ++j)
      shifted[slot::value(side.fields[j])] += length * gradients(d, j);
    side.evaluate(shifted);
    result += fluxes(side, gradients, Vec3::Unit(d));
  }
  side.evaluate(variables);
  for (unsigned d = 0; d < dim; ++d)
    result -= fluxes(side, gradients, Vec3::Unit(d));
  return result / length;
}
} // namespace

SecondDerivatives::SecondDerivatives(const Problem &problem, const Traces &traces,
                                     const std::array<Matrix, 3> &tangential)
    : flat(Matrix::Zero(traces.values.rows(), traces.values.cols())), bending(flat)
{
  const Surface &surface = *traces.surface;
  const unsigned dim = problem.layout().dim;
  const Index n = flat.cols();
  Matrix full(flat.rows(), dim * n);
  for (unsigned d = 0; d < dim; ++d)
    full.middleCols(d * n, n) =
        tangential[d] + surface.normals.row(d).asDiagonal() * traces.normal_derivatives;
  const std::array<Matrix, 3> slopes = surface.gradients(full);

  for (const Side which : problem.layout().sides()) {
    Coefficients side(problem.on_interface, which, dim);
    const auto m = static_cast<Index>(side.fields.size());
    const bool varies = !problem.on_interface.is_laplacian(which);
    Points gradients = Points::Zero(3, m);
    Matrix system(m, m + 2);
    for (Index node = 0; node < flat.rows(); ++node) {
      const Vec3 normal = surface.normals.col(node);
      for (Index k = 0; k < dim * m; ++k)
        gradients(k / m, k % m) = full(node, k / m * n + side.fields[k % m]);
      Variables variables = traces.variables(node);
      for (Index k = 0; k < m; ++k)
        set_gradient(variables, side.fields[k], gradients.col(k));
      system.setZero();
      try {
        if (varies)
          system.col(m) = drift(side, variables, gradients, dim, 1e-6 * surface.face_sizes[node]);
        else
          side.evaluate(variables);
      } catch (const Error &) {
        continue; // They may degenerate at a node; the solve judges them where it uses them.
      }
      for (Index i = 0; i < m; ++i)
        system(i, m) += side.source(i);
      if (side.pressure >= 0) {
        system.col(m).segment(side.velocity, dim) -= gradients.col(side.pressure).head(dim);
        system(side.pressure, side.pressure) = 1;
      }
      for (std::size_t e = 0; e < side.entries().size(); ++e) {
        const Coefficients::Entry &entry = side.entries()[e];
        // The Hessian but for u_nn: its tangential rows are known, and it is symmetric.
        Eigen::Matrix3d hessian = Eigen::Matrix3d::Zero();
        for (unsigned k = 0; k < dim * dim; ++k)
          hessian(k / dim, k % dim) = slopes[k / dim](node, k % dim * n + side.fields[entry.j]);
        hessian += normal * Vec3(hessian * normal).transpose();
        system(entry.i, entry.j) += side.value(e) * normal.dot(side.times(entry, normal));
        system(entry.i, m + 1) +=
            side.value(e) * (entry.a == dim ? hessian.trace() : hessian(entry.a, entry.b));
      }
      if (solve_in_place(system)) {
        flat(node, side.fields) = -system.col(m).transpose();
        bending(node, side.fields) = -system.col(m + 1).transpose();
      }
    }
  }
}
} // namespace steadyfront
