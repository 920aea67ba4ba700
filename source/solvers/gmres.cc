#include "solvers/gmres.h"

#include <deal.II/lac/la_parallel_vector.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_gmres.h>

namespace steadyfront
{
namespace
{
using Vector = dealii::LinearAlgebra::distributed::Vector<double>;

Eigen::Map<Values> owned_part(const Vector &vector)
{
  return {const_cast<double *>(vector.begin()), static_cast<Index>(vector.locally_owned_size())};
}

/// S⁻¹ P⁻¹ A S: in these units every field counts alike, whatever its size.
struct ScaledOperator
{
  void vmult(Vector &result, const Vector &vector) const
  {
    if (is_first_call) { // GMRES starts by multiplying the initial guess, which is zero.
      is_first_call = false;
      result = 0;
      return;
    }
    const Index n = system.distribution().n_owned;
    first.head(n) = owned_part(vector).cwiseProduct(scales.head(n));
    system.multiply(first, second);
    preconditioner.apply(second, first);
    owned_part(result) = first.head(n).cwiseQuotient(scales.head(n));
  }

  const LinearSystem &system;
  const Preconditioner &preconditioner;
  const Values &scales;
  mutable Values first, second;
  mutable bool is_first_call = true;
};
} // namespace

KrylovResult solve_gmres(const LinearSystem &system, const Preconditioner &preconditioner,
                         const Values &scales, Values &correction, const double tolerance,
                         const unsigned max_iterations)
{
  const Distribution &distribution = system.distribution();
  const Index n = distribution.n_owned;
  Vector right_hand_side, solution;
  right_hand_side.reinit(
      std::make_shared<dealii::Utilities::MPI::Partitioner>(n, 0, distribution.comm));
  solution.reinit(right_hand_side);
  owned_part(right_hand_side) = correction.head(n).cwiseQuotient(scales.head(n));

  const double root = std::sqrt(static_cast<double>(distribution.size));
  dealii::SolverControl control(max_iterations, tolerance * root, false, false);
  dealii::PrimitiveVectorMemory<Vector> memory; // The default pool would never free the basis.
  dealii::SolverGMRES<Vector> gmres(control, memory,
                                    dealii::SolverGMRES<Vector>::AdditionalData(32));
  try {
    gmres.solve(ScaledOperator{system, preconditioner, scales, correction, correction}, solution,
                right_hand_side, dealii::PreconditionIdentity());
  } catch (const dealii::SolverControl::NoConvergence &) {
    // The caller judges by the error.
  }
  if (control.last_step() > 0)
    correction.head(n) = owned_part(solution).cwiseProduct(scales.head(n));
  return {control.last_step(), control.last_value() / root};
}
} // namespace steadyfront
