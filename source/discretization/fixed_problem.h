#pragma once

#include "base/failure.h"
#include "discretization/system_cache.h"

#include <steadyfront/settings.h>

namespace steadyfront
{
/// How well to solve, as a root-mean-square error relative to each field's size.
struct Accuracy
{
  double error = 1e-12;
  /// A solve that starts from an earlier one may stop once its error has fallen by this factor.
  double reduction = 0;
};

/// Solves for the fields with the interface held still: all conditions but the velocity's.
/// Each solve starts from the last, and keeps the preconditioner while that works well.
class FixedProblem
{
public:
  FixedProblem(const Problem &problem, const Settings &settings, const Resolution &resolution,
               SystemCache &cache);

  /// The problem may differ from the first in its constants.
  void set_conditions(const Problem &problem, const Values &velocity);

  /// Throws Failure if the mesh is tangled, the problem singular, or Newton's method fails. The
  /// fields are then as they were.
  Traces solve(const MeshMotion &motion, const Accuracy &accuracy);

  /// Evaluates every formula where a solve would, and throws as it would.
  void check_data(const MeshMotion &motion);

  void start_from(const FixedProblem &other);

  /// Assembles again for `solution`, which is that of an earlier solve with these traces.
  void reassemble(const MeshMotion &motion, const Traces &traces);

  /// The problem that residuals_for() evaluates, or null for this one's own. It must outlive that.
  void try_problem(const Problem *other);

  /// The residuals of the last solve.
  const Residuals &residuals();

  /// The residuals of other fields on the motion's present shape, and their traces if asked for.
  /// The last solve's Jacobian is kept.
  Residuals residuals_for(Values &fields, Traces *traces);

  /// What the last solve left, for the linearised free-boundary problem.
  CoupledSystem &coupled_system() { return *system; }
  const CoupledSystem &coupled_system() const { return *system; }
  const Preconditioner &last_preconditioner() const { return *preconditioner; }
  const Values &field_scales() const { return scales; }
  SystemCache &shared() const { return cache; }
  bool uses_multigrid() const { return use_multigrid; }
  /// Whether a direct solver takes seconds rather than minutes.
  bool can_be_factorized() const
  {
    return dofs().distribution->size < (problem.layout().dim == 2 ? 1000000 : 60000);
  }

  const Dofs &dofs() const { return system->dofs; }
  std::string solver_name() const { return use_multigrid ? "multigrid" : "direct"; }

  /// With valid ghosts after a solve. Empty before the first.
  Values solution;
  /// Of the last solve.
  unsigned linear_iterations = 0;
  double error = 0;

private:
  Placement placed(const Problem &which, const MeshMotion &motion) const;
  void solve_fields(const Accuracy &accuracy, bool is_cold);
  void start_cold();
  Traces checked_traces();
  Failure singular_problem() const;
  void build_preconditioner();
  void update_preconditioner();
  void give_up_multigrid();
  std::unique_ptr<Preconditioner> build_multigrid();
  Values preconditioned_residual();
  void update_scales(const Values &correction);
  double norm(const Values &correction) const;
  unsigned patience(bool is_fresh, double digits) const;
  Values linear_solve(double target, double reduction);
  void newton_solve(const Accuracy &accuracy, bool is_cold);
  double damped_update(const Values &correction);

  Problem problem;
  const Settings settings;
  SystemCache &cache;
  std::shared_ptr<CoupledSystem> system;
  std::vector<std::shared_ptr<CoupledSystem>> coarse_systems;
  std::unique_ptr<Transfer> reduced_system;
  std::unique_ptr<CoupledSystem> twin;
  const Problem *tried = nullptr;
  Placement placement;
  Values velocity, scales;
  Residuals residual;
  std::unique_ptr<Preconditioner> preconditioner;
  bool use_multigrid = false, is_stale = true;
  /// The size of `solution` cannot tell, since a rank may have no unknowns.
  bool has_solution = false;
  /// Where the interface stood when the preconditioner was last adapted, and how far it may stray.
  Points adapted_at;
  double adapted_range = 0;
  /// Digits gained per iteration when the preconditioner was new.
  double fresh_rate = 0;
};
} // namespace steadyfront
