#include "discretization/linearized_problem.h"

#include "base/contracts.h"
#include "base/fallbacks.h"
#include "base/parallel.h"
#include "base/threads.h"
#include "base/timing.h"
#include "solvers/gmres.h"

namespace steadyfront
{
namespace
{
/// Without its border the system may be singular, as at a fold. This much damping prevents that in
/// the preconditioner.
constexpr double least_bordered_damping = 1e-3;
/// Differences move the nodes by this share of their cells, unless rounding asks for more.
constexpr double least_probe = 2e-6;
/// In 2D, up to this many unknowns a factorisation is cheaper than the theory's iterations.
constexpr double most_for_direct_2d = 2e4;

/// GMRES that takes longer has a poor preconditioner. Where there is no better one, it may go on.
constexpr unsigned usual_iterations = 40, most_iterations = 150;

/// Differences keep the true residual above what GMRES reports, but not above this share.
constexpr double most_true_error = 1e-2;

/// A flow's own preconditioner takes so many times as long for each digit.
constexpr unsigned slowness_of_flows = 3;

void subtract(Increment &from, const double factor, const Increment &what)
{
  from.fields -= factor * what.fields;
  from.interface -= factor * what.interface;
  from.border -= factor * what.border;
}
} // namespace

/// The linearisation at one state.
class LinearizedProblem::Solver
{
public:
  Solver(LinearizedProblem &owner, const StepEquations &equations, const State &state,
         const Traces &traces)
      : owner(owner), system(owner.fixed.coupled_system()), motion(owner.motion),
        equations(equations), state(state), distribution(system.distribution()),
        field_scales(owner.fixed.solver().scales()), displacement(state.displacement),
        targets(equations.targets), residual(system.problem, system, motion),
        n_parameters(static_cast<Index>(equations.parameters.size())),
        n_border(n_parameters + equations.multipliers.cols()),
        lengths(traces.surface->face_sizes.cwiseMin(equations.thickness))
  {
    // The square root balances a difference's truncation against the rounding of the coordinates.
    const double rounding =
        std::numeric_limits<double>::epsilon() * traces.surface->points.cwiseAbs().maxCoeff();
    probe = std::max(least_probe, 3 * std::sqrt(rounding / lengths.minCoeff()));
    damping = std::max(equations.damping, n_border > 0 ? least_bordered_damping : 0.);
    if (const double margin = system.inertia_margin(state.fields); margin < 1) {
      Values shares = Values::Ones(system.problem.equations().n_fields());
      for (Index f = 0; f < shares.size(); ++f)
        if (system.problem.equations().fields[f].role == Role::velocity)
          shares[f] = margin;
      linear_ranges = field_scales.cwiseProduct(system.spread(shares));
    }
    Values fields = state.fields;
    Residuals residuals;
    system.assemble(fields, residuals, Linearization::none);
    base = {std::move(residuals.fields), residuals.moments, equations.constraints(traces)};
    AssertDimension(base.border.size() + equations.rows.rows(), n_border);
    for (Index k = 0; k < n_border; ++k)
      columns.push_back(k < n_parameters ? parameter_column(k, traces)
                                         : multiplier_column(k - n_parameters));
  }

  ~Solver() { motion.move_to(displacement); }
  Solver(const Solver &) = delete;
  Solver &operator=(const Solver &) = delete;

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
    owner.factors.emplace(
        Factors{{system, state.fields, probe * lengths, damping * equations.metric, targets},
                displacement,
                damping,
                targets.size()});
    ageing.note_renewal();
  }

  LinearStep run(const unsigned max_iterations)
  {
    if (n_border > 0)
      eliminate_border();
    Values vector(distribution.n_owned +
                  (rank_of(distribution.comm) == 0 ? tail_scales().size() : 0));
    pack(weighed(preconditioned(right_hand_side())), vector);
    const Values right = equations.is_homogeneous ? vector : Values();
    const double initial =
        std::sqrt(reduced(vector.squaredNorm(), MPI_SUM, distribution.comm) / total_size());
    KrylovResult result{0, initial};
    if (initial > 0 && std::isfinite(initial))
      result =
          solve_gmres([&](const ConstView &in,
                          const View &out) { pack(preconditioned(product(unpacked(in))), out); },
                      vector, distribution.comm, equations.reduction * initial, max_iterations,
                      std::min(max_iterations, most_iterations));
    bool is_converged = std::isfinite(initial) && result.error <= equations.reduction * initial;
    // No later step corrects a tangent or a mode, so GMRES is not taken at its word.
    if (is_converged && equations.is_homogeneous)
      is_converged = true_error(vector, right) <=
                     std::max(most_true_error, 10 * equations.reduction) * initial;
    return {unpacked(vector), result.iterations, is_converged};
  }

private:
  double true_error(const Values &solution, const Values &right)
  {
    Values image(solution.size());
    pack(preconditioned(product(unpacked(solution))), image);
    return std::sqrt(reduced((image - right).squaredNorm(), MPI_SUM, distribution.comm) /
                     total_size());
  }

  Increment zero() const
  {
    return {Values::Zero(distribution.n_local()), Values::Zero(displacement.size()),
            Values::Zero(n_border)};
  }

  Increment right_hand_side() const
  {
    Increment result = zero();
    result.border.tail(equations.rows.rows()) = -equations.row_values;
    if (equations.is_homogeneous) {
      if (equations.forcing.size() > 0)
        result.interface = equations.forcing;
      result.border.head(equations.constraint_forcing.size()) = equations.constraint_forcing;
      return result;
    }
    const double share = 1 / (1 + equations.damping);
    result.fields = -base.fields;
    result.interface = -base.interface;
    if (equations.taken_up.size() > 0)
      result.interface += equations.taken_up;
    result.border.head(base.border.size()) = -share * base.border;
    for (const auto &[node, target] : targets)
      result.interface[node] = share * (target - displacement[node]);
    return result;
  }

  /// The change of F, R and C from the base to another state, over `size`.
  Increment difference(StateResidual &function, State other, const double size) const
  {
    const Index n_constraints = base.border.size();
    StateResidual::Evaluation there = function(std::move(other), n_constraints > 0);
    assign(there.fields, (there.fields - base.fields) * (1 / size));
    Increment result{std::move(there.fields), (there.moments - base.interface) / size,
                     Values::Zero(n_border)};
    if (there.traces)
      result.border.head(n_constraints) =
          (equations.constraints(*there.traces) - base.border) / size;
    return result;
  }

  Increment parameter_column(const Index k, Traces traces)
  {
    const Parameter &parameter = equations.parameters[k];
    const double size = probe * parameter.scale;
    Increment column;
    std::map<Index, double> shifted;
    if (parameter.changed_problem) {
      const Problem changed = parameter.changed_problem(size);
      StateResidual changed_residual(changed, system, motion);
      column = difference(changed_residual, state, size);
      shifted = equations.targets_for(changed, traces);
    } else {
      AssertIndexRange(k, state.constants.size());
      traces.constants[k] += size;
      column = difference(residual, {state.fields, displacement, traces.constants}, size);
      shifted = equations.targets_for(system.problem, traces);
    }
    for (const auto &[node, target] : targets)
      column.interface[node] = (target - shifted.try_emplace(node, target).first->second) / size;
    column.border.tail(equations.rows.rows()) = equations.rows.col(displacement.size() + k);
    return column;
  }

  Increment multiplier_column(const Index k) const
  {
    Increment column = zero();
    column.interface = equations.multipliers.col(k);
    for (const auto &[node, target] : targets)
      column.interface[node] = 0;
    return column;
  }

  Increment product_without_border(Increment x)
  {
    const Index n = distribution.n_owned;
    const Values &ranges = linear_ranges.size() > 0 ? linear_ranges : field_scales;
    const double own =
        n > 0 ? x.fields.head(n).cwiseQuotient(ranges.head(n)).cwiseAbs().maxCoeff() : 0;
    const double relative =
        std::max(largest(x.interface.cwiseQuotient(lengths)),
                 reduced(std::isfinite(own) ? own : INFINITY, MPI_MAX, distribution.comm));
    if (!(relative > 0 && std::isfinite(relative)))
      return zero();
    const double size = probe / relative;
    assign(x.fields, state.fields + size * x.fields);
    Increment result = difference(
        residual, {std::move(x.fields), displacement + size * x.interface, state.constants}, size);
    result.interface += equations.damping * (equations.metric * x.interface);
    if (equations.diagonal.size() > 0)
      result.interface += equations.diagonal.cwiseProduct(x.interface);
    for (const auto &[node, target] : targets)
      result.interface[node] = x.interface[node];
    result.border.tail(equations.rows.rows()) =
        equations.rows.leftCols(x.interface.size()) * x.interface;
    return result;
  }

  Increment product(Increment x)
  {
    const Values border = x.border;
    Increment result = product_without_border(std::move(x));
    for (Index k = 0; k < n_border; ++k)
      subtract(result, -border[k], columns[k]);
    return result;
  }

  Increment preconditioned_without_border(Increment x) const
  {
    x.border.setZero();
    if (!owner.use_theory) {
      owner.factors.value().jacobian.solve(x.fields, x.interface);
      return x;
    }
    Values right(x.fields.size());
    right.swap(x.fields);
    owner.fixed.solver().preconditioner()->apply(right, x.fields);
    distribution.update_ghosts(x.fields);
    Values moments = Values::Zero(x.interface.size());
    system.interface_terms().add_moment_product(x.fields, moments);
    reduce_in_place(moments.data(), moments.size(), MPI_SUM, distribution.comm);
    moments = x.interface - moments;
    for (const auto &[node, target] : targets)
      moments[node] = 0;
    Values step = equations.theory(moments, damping);
    for (const auto &[node, target] : targets)
      step[node] = x.interface[node];
    x.interface = step;
    return x;
  }

  void eliminate_border()
  {
    responses.clear();
    schur.resize(n_border, n_border);
    for (Index k = 0; k < n_border; ++k) {
      responses.push_back(preconditioned_without_border(columns[k]));
      schur.col(k) = columns[k].border - product_without_border(responses.back()).border;
      responses.back().border[k] = -1;
    }
    for (Index k = 0; k < n_parameters; ++k)
      if (schur.col(k).isZero(0))
        throw InputError(equations.parameters[k].if_idle);
    for (Index k = 0; k < base.border.size(); ++k)
      if (schur.row(k).isZero(0))
        throw InputError(equations.if_unaffected[k]);
  }

  Increment preconditioned(Increment defect)
  {
    const Values border = defect.border;
    Increment x = preconditioned_without_border(std::move(defect));
    if (n_border == 0)
      return x;
    Matrix rows(n_border, n_border + 1);
    rows << schur, border - product_without_border(x).border;
    if (!solve_in_place(rows))
      throw Failure(Status::singular,
                    "the constraints do not determine the unknown constants: two of them say the "
                    "same, or an unknown "
                    "affects none of them. Check Model/Constraints, or give other first guesses.");
    for (Index k = 0; k < n_border; ++k)
      subtract(x, rows(k, n_border), responses[k]);
    return x;
  }

  double total_size() const
  {
    return static_cast<double>(distribution.size + displacement.size() + n_border);
  }

  /// Where a short move changes the fields much, they would hide that the move itself is wrong.
  /// This gives the interface as much weight in the norm as they have in the first guess.
  Increment weighed(Increment guess)
  {
    constexpr double most_weight = 1e4;
    const Index n = distribution.n_owned;
    const double of_fields =
        reduced(guess.fields.head(n).cwiseQuotient(field_scales.head(n)).squaredNorm(), MPI_SUM,
                distribution.comm) /
        total_size();
    const double of_interface = (guess.interface / equations.depth).squaredNorm() /
                                static_cast<double>(displacement.size());
    interface_weight =
        of_interface > 0 ? std::clamp(std::sqrt(of_fields / of_interface), 1., most_weight) : 1;
    return guess;
  }

  /// In which the fields, the interface and each other unknown weigh alike.
  Values tail_scales() const
  {
    const Index n = displacement.size();
    Values scales = Values::Constant(n + n_border, equations.depth);
    scales.head(n) *= std::sqrt(static_cast<double>(n)) / interface_weight;
    for (Index k = 0; k < n_parameters; ++k)
      scales[n + k] = equations.parameters[k].scale;
    return scales / std::sqrt(total_size());
  }

  /// The first rank holds all but the fields for GMRES.
  void pack(const Increment &x, View vector) const
  {
    const Index n = distribution.n_owned;
    Values tail(x.interface.size() + n_border);
    tail << x.interface, x.border;
    assign(vector, x.fields.head(n).cwiseQuotient(field_scales.head(n)));
    vector.tail(vector.size() - n) = tail.cwiseQuotient(tail_scales()).head(vector.size() - n);
  }

  Increment unpacked(const ConstView &vector) const
  {
    const Index n = distribution.n_owned;
    Increment x{Values(distribution.n_local()), {}, {}};
    assign(x.fields, vector.head(n).cwiseProduct(field_scales.head(n)));
    x.fields.tail(x.fields.size() - n).setZero();
    Values tail = tail_scales();
    tail.head(vector.size() - n).array() *= vector.tail(vector.size() - n).array();
    broadcast(tail.data(), tail.size(), 0, distribution.comm);
    x.interface = tail.head(displacement.size());
    x.border = tail.tail(n_border);
    return x;
  }

  LinearizedProblem &owner;
  CoupledSystem &system;
  MeshMotion &motion;
  const StepEquations &equations;
  const State &state;
  const Distribution &distribution;
  const Values &field_scales, &displacement;
  const std::map<Index, double> &targets;
  StateResidual residual;
  const Index n_parameters, n_border;
  /// The size of the cells at each node, and the share of it by which differences move.
  const Values lengths;
  double probe = 0, damping = 0, interface_weight = 1;
  /// Over which the equations are nearly linear in each unknown, if that is less than its scale.
  Values linear_ranges;
  Increment base;
  /// For each unknown of the border: its column, and the preconditioner's answer to that.
  std::vector<Increment> columns, responses;
  Matrix schur;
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
  Assert(state.displacement == motion.displacement(), ExcMessage("The mesh stands elsewhere."));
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
