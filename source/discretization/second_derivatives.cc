#include "discretization/second_derivatives.h"

#include "model/law.h"

namespace steadyfront
{
namespace
{
/// One side's equations at a node, as a linear system for u_nn. The first right-hand side is the
/// flat part, and the second the bending part.
class NormalEquations
{
public:
  NormalEquations(const Equations &equations, const Side side)
      : equations(equations), law(equations, side, Law::Use::theory), dim(equations.dim),
        m(static_cast<Index>(law.fields.size())), system(m, m + 2)
  {
  }

  const std::vector<unsigned> &fields() const { return law.fields; }

  /// `hessians` lack u_nn. False where the law degenerates; the solve judges it where it uses it.
  bool solve(const Variables &variables, const std::vector<Eigen::Matrix3d> &hessians)
  {
    if (!law.try_at(variables))
      return false;
    system.setZero();
    for (unsigned i = 0; i < m; ++i) {
      system(i, m) = law.value(law.term(i, dim));
      for (unsigned a = 0; a < dim; ++a)
        subtract_divergence(i, a, variables, hessians);
      // A component's source has the hoop stress, which this balances.
      if (equations.is_axisymmetric && equations.fields[law.fields[i]].role == Role::velocity)
        system(i, m) -= law.value(law.term(i, 0)) / variables[slot::position];
    }
    if (law.pressure >= 0)
      system(law.pressure, law.pressure) = 1;
    return solve_in_place(system);
  }

  auto flat() const { return system.col(m); }
  auto bending() const { return system.col(m + 1); }

private:
  /// Of one component of one flux.
  void subtract_divergence(const unsigned i, const unsigned a, const Variables &variables,
                           const std::vector<Eigen::Matrix3d> &hessians)
  {
    const Vec3 normal = Vec3::Map(&variables[slot::normal]);
    system(i, m) -= law.position_slope(law.term(i, a), a);
    law.for_each_slope(law.term(i, a), [&](const unsigned j, const unsigned b, const double slope) {
      if (j == m)
        return;
      if (b == dim) {
        system(i, m) -= slope * variables[slot::gradient(law.fields[j], a)];
        return;
      }
      system(i, j) += slope * normal[a] * normal[b];
      system(i, m + 1) -= slope * hessians[j](a, b);
    });
  }

  const Equations &equations;
  Law law;
  const unsigned dim;
  const Index m;
  Matrix system;
};
} // namespace

SecondDerivatives::SecondDerivatives(const Problem &problem, const Traces &traces,
                                     const std::array<Matrix, 3> &tangential, const unsigned part)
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

  const InterfaceMesh::Range nodes = surface.mesh.nodes_of(part);
  for (const Side side : both_sides) {
    if (!problem.layout().parts[part].has_side[side])
      continue;
    NormalEquations equations(problem.parts[part], side);
    const std::vector<unsigned> &fields = equations.fields();
    std::vector<Eigen::Matrix3d> hessians(fields.size());
    for (Index node = nodes.first; node < nodes.end(); ++node) {
      const Vec3 normal = surface.normals.col(node);
      Variables variables = traces.variables(node);
      for (std::size_t k = 0; k < fields.size(); ++k) {
        // The Hessian but for u_nn: its tangential rows are known, and it is symmetric.
        hessians[k].setZero();
        for (unsigned b = 0; b < dim; ++b) {
          variables[slot::gradient(fields[k], b)] = full(node, b * n + fields[k]);
          for (unsigned a = 0; a < dim; ++a)
            hessians[k](a, b) = slopes[a](node, b * n + fields[k]);
        }
        hessians[k] += normal * Vec3(hessians[k] * normal).transpose();
      }
      if (equations.solve(variables, hessians)) {
        flat(node, fields) = equations.flat().transpose();
        bending(node, fields) = equations.bending().transpose();
      }
    }
  }
}
} // namespace steadyfront
