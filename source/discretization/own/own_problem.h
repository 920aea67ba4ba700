#pragma once

#include "discretization/problem.h"
#include "discretization/traces.h"

#include <mpi.h>

namespace steadyfront
{
/// The fixed problem of a model that has a solver of its own. It works where the motion stands.
/// All its functions are collective, and those that solve throw Failure if the solver does.
class OwnProblem
{
public:
  virtual ~OwnProblem() = default;

  /// After the problem has changed in its constants.
  virtual void renew_solver() = 0;

  /// Makes the solver, without a solve.
  virtual void set_up() = 0;

  virtual Traces solve() = 0;

  /// Solves unless the last solve() was here, so that nearby_moments() may follow.
  virtual void linearize() = 0;
  /// Those of the residual velocity, after a tiny move from there.
  virtual Values nearby_moments() = 0;
  /// The same here, for a problem that differs in its constants.
  virtual Values moments_for(const Problem &other) = 0;

  /// This rank's piece of a side for ParaView, and the file that would join such pieces. They show
  /// the cells alone if the solver fails.
  struct Picture
  {
    std::string vtu, pvtu;
  };
  virtual Picture picture(Side side, const std::vector<std::string> &pieces) = 0;

  std::size_t n_dofs = 0;
  /// Calls of the solver's solve() and correct().
  unsigned n_solves = 0;
};

/// The problem and the motion must outlive it.
std::unique_ptr<OwnProblem> make_own_problem(const Problem &problem, const MeshMotion &motion,
                                             MPI_Comm comm);

/// Its solver with the fields of the present place. That keeps its Domain alive. Null if it fails
/// there.
template <int dim>
std::shared_ptr<const FixedSolver<dim>> solver_of(OwnProblem &own);
} // namespace steadyfront
