#include "discretization/fixed_problem.h"

#include "base/failure.h"
#include "base/timing.h"
#include "discretization/initial_fields.h"
#include "discretization/levels.h"
#include "solvers/direct_solver.h"
#include "solvers/gmres.h"

namespace steadyfront
{
namespace
{
/// Rounding keeps a relative error from falling much below this.
constexpr double attainable = 1e-14;

Failure singular_problem()
{
  return {
      "singular",
      "the fixed problem is singular: the conditions other than the velocity's do not determine "
      "the fields. Give each field a condition on its value, or choose another "
      "Iteration/Velocity."};
}
} // namespace

FixedProblem::FixedProblem(const Problem &problem, const Settings &settings,
                           const Resolution &resolution, SystemCache &cache)
    : problem(problem), settings(settings), cache(cache), system(cache.system(resolution)),
      use_multigrid(settings.linear_solver == LinearSolver::multigrid ||
                    (settings.linear_solver == LinearSolver::automatic &&
                     system->distribution().size > (problem.layout().dim == 2 ? 4000 : 1500)))
{
}

void FixedProblem::set_conditions(const Problem &new_problem, const Values &new_velocity)
{
  is_stale |= velocity.size() == 0 || velocity != new_velocity;
  problem = new_problem;
  velocity = new_velocity;
  system->set_conditions(problem, velocity);
}

void FixedProblem::check_data(const MeshMotion &shape)
{
  system->set_geometry(shape, settings.penalty, true);
  Values fields = initial_fields(problem, dofs(), shape);
  system->assemble(fields, residual, Linearization::none);
}

void FixedProblem::start_from(const FixedProblem &other)
{
  solution = Values::Zero(system->distribution().n_local());
  make_transfer(other.dofs(), dofs()).interpolate(other.solution, solution);
  has_solution = true;
}

std::unique_ptr<Preconditioner> FixedProblem::build_multigrid()
{
  const std::vector<Resolution> resolutions = multigrid_levels(problem, dofs().resolution, *motion);
  std::vector<MultigridLevel> levels = {{system.get(), nullptr}};
  coarse_systems.clear();
  Values state = solution, unused;
  for (std::size_t l = 1; l < resolutions.size(); ++l) {
    CoupledSystem &coarse = *coarse_systems.emplace_back(cache.system(resolutions[l]));
    Values coarse_state = Values::Zero(coarse.distribution().n_local());
    if (!problem.equations().is_linear())
      cache.transfer(resolutions[l - 1], resolutions[l]).interpolate(state, coarse_state);
    state = coarse_state;
    coarse.set_conditions(problem, velocity);
    coarse.set_geometry(*motion, settings.penalty, true);
    coarse.assemble(state, unused, Linearization::newton);
    levels.back().prolongation = &cache.transfer(resolutions[l], resolutions[l - 1]);
    levels.push_back({&coarse, nullptr});
  }
  cache.release_unused();
  return make_multigrid(levels);
}

void FixedProblem::build_preconditioner()
{
  const PhaseTimer timer(Phase::preconditioner);
  preconditioner.reset();
  is_stale = true;
  try {
    if (use_multigrid)
      preconditioner = build_multigrid();
  } catch (const Error &) {
    // A coarse level sees the problem only roughly, and may fail where the fine one does not.
  }
  if (!preconditioner) {
    use_multigrid = false;
    preconditioner = factorize(*system);
  }
  if (!preconditioner)
    throw singular_problem();
  is_stale = false;
  fresh_rate = 0;
}

Values FixedProblem::preconditioned_residual()
{
  const PhaseTimer timer(Phase::linear_solve);
  Values correction = Values::Zero(residual.size());
  preconditioner->apply(residual, correction);
  return -correction;
}

void FixedProblem::update_scales(const Values &correction)
{
  Values sizes = system->magnitudes(solution).cwiseMax(system->magnitudes(correction));
  // A field that is all but zero holds only the rounding errors of the others.
  sizes = sizes.cwiseMax(std::max(1e-9 * sizes.maxCoeff(), 1e-300));
  scales = system->spread(sizes);
}

double FixedProblem::norm(const Values &correction) const
{
  const Values scaled = correction.cwiseQuotient(scales);
  return std::sqrt(system->distribution().dot(scaled, scaled) /
                   static_cast<double>(system->distribution().size));
}

/// The correction for the assembled residual. A preconditioner that does not get there is renewed,
/// and multigrid that still does not gives way to the direct solver.
Values FixedProblem::linear_solve(const double target, const double reduction)
{
  while (true) {
    const bool is_fresh = is_stale;
    if (is_stale)
      build_preconditioner();
    Values correction = preconditioned_residual();
    update_scales(correction);
    // Stopping just short of the target would cost the caller a whole solve more.
    const double initial = norm(correction), relaxed = reduction * initial;
    const double tolerance =
        std::max(relaxed > 30 * target ? relaxed : target, attainable * initial);
    const PhaseTimer timer(Phase::linear_solve);
    KrylovResult result{0, initial};
    if (std::isfinite(initial))
      result = solve_gmres(*system, *preconditioner, scales, correction, tolerance,
                           use_multigrid ? (is_fresh ? 200 : 40) : 12);
    linear_iterations += result.iterations;
    if (result.error <= tolerance) {
      const double rate =
          std::log10(initial / std::max(result.error, 1e-300)) / std::max(result.iterations, 1U);
      fresh_rate = fresh_rate > 0 || result.iterations < 3 ? fresh_rate : rate;
      is_stale = result.iterations > 4 && rate < (use_multigrid ? 0.6 * fresh_rate : 0.8);
      error = result.error;
      return correction;
    }
    if (is_fresh && !use_multigrid)
      throw singular_problem();
    use_multigrid = use_multigrid && !is_fresh;
    is_stale = true;
  }
}

/// Takes the longest part of a Newton step after which the next correction would be smaller, and
/// returns that part, or zero if there is none.
double FixedProblem::damped_update(const Values &correction)
{
  const Values start = solution;
  const double before = norm(preconditioned_residual());
  for (int halvings = 0; halvings < 9; ++halvings) {
    const double fraction = std::ldexp(1., -halvings);
    solution = start + fraction * correction;
    try {
      system->assemble(solution, residual, Linearization::none);
    } catch (const Failure &) {
      if (halvings == 8)
        throw;
      continue;
    }
    const double after = norm(preconditioned_residual());
    if (after <= (1 - fraction / 4) * before || after < 10 * attainable) {
      error = after;
      return fraction;
    }
  }
  solution = start;
  return 0;
}

void FixedProblem::newton_solve(const Accuracy &accuracy, const bool is_cold)
{
  double target = accuracy.error;
  // Far from the solution, freezing the diffusivities is safer than differentiating them.
  int picard_steps = is_cold ? 1 : 0;
  for (int iteration = 0; iteration < 80; ++iteration) {
    const bool is_picard = picard_steps > 0;
    picard_steps -= is_picard ? 1 : 0;
    system->assemble(solution, residual, is_picard ? Linearization::picard : Linearization::newton);
    const Values correction = linear_solve(0.3 * target, 1e-4);
    const double size = norm(correction);
    target = iteration == 0 ? std::max(target, accuracy.reduction * size) : target;
    if (size < target) {
      solution += correction;
      return;
    }
    const double fraction = damped_update(correction);
    if (fraction == 1 && error < target)
      return;
    if (fraction < 1 && size < 1e-10) { // Only rounding error is left.
      error = accuracy.error;
      return;
    }
    is_stale |= size > 0.05 || fraction < 1;
    if (fraction == 0 && is_picard)
      solution += 0.5 * correction;
    else if (fraction < 0.1)
      picard_steps = std::max(picard_steps, 3);
  }
  throw Failure("nonlinear solver failed",
                "Newton's method finds no fields for this interface. Give Model/Initial "
                "fields or an initial interface nearer to the solution.");
}

Traces FixedProblem::solve(const MeshMotion &new_motion, const Accuracy &wanted)
{
  motion = &new_motion;
  linear_iterations = 0;
  const Values before = solution;
  const bool is_cold = !has_solution;
  const Accuracy accuracy{std::max(wanted.error, attainable), is_cold ? 0. : wanted.reduction};
  try {
    system->set_geometry(*motion, settings.penalty, false);
    if (is_cold)
      solution = initial_fields(problem, dofs(), *motion);
    if (problem.equations().is_linear()) {
      system->assemble(solution, residual, Linearization::newton);
      solution += linear_solve(accuracy.error, accuracy.reduction);
    } else {
      newton_solve(accuracy, is_cold);
    }
    Traces traces = system->traces(solution, *motion);
    if (!traces.residual.allFinite() || !traces.values.allFinite() ||
        !traces.normal_derivatives.allFinite())
      throw singular_problem();
    has_solution = true;
    return traces;
  } catch (const Failure &) {
    solution = before;
    is_stale = true;
    throw;
  }
}
} // namespace steadyfront
