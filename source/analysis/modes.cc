#include "analysis/modes.h"

#include "base/contracts.h"

namespace steadyfront::analysis
{
namespace
{
using ComplexMatrix = Eigen::MatrixXcd;

/// a⁻¹ b, or NaN.
ComplexMatrix solved(const ComplexMatrix &a, const ComplexMatrix &b)
{
  ComplexMatrix system(a.rows(), a.cols() + b.cols());
  system << a, b;
  if (!solve_in_place(system))
    system.setConstant(NAN);
  return system.rightCols(b.cols());
}

/// The matrix with the same invariant subspaces, and the sign of each eigenvalue's real part, by
/// Newton's method. Unlike eigenvectors it exists for double roots, which Stokes flow and isotropic
/// elasticity have.
ComplexMatrix matrix_sign(ComplexMatrix z)
{
  constexpr int most_iterations = 60;
  const ComplexMatrix identity = ComplexMatrix::Identity(z.rows(), z.cols());
  for (int iteration = 0; iteration < most_iterations && z.allFinite(); ++iteration) {
    const ComplexMatrix step = 0.5 * (solved(z, identity) - z);
    z += step;
    // The eigenvalues of the step must be small. These traces of its square and its fourth power
    // show that in any units.
    const ComplexMatrix square = step.lazyProduct(step);
    if (std::abs(square.trace()) < 1e-12 &&
        std::abs(square.cwiseProduct(square.transpose()).sum()) < 1e-12)
      return iteration == 0 ? z : ComplexMatrix(0.5 * (z + solved(z, identity)));
  }
  return ComplexMatrix::Constant(z.rows(), z.cols(), NAN);
}
} // namespace

// Stroh's formalism: with τ = -q·n, a wave e^(i t·x) obeys d/dn (u, τ) = N (u, τ).
Modes decaying_modes(const FrozenOperator &frozen, const Values &direction)
{
  const Index dim = 1 + direction.size(), m = frozen.stiffness.rows() / dim,
              n_pressures = frozen.constraint.size() > 0 ? 1 : 0, size = m + n_pressures;
  AssertDimension(frozen.stiffness.cols(), dim * m);
  const std::complex<double> i(0, 1);
  Matrix turn = Matrix::Zero(dim * m, 2 * m); // To the normal and the wave's direction.
  turn.topLeftCorner(m, m).setIdentity();
  for (Index t = 0; t < direction.size(); ++t)
    turn.block((1 + t) * m, m, m, m).diagonal().setConstant(direction[t]);

  // Rows: the normal flux, the constraint, the flux along the wave. Columns: u_n, p, u_t.
  Matrix real = Matrix::Zero(size + m, size + m);
  const Matrix turned = turn.transpose().lazyProduct(Matrix(frozen.stiffness.lazyProduct(turn)));
  for (const Index a : {0, 1}) {
    for (const Index b : {0, 1})
      real.block(a * size, b * size, m, m) = turned.block(a * m, b * m, m, m);
    for (Index k = 0; k < m && n_pressures > 0; ++k) {
      real(a * size + k, m) = turn.col(a * m + k).dot(frozen.by_pressure);
      real(m, a * size + k) = turn.col(a * m + k).dot(frozen.constraint);
    }
  }
  const ComplexMatrix all = real.cast<std::complex<double>>();

  // (u_n, p) from (u, τ).
  ComplexMatrix given(size, 2 * m);
  given << -i * all.topRightCorner(size, m), ComplexMatrix::Identity(size, m);
  const ComplexMatrix across = solved(all.topLeftCorner(size, size), given);
  ComplexMatrix system(2 * m, 2 * m);
  system.topRows(m) = across.topRows(m);
  system.bottomRows(m) = -i * ComplexMatrix(all.bottomLeftCorner(m, size)).lazyProduct(across);
  system.bottomLeftCorner(m, m) += all.bottomRightCorner(m, m);

  // The waves that decay into the side are those on which the matrix's sign is the side's.
  const ComplexMatrix sign = matrix_sign(system), identity = ComplexMatrix::Identity(m, m);
  ComplexMatrix waves(2 * m, m);
  waves << identity,
      solved(sign.topRightCorner(m, m), frozen.sign * identity - sign.topLeftCorner(m, m));
  const ComplexMatrix answers = across.lazyProduct(waves);
  Modes modes{answers.topRows(m), {}};
  if (n_pressures > 0)
    modes.pressures = answers.row(m);
  modes.stretch = frozen.sign * modes.normal_derivatives.trace().real() / static_cast<double>(m);
  return modes;
}
} // namespace steadyfront::analysis
