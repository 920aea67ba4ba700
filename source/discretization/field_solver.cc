#include "discretization/field_solver.h"

#include "base/contracts.h"
#include "base/fallbacks.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/threads.h"
#include "base/timing.h"
#include "discretization/hierarchy.h"
#include "discretization/levels.h"
#include "discretization/memory.h"
#include "solvers/direct_solver.h"
#include "solvers/gmres.h"

namespace steadyfront
{
namespace
{
/// A solve that would stop within this factor of its target goes all the way, since stopping just
/// short would cost the caller a whole solve more.
constexpr double near_target = 30;

/// A field below this share of the largest holds only the rounding errors of the others.
constexpr double least_share_of_field = 1e-9;
} // namespace

Failure singular_problem(const Equations &equations)
{
  if (equations.has_flow())
    return {Status::singular,
            "the fixed problem is singular: nothing holds the flow in place, so it can slide or "
            "turn as a rigid body, or another field has no level. Give a velocity on a wall in "
            "each direction."};
  return {Status::singular,
          "the fixed problem is singular: the conditions other than the velocity's do not "
          "determine the fields. Give each field a condition on its value, or choose another "
          "Iteration/Velocity."};
}

FieldSolver::FieldSolver(const CoupledSystem &system, const Settings &settings, SystemCache &cache)
    : system(system), settings(settings), cache(cache),
      use_multigrid(steadyfront::uses_multigrid(system.problem, settings,
                                                static_cast<double>(system.distribution().size)))
{
}

void FieldSolver::give_up_multigrid(const std::string &cause)
{
  // The memory check has counted on multigrid.
  Settings direct = settings;
  direct.linear_solver = LinearSolver::direct;
  if (const double bytes = estimated_memory(system.problem, system.dofs.resolution, direct);
      bytes > available_memory(cache.comm))
    throw Failure(Status::singular,
                  "multigrid does not converge (" + cause + "), and the direct solver would need " +
                      number(bytes / 1e9, 3) +
                      " GB of memory. Check on a coarser mesh that the fixed problem is not "
                      "singular.");
  note_fallback(Fallback::multigrid_to_direct, cause);
  use_multigrid = false;
}

void FieldSolver::renew(const Values &fields)
{
  const PhaseTimer timer(Phase::preconditioner);
  current.reset();
  ageing.expire();
  if (use_multigrid) {
    // A coarse level sees the problem only roughly, and may fail where the fine one does not.
    std::string cause = "its coarsest level is singular";
    try {
      current = level_below != nullptr && level_below->current
                    ? make_two_levels(system, level_below->system, *level_below->current, cache)
                    : make_multigrid(system, fields, cache);
    } catch (const Failure &failure) {
      cause = "on a coarse level, " + first_sentence(failure.what());
    } catch (const InputError &error) {
      cause = "on a coarse level, " + first_sentence(error.what());
    }
    if (!current)
      give_up_multigrid(cause);
  }
  if (!current)
    current = factorize(system);
  if (!current)
    throw singular_problem(system.problem.equations());
  ageing.note_renewal();
  adapted_at = system.placed().motion->interface_points();
}

void FieldSolver::prepare(const Values &fields)
{
  if (!current && system.distribution().size > 0)
    renew(fields);
}

void FieldSolver::adapt()
{
  const Points &points = system.placed().motion->interface_points();
  if ((points - adapted_at).cwiseAbs().maxCoeff() <= smoother_range)
    return;
  const PhaseTimer timer(Phase::preconditioner);
  current->adapt();
  adapted_at = points;
}

Values FieldSolver::preconditioned(const Values &residual) const
{
  Assert(current != nullptr, ExcMessage("There has been no solve yet."));
  const PhaseTimer timer(Phase::linear_solve);
  auto change = zeros<Values>(residual.size());
  current->apply(residual, change);
  assign(change, -change);
  return change;
}

void FieldSolver::update_scales(const Values &fields, const Values &change)
{
  const Values of_fields =
      system.balanced(system.magnitudes(fields).cwiseMax(system.magnitudes(change)));
  sizes = system.spread(
      of_fields.cwiseMax(std::max(least_share_of_field * of_fields.maxCoeff(), 1e-300)));
}

double FieldSolver::norm(const Values &change) const
{
  AssertDimension(change.size(), sizes.size());
  const Distribution &distribution = system.distribution();
  const Index n = distribution.n_owned;
  const double own = change.head(n).cwiseQuotient(sizes.head(n)).squaredNorm();
  return std::sqrt(reduced(own, MPI_SUM, distribution.comm) /
                   static_cast<double>(distribution.size));
}

unsigned FieldSolver::most_iterations() const
{
  constexpr unsigned for_direct = 12, for_multigrid = 200, for_flows = 600;
  if (!use_multigrid)
    return for_direct;
  return system.problem.equations().has_flow() ? for_flows : for_multigrid;
}

FieldSolver::Correction FieldSolver::solve(const Values &fields, const Values &residual,
                                           const double target, const double reduction)
{
  for (unsigned iterations = 0;;) {
    if (ageing.is_due())
      renew(fields);
    else
      adapt();
    Values change = preconditioned(residual);
    update_scales(fields, change);
    const double initial = norm(change), relaxed = reduction * initial;
    const double tolerance =
        std::max(relaxed > near_target * target ? relaxed : target, attainable_error * initial);

    const PhaseTimer timer(Phase::linear_solve);
    KrylovResult result{0, NAN};
    if (std::isfinite(initial))
      result = solve_gmres(system, *current, sizes, change, tolerance,
                           ageing.patience(std::log10(initial / tolerance), most_iterations()));
    iterations += result.iterations;
    if (result.error <= tolerance) {
      ageing.note_solve(result.iterations, std::log10(initial / std::max(result.error, 1e-300)));
      return {std::move(change), result.error, iterations};
    }

    if (!ageing.is_fresh())
      note_fallback(Fallback::preconditioner_replaced);
    else if (use_multigrid)
      give_up_multigrid("GMRES does not end in " + std::to_string(result.iterations) +
                        " iterations");
    else
      throw singular_problem(system.problem.equations());
    ageing.expire();
  }
}
} // namespace steadyfront
