#include "discretization/fixed_problem.h"

#include "base/failure.h"
#include "base/text.h"
#include "base/timing.h"
#include "discretization/initial_fields.h"
#include "discretization/levels.h"
#include "discretization/memory.h"
#include "discretization/operators/flow_preconditioner.h"
#include "discretization/operators/reduced_system.h"
#include "discretization/terms/curvature.h"
#include "solvers/algebraic_multigrid.h"
#include "solvers/direct_solver.h"
#include "solvers/gmres.h"

namespace steadyfront
{
namespace
{
/// Rounding keeps a relative error from falling much below this.
constexpr double attainable = 1e-14;

/// A smoother serves while the interface stays within this share of its smallest cell.
constexpr double smoother_range = 0.5;

std::unique_ptr<Preconditioner> coarsest_solver(const SparseRows &system, const unsigned dim)
{
  const std::uint64_t most_for_direct = dim == 2 ? 50000 : 10000;
  auto solver =
      system.distribution().size > most_for_direct ? make_algebraic_multigrid(system) : nullptr;
  return solver ? std::move(solver) : factorize(system);
}

/// Without surface tension, a kinematic condition only carries waves along the interface, and needs
/// test functions that lean upstream by half the spacing of the nodes.
Points upwind_weights(const Problem &problem, const Traces &traces, const Values &velocity)
{
  // The lean fades out near stagnation points, below this share of the top speed.
  constexpr double slow = 0.1;
  const Equations &equations = problem.on_interface;
  Index row = 0;
  velocity.cwiseAbs().maxCoeff(&row);
  const std::optional<Side> side = equations.kinematic_side(row);
  if (equations.uses_curvature() || !side)
    return {};
  const unsigned u = equations.flows[*side]->first;
  TermValues condition({equations.interface_conditions[row]},
                       {slot::normal, slot::normal + 1, slot::normal + 2, slot::value(u),
                        slot::value(u + 1), slot::value(u + 2)});
  const Surface &surface = *traces.surface;
  Points carrier(3, surface.mesh.n_nodes());
  for (Index node = 0; node < carrier.cols(); ++node) {
    condition.try_at(traces.variables(node));
    const Vec3 normal = surface.normals.col(node), by_normal = condition.slopes(0, 3).transpose();
    carrier.col(node) = Vec3(condition.slopes(3, 3).transpose()).dot(normal) *
                        (by_normal - by_normal.dot(normal) * normal);
  }
  const Eigen::ArrayXd speeds = carrier.colwise().norm().transpose();
  return carrier * (surface.face_sizes.array() / (2. * surface.mesh.basis.degree *
                                                  speeds.max(slow * speeds.maxCoeff() + 1e-300)))
                       .matrix()
                       .asDiagonal();
}
} // namespace

Failure FixedProblem::singular_problem() const
{
  if (problem.equations().has_flow())
    return {"singular",
            "the fixed problem is singular: nothing holds the flow in place, so it can slide or "
            "turn as a rigid "
            "body, or another field has no level. Give a velocity on a wall in each direction."};
  return {
      "singular",
      "the fixed problem is singular: the conditions other than the velocity's do not determine "
      "the fields. Give each field a condition on its value, or choose another "
      "Iteration/Velocity."};
}

FixedProblem::FixedProblem(const Problem &problem, const Settings &settings,
                           const Resolution &resolution, SystemCache &cache)
    : problem(problem), settings(settings), cache(cache), system(cache.system(resolution)),
      use_multigrid(steadyfront::uses_multigrid(problem, settings,
                                                static_cast<double>(system->distribution().size)))
{
}

void FixedProblem::set_conditions(const Problem &new_problem, const Values &new_velocity)
{
  is_stale |= velocity.size() == 0 || velocity != new_velocity;
  problem = new_problem;
  velocity = new_velocity;
  system->set_conditions(problem, velocity);
  twin.reset();
}

Placement FixedProblem::placed(const Problem &which, const MeshMotion &motion) const
{
  const PhaseTimer timer(Phase::velocity);
  return {&motion,
          which.equations().uses_curvature() ? Curvature(which, motion).at_nodes() : Values(),
          placement.upwind};
}

void FixedProblem::reassemble(const MeshMotion &motion, const Traces &traces)
{
  placement = {&motion, traces.curvature, upwind_weights(problem, traces, velocity)};
  system->set_geometry(placement, settings.penalty, false);
  system->assemble(solution, residual, Linearization::newton);
  if (!preconditioner && system->distribution().size > 0)
    build_preconditioner();
}

void FixedProblem::try_problem(const Problem *other)
{
  tried = other;
  twin.reset();
}

const Residuals &FixedProblem::residuals()
{
  system->assemble(solution, residual, Linearization::none);
  return residual;
}

Residuals FixedProblem::residuals_for(Values &fields, Traces *traces)
{
  const Problem &which = tried != nullptr ? *tried : problem;
  if (!twin) {
    twin = system->twin();
    twin->set_conditions(which, velocity);
  }
  twin->take_pressure_levels(*system);
  twin->set_geometry(placed(which, *placement.motion), settings.penalty, true);
  Residuals result;
  twin->assemble(fields, result, Linearization::none);
  if (traces != nullptr)
    *traces = twin->traces(fields);
  return result;
}

void FixedProblem::check_data(const MeshMotion &shape)
{
  placement = placed(problem, shape);
  if (problem.given.with_frozen_gradients())
    return; // Its diffusivities may mean nothing for fields without a gradient.
  system->set_geometry(placement, settings.penalty, true);
  Values fields = initial_fields(problem, dofs(), shape);
  system->assemble(fields, residual, Linearization::none);
}

void FixedProblem::start_from(const FixedProblem &other)
{
  solution = zeros<Values>(system->distribution().n_local());
  MeshTransfer(other.dofs(), dofs()).interpolate(other.solution, solution);
  has_solution = true;
}

std::unique_ptr<Preconditioner> FixedProblem::build_multigrid()
{
  const std::vector<Resolution> resolutions =
      multigrid_levels(problem, dofs().resolution, *placement.motion);
  coarse_systems.clear();
  Values state = problem.equations().is_linear() ? Values() : solution;
  Residuals unused;
  for (std::size_t l = 1; l < resolutions.size(); ++l) {
    CoupledSystem &coarse = *coarse_systems.emplace_back(cache.system(resolutions[l]));
    Values coarse_state = Values::Zero(coarse.distribution().n_local());
    if (!problem.equations().is_linear())
      cache.transfer(resolutions[l - 1], resolutions[l]).interpolate(state, coarse_state);
    state = coarse_state;
    coarse.set_conditions(problem, velocity);
    coarse.set_geometry(placement, settings.penalty, true);
    coarse.assemble(state, unused, Linearization::newton);
  }
  cache.release_unused();

  const auto level = [&](const std::size_t l) -> CoupledSystem & {
    return l == 0 ? *system : *coarse_systems[l - 1];
  };
  const CoupledSystem &last = level(coarse_systems.size());
  std::unique_ptr<Preconditioner> cycle;
  if (ReducedSystem::is_smaller(problem, resolutions.back())) {
    auto below = std::make_unique<ReducedSystem>(last, *problem.geometry);
    if ((cycle = coarsest_solver(*below, problem.layout().dim)))
      cycle = make_v_cycle(last, smoothing_for(problem, resolutions.back(), resolutions.back()),
                           *below, below->distribution().n_local(), std::move(cycle));
    reduced_system = std::move(below);
  } else {
    cycle = coarsest_solver(last, problem.layout().dim);
  }
  for (std::size_t l = coarse_systems.size(); cycle && l > 0; --l)
    cycle = make_v_cycle(level(l - 1), smoothing_for(problem, resolutions[l - 1], resolutions[l]),
                         cache.transfer(resolutions[l], resolutions[l - 1]),
                         level(l).distribution().n_local(), std::move(cycle));
  return cycle && problem.equations().has_flow()
             ? make_flow_preconditioner(*system, std::move(cycle))
             : std::move(cycle);
}

/// The memory check has counted on multigrid.
void FixedProblem::give_up_multigrid()
{
  if (!use_multigrid)
    return;
  Settings direct = settings;
  direct.linear_solver = LinearSolver::direct;
  if (const double bytes = estimated_memory(problem, dofs().resolution, direct);
      bytes > available_memory(cache.comm))
    throw Failure(
        "singular",
        "multigrid does not converge, and the direct solver would need " + number(bytes / 1e9, 3) +
            " GB of memory. Check on a coarser mesh that the fixed problem is not singular.");
  use_multigrid = false;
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
    give_up_multigrid();
    preconditioner = factorize(*system);
  }
  if (!preconditioner)
    throw singular_problem();
  is_stale = false;
  fresh_rate = 0;
  adapted_at = placement.motion->interface_points();
}

void FixedProblem::update_preconditioner()
{
  if (is_stale)
    return build_preconditioner();
  const Points &points = placement.motion->interface_points();
  if ((points - adapted_at).cwiseAbs().maxCoeff() > adapted_range) {
    const PhaseTimer timer(Phase::preconditioner);
    preconditioner->adapt();
    adapted_at = points;
  }
}

Values FixedProblem::preconditioned_residual()
{
  const PhaseTimer timer(Phase::linear_solve);
  auto correction = zeros<Values>(residual.fields.size());
  preconditioner->apply(residual.fields, correction);
  assign(correction, -correction);
  return correction;
}

void FixedProblem::update_scales(const Values &correction)
{
  Values sizes =
      system->balanced(system->magnitudes(solution).cwiseMax(system->magnitudes(correction)));
  // A field that is all but zero holds only the rounding errors of the others.
  sizes = sizes.cwiseMax(std::max(1e-9 * sizes.maxCoeff(), 1e-300));
  scales = system->spread(sizes);
}

double FixedProblem::norm(const Values &correction) const
{
  const Index n = system->distribution().n_owned;
  return std::sqrt(reduced(correction.head(n).cwiseQuotient(scales.head(n)).squaredNorm(), MPI_SUM,
                           system->distribution().comm) /
                   static_cast<double>(system->distribution().size));
}

/// An old multigrid that is half as fast as a new one has lost track of the matrix.
unsigned FixedProblem::patience(const bool is_fresh, const double digits) const
{
  constexpr unsigned for_direct = 12, for_multigrid = 200, for_flows = 600, spare = 3;
  const unsigned most = problem.equations().has_flow() ? for_flows : for_multigrid;
  if (!use_multigrid || is_fresh)
    return use_multigrid ? most : for_direct;
  return fresh_rate > 0
             ? spare + static_cast<unsigned>(std::clamp<double>(2 * digits / fresh_rate, 0, most))
             : most / 5;
}

/// The correction for the assembled residual. A preconditioner that does not get there is renewed,
/// and multigrid that still does not gives way to the direct solver.
Values FixedProblem::linear_solve(const double target, const double reduction)
{
  while (true) {
    const bool is_fresh = is_stale;
    update_preconditioner();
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
                           patience(is_fresh, std::log10(initial / tolerance)));
    linear_iterations += result.iterations;
    if (result.error <= tolerance) {
      const double rate =
          std::log10(initial / std::max(result.error, 1e-300)) / (result.iterations + 1);
      fresh_rate = fresh_rate > 0 || result.iterations < 2 ? fresh_rate : rate;
      is_stale = result.iterations > 4 && rate < (use_multigrid ? 0.6 * fresh_rate : 0.8);
      error = result.error;
      return correction;
    }
    if (is_fresh && !use_multigrid)
      throw singular_problem();
    if (is_fresh)
      give_up_multigrid();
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
  const auto &flows = problem.equations().flows;
  if (std::any_of(both_sides.begin(), both_sides.end(), [&](const Side side) {
        return flows[side] && !is_zero(flows[side]->density.formula);
      }))
    throw Failure("nonlinear solver failed",
                  "no steady flow was found at this Reynolds number. Sweep the density up from a "
                  "lower one, or "
                  "refine the mesh; at a high Reynolds number the flow may not be steady.");
  throw Failure("nonlinear solver failed",
                "Newton's method finds no fields for this interface. Give Model/Initial "
                "fields or an initial interface nearer to the solution.");
}

void FixedProblem::solve_fields(const Accuracy &accuracy, const bool is_cold)
{
  system->set_geometry(placement, settings.penalty, false);
  if (system->distribution().size == 0) {
    system->assemble(solution, residual, Linearization::newton);
  } else if (problem.equations().is_linear()) {
    system->assemble(solution, residual, Linearization::newton);
    solution += linear_solve(accuracy.error, accuracy.reduction);
  } else {
    newton_solve(accuracy, is_cold);
  }
}

/// A diffusivity that depends on a gradient gets one from a solve with that dependence frozen.
void FixedProblem::start_cold()
{
  solution = initial_fields(problem, dofs(), *placement.motion);
  const std::optional<Equations> frozen = problem.given.with_frozen_gradients();
  if (!frozen || std::any_of(frozen->fields.begin(), frozen->fields.end(),
                             [](const auto &field) { return field.initial_value.has_value(); }))
    return;
  FixedProblem simpler(Problem(*frozen, problem.geometry), settings, dofs().resolution, cache);
  simpler.set_conditions(simpler.problem, velocity);
  try {
    simpler.solve(*placement.motion, {1e-6, 0});
  } catch (...) {
    system->set_conditions(problem, velocity);
    throw;
  }
  system->set_conditions(problem, velocity); // The two share it.
  solution = simpler.solution;
}

Traces FixedProblem::checked_traces()
{
  Traces traces = system->traces(solution);
  if (!traces.residual.allFinite() || !traces.values.allFinite() ||
      !traces.normal_derivatives.allFinite())
    throw singular_problem();
  return traces;
}

Traces FixedProblem::solve(const MeshMotion &motion, const Accuracy &wanted)
{
  linear_iterations = 0;
  const Values before = solution;
  const bool is_cold = !has_solution;
  try {
    placement = placed(problem, motion);
    if (is_cold)
      start_cold();
    solve_fields({std::max(wanted.error, attainable), is_cold ? 0. : wanted.reduction}, is_cold);
    system->centre_pressures(solution);
    Traces traces = checked_traces();
    placement.upwind = upwind_weights(problem, traces, velocity);
    if (placement.upwind.size() > 0) {
      system->set_geometry(placement, settings.penalty, false);
      traces = checked_traces();
    }
    adapted_range = smoother_range * traces.surface->face_sizes.minCoeff();
    has_solution = true;
    return traces;
  } catch (const Failure &) {
    solution = before;
    is_stale = true;
    throw;
  }
}
} // namespace steadyfront
