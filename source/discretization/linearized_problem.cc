#include "discretization/linearized_problem.h"

#include "base/failure.h"
#include "base/fallbacks.h"
#include "base/parallel.h"
#include "base/timing.h"

namespace steadyfront
{
namespace
{
/// Differences move the nodes by this share of their cells, and then hold to about six digits.
constexpr double probe_of_formulas = 2e-6;
/// In 2D, up to this many unknowns a factorisation is cheaper than the theory's iterations.
constexpr double most_for_direct_2d = 2e4;

/// GMRES that takes longer has a poor preconditioner. Where there is no better one, it may go on.
constexpr unsigned usual_iterations = 40, most_iterations = 150;

/// A flow's own preconditioner takes so many times as long for each digit.
constexpr unsigned slowness_of_flows = 3;
} // namespace

/// The linearisation at one state.
class LinearizedProblem::Solver : public StepSolver
{
public:
  Solver(LinearizedProblem &owner, const StepEquations &equations, const State &state,
         const Traces &traces)
      : StepSolver(owner.fixed.coupled_system().problem, owner.motion, equations, state, traces,
                   owner.fixed.coupled_system().distribution(), owner.fixed.solver().scales(),
                   probe_of_formulas),
        owner(owner), system(owner.fixed.coupled_system()), residual(problem, system, motion)
  {
    if (const double margin = system.inertia_margin(state.fields); margin < 1) {
      Values shares = Values::Ones(problem.equations().n_fields());
      for (Index f = 0; f < shares.size(); ++f)
        if (problem.equations().fields[f].role == Role::velocity)
          shares[f] = margin;
      linear_ranges = field_scales.cwiseProduct(system.spread(shares));
    }
    Values fields = state.fields;
    Residuals residuals;
    system.assemble(fields, residuals, Linearization::none);
    start_from(std::move(residuals), traces);
  }

  void renew_factors_if_due()
  {
    Ageing &ageing = owner.ageing;
    if (const std::optional<Factors> &old = owner.factors) {
      ageing.note_drift(std::abs(old->damping - damping));
      ageing.note_drift(largest(
          (old->displacement - displacement).cwiseQuotient(lengths.cwiseMin(equations.depth))));
      if (old->n_held != targets.size())
        ageing.expire();
    }
    if (!ageing.is_due())
      return;
    motion.move_to(displacement);
    owner.factors.reset();
    SparseMatrix shift = damping * equations.metric;
    if (equations.regularization.size() > 0)
      shift += equations.regularization;
    owner.factors.emplace(
        Factors{{system, state.fields, probe * ranges, shift, targets, equations.ties},
                displacement,
                damping,
                targets.size()});
    ageing.note_renewal();
  }

private:
  StateResidual::Evaluation evaluate(const Problem &which, State other,
                                     const bool with_traces) final
  {
    if (&which == &problem)
      return residual(std::move(other), with_traces);
    return StateResidual(which, system, motion)(std::move(other), with_traces);
  }

  void precondition(Values &fields, Values &interface) const final
  {
    if (!owner.use_theory)
      return owner.factors.value().jacobian.solve(fields, interface);
    Values right(fields.size());
    right.swap(fields);
    owner.fixed.solver().preconditioner()->apply(right, fields);
    distribution.update_ghosts(fields);
    Values moments = Values::Zero(interface.size());
    system.add_moment_product(fields, moments);
    reduce_in_place(moments.data(), moments.size(), MPI_SUM, distribution.comm);
    interface = theory_step(interface, moments);
  }

  LinearizedProblem &owner;
  CoupledSystem &system;
  StateResidual residual;
};

LinearizedProblem::LinearizedProblem(FixedProblem &fixed, MeshMotion &motion,
                                     const LinearSolver choice, SystemCache &cache)
    : fixed(fixed), motion(motion), cache(cache),
      use_theory(choice == LinearSolver::multigrid || motion.mesh.layout.dim == 3 ||
                 static_cast<double>(fixed.coupled_system().distribution().size) >
                     most_for_direct_2d)
{
}

bool LinearizedProblem::can_be_factorized() const
{
  constexpr std::uint64_t most_in_2d = 1000000, most_in_3d = 60000;
  return fixed.coupled_system().distribution().size <
         (motion.mesh.layout.dim == 2 ? most_in_2d : most_in_3d);
}

unsigned LinearizedProblem::iterations_with_theory() const
{
  return (can_be_factorized() ? usual_iterations : most_iterations) *
         (fixed.coupled_system().problem.equations().has_flow() ? slowness_of_flows : 1);
}

LinearStep LinearizedProblem::solve(const StepEquations &equations, const State &state,
                                    const Traces &traces)
{
  const PhaseTimer timer(Phase::linear_solve);
  use_theory &=
      fixed.solver().uses_multigrid() && !(cache.theory_has_failed && can_be_factorized());
  Solver solver(*this, equations, state, traces);

  LinearStep step;
  unsigned iterations = 0;
  if (use_theory) {
    step = solver.run(iterations_with_theory());
    iterations = step.iterations;
    if (!step.is_converged && can_be_factorized()) {
      note_fallback(Fallback::theory_to_factors);
      cache.theory_has_failed = true;
      use_theory = false;
    }
  }
  const double digits = -std::log10(equations.reduction);
  while (!use_theory) {
    solver.renew_factors_if_due();
    step = solver.run(ageing.patience(digits, most_iterations));
    iterations += step.iterations;
    if (step.is_converged) {
      ageing.note_solve(step.iterations, digits);
      break;
    }
    ageing.expire();
    if (ageing.is_fresh())
      break;
    note_fallback(Fallback::preconditioner_replaced);
  }

  if (!step.change.interface.allFinite())
    throw Failure(Status::stalled, "the linearised problem is singular");
  if (!step.is_converged)
    note_fallback(Fallback::step_solve_unconverged);
  step.iterations = iterations;
  return step;
}
} // namespace steadyfront
