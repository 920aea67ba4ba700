#include "solvers/gmres.h"

#include "base/threads.h"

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
    product(owned_part(vector), owned_part(result));
  }

  const Product &product;
  mutable bool is_first_call = true;
};
} // namespace

KrylovResult solve_gmres(const Product &product, View vector, MPI_Comm comm, const double tolerance,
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
  constexpr unsigned restart = 60;
  Values defect(correction.size());
  const auto rescale = [&](const ConstView &in, View out, const bool is_inverse) {
    for_segments(system.distribution().n_owned, [&](const Index first, const Index n) {
      if (is_inverse)
        out.segment(first, n) = in.segment(first, n).cwiseQuotient(scales.segment(first, n));
      else
        out.segment(first, n) = in.segment(first, n).cwiseProduct(scales.segment(first, n));
    });
  };
  Values scaled(system.distribution().n_owned);
  rescale(correction, scaled, true);
  const KrylovResult result = solve_gmres(
      [&](const ConstView &in, const View &out) {
        rescale(in, correction, false);
        system.multiply(correction, defect);
        preconditioner.apply(defect, correction);
        rescale(correction, out, true);
      },
      scaled, system.distribution().comm, tolerance, max_iterations, restart);
  rescale(scaled, correction, false);
  return result;
}
} // namespace steadyfront
