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

struct Operator
{
  void vmult(Vector &result, const Vector &vector) const
  {
    // Before release 9.6, GMRES starts by multiplying the initial guess, which is zero.
    if (std::exchange(is_first_call, false) && vector.linfty_norm() == 0) {
      result = 0;
      return;
    }
    in = owned_part(vector);
    product(in, out);
    owned_part(result) = out;
  }

  const std::function<void(const Values &, Values &)> &product;
  mutable Values in = {}, out = {};
  mutable bool is_first_call = true;
};
} // namespace

KrylovResult solve_gmres(const std::function<void(const Values &, Values &)> &product,
                         Values &vector, MPI_Comm comm, const double tolerance,
                         const unsigned max_iterations, const unsigned restart)
{
  Vector right_hand_side, solution;
  right_hand_side.reinit(
      std::make_shared<dealii::Utilities::MPI::Partitioner>(vector.size(), 0, comm));
  solution.reinit(right_hand_side);
  owned_part(right_hand_side) = vector;

  const double root = std::sqrt(static_cast<double>(solution.size()));
  dealii::SolverControl control(max_iterations, tolerance * root, false, false);
  dealii::PrimitiveVectorMemory<Vector> memory; // The default pool would never free the basis.
  dealii::SolverGMRES<Vector> gmres(control, memory,
                                    dealii::SolverGMRES<Vector>::AdditionalData(restart + 2));
  try {
    gmres.solve(Operator{product}, solution, right_hand_side, dealii::PreconditionIdentity());
  } catch (const dealii::SolverControl::NoConvergence &) {
    // The caller judges by the error.
  }
  if (control.last_step() > 0)
    vector = owned_part(solution);
  return {control.last_step(), control.last_value() / root};
}

KrylovResult solve_gmres(const LinearSystem &system, const Preconditioner &preconditioner,
                         const Values &scales, Values &correction, const double tolerance,
                         const unsigned max_iterations)
{
  const Index n = system.distribution().n_owned;
  Values scaled = correction.head(n).cwiseQuotient(scales.head(n)), first = correction,
         second = correction;
  const KrylovResult result = solve_gmres(
      [&](const Values &in, Values &out) {
        first.head(n) = in.cwiseProduct(scales.head(n));
        system.multiply(first, second);
        preconditioner.apply(second, first);
        out = first.head(n).cwiseQuotient(scales.head(n));
      },
      scaled, system.distribution().comm, tolerance, max_iterations, 30);
  correction.head(n) = scaled.cwiseProduct(scales.head(n));
  return result;
}
} // namespace steadyfront
