#include "discretization/step_solver.h"

#include "base/contracts.h"
#include "base/failure.h"
#include "base/parallel.h"
#include "base/threads.h"
#include "solvers/gmres.h"

namespace steadyfront
{
namespace
{
/// Without its border the system may be singular, as at a fold. This much damping prevents that in
/// the preconditioner.
constexpr double least_bordered_damping = 1e-3;

constexpr unsigned longest_basis = 150;

/// Differences keep the true residual above what GMRES reports, but not above this share.
constexpr double most_true_error = 1e-2;

Values stacked(const Values &first, const Values &second)
{
  Values result(first.size() + second.size());
  result << first, second;
  return result;
}

void subtract(Increment &from, const double factor, const Increment &what)
{
  from.fields -= factor * what.fields;
  from.interface -= factor * what.interface;
  from.border -= factor * what.border;
}
} // namespace

StepSolver::StepSolver(const Problem &problem, MeshMotion &motion, const StepEquations &equations,
                       const State &state, const Traces &traces, const Distribution &distribution,
                       const Values &field_scales, const double least_probe)
    : problem(problem), motion(motion), equations(equations), state(state),
      distribution(distribution), field_scales(field_scales), displacement(state.displacement),
      targets(equations.targets), lengths(traces.surface->face_sizes.cwiseMin(equations.thickness)),
      position(stacked(displacement, state.interface_fields.reshaped())),
      ranges(stacked(lengths, equations.field_sizes)),
      n_parameters(static_cast<Index>(equations.parameters.size())),
      n_border(n_parameters + equations.multipliers.cols())
{
  Assert(displacement == motion.displacement(), ExcMessage("The mesh stands elsewhere."));
  // The square root balances a difference's truncation against the rounding of the coordinates.
  const double rounding =
      std::numeric_limits<double>::epsilon() * traces.surface->points.cwiseAbs().maxCoeff();
  probe = std::max(least_probe, 3 * std::sqrt(rounding / lengths.minCoeff()));
  damping = std::max(equations.damping, n_border > 0 ? least_bordered_damping : 0.);
}

StepSolver::~StepSolver()
{
  motion.move_to(displacement);
}

void StepSolver::start_from(Residuals residuals, const Traces &traces)
{
  base = {std::move(residuals.fields), residuals.moments, equations.constraints(traces)};
  AssertDimension(base.border.size() + equations.rows.rows(), n_border);
  for (Index k = 0; k < n_border; ++k)
    columns.push_back(k < n_parameters ? parameter_column(k, traces)
                                       : multiplier_column(k - n_parameters));
}

LinearStep StepSolver::run(const unsigned max_iterations)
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
    result = solve_gmres([&](const ConstView &in,
                             const View &out) { pack(preconditioned(product(unpacked(in))), out); },
                         vector, distribution.comm, equations.reduction * initial, max_iterations,
                         std::min(max_iterations, longest_basis));
  bool is_converged = std::isfinite(initial) && result.error <= equations.reduction * initial;
  // No later step corrects a tangent or a mode, so GMRES is not taken at its word.
  if (is_converged && equations.is_homogeneous)
    is_converged =
        true_error(vector, right) <= std::max(most_true_error, 10 * equations.reduction) * initial;
  return {unpacked(vector), result.iterations, is_converged};
}

double StepSolver::true_error(const Values &solution, const Values &right)
{
  Values image(solution.size());
  pack(preconditioned(product(unpacked(solution))), image);
  return std::sqrt(reduced((image - right).squaredNorm(), MPI_SUM, distribution.comm) /
                   total_size());
}

Increment StepSolver::zero() const
{
  return {Values::Zero(distribution.n_local()), Values::Zero(position.size()),
          Values::Zero(n_border)};
}

void StepSolver::hold(Values &moments, const Values &x) const
{
  hand_over(equations.ties, moments);
  for (const Tie &tie : equations.ties)
    moments[tie.follower] = x[tie.follower] - tie.weights.dot(x(tie.leaders));
  for (const auto &[node, target] : targets)
    moments[node] = x[node];
}

Increment StepSolver::right_hand_side() const
{
  Increment result = zero();
  result.border.tail(equations.rows.rows()) = -equations.row_values;
  if (equations.is_homogeneous) {
    if (equations.forcing.size() > 0)
      result.interface.head(equations.forcing.size()) = equations.forcing;
    hand_over(equations.ties, result.interface);
    result.border.head(equations.constraint_forcing.size()) = equations.constraint_forcing;
    return result;
  }
  const double share = 1 / (1 + equations.damping);
  result.fields = -base.fields;
  result.interface = -base.interface;
  if (equations.taken_up.size() > 0)
    result.interface += equations.taken_up;
  hand_over(equations.ties, result.interface);
  result.border.head(base.border.size()) = -share * base.border;
  for (const auto &[node, target] : targets)
    result.interface[node] = share * (target - position[node]);
  return result;
}

/// The change of F, R and C from the base to another state, over `size`.
Increment StepSolver::difference(const Problem &which, State other, const double size)
{
  const Index n_constraints = base.border.size();
  StateResidual::Evaluation there = evaluate(which, std::move(other), n_constraints > 0);
  assign(there.fields, (there.fields - base.fields) * (1 / size));
  Increment result{std::move(there.fields), (there.moments - base.interface) / size,
                   Values::Zero(n_border)};
  if (there.traces)
    result.border.head(n_constraints) = (equations.constraints(*there.traces) - base.border) / size;
  return result;
}

Increment StepSolver::parameter_column(const Index k, Traces traces)
{
  const Parameter &parameter = equations.parameters[k];
  const double size = probe * parameter.scale;
  Increment column;
  std::map<Index, double> shifted;
  if (parameter.slopes) {
    column = {parameter.slopes->fields, parameter.slopes->moments, Values::Zero(n_border)};
    column.border.head(base.border.size()) = parameter.slopes->constraints;
    for (const auto &[node, slope] : parameter.slopes->targets)
      if (targets.count(node) > 0)
        shifted[node] = targets.at(node) + size * slope;
  } else if (parameter.changed_problem) {
    const Problem changed = parameter.changed_problem(size);
    column = difference(changed, state, size);
    shifted = equations.targets_for(changed, traces);
  } else {
    AssertIndexRange(k, state.constants.size());
    traces.constants[k] += size;
    column = difference(
        problem, {state.fields, displacement, traces.constants, state.interface_fields}, size);
    shifted = equations.targets_for(problem, traces);
  }
  hand_over(equations.ties, column.interface);
  for (const auto &[node, target] : targets)
    column.interface[node] = (target - shifted.try_emplace(node, target).first->second) / size;
  column.border.tail(equations.rows.rows()) = equations.rows.col(displacement.size() + k);
  return column;
}

Increment StepSolver::multiplier_column(const Index k) const
{
  Increment column = zero();
  column.interface = equations.multipliers.col(k);
  hold(column.interface, Values::Zero(position.size()));
  return column;
}

Increment StepSolver::product_without_border(Increment x)
{
  const Index n = distribution.n_owned;
  const Values &of_fields = linear_ranges.size() > 0 ? linear_ranges : field_scales;
  const double own =
      n > 0 ? x.fields.head(n).cwiseQuotient(of_fields.head(n)).cwiseAbs().maxCoeff() : 0;
  const double relative =
      std::max(largest(x.interface.cwiseQuotient(ranges)),
               reduced(std::isfinite(own) ? own : INFINITY, MPI_MAX, distribution.comm));
  if (!(relative > 0 && std::isfinite(relative)))
    return zero();
  const double size = probe / relative;
  assign(x.fields, state.fields + size * x.fields);
  const Index n_nodes = displacement.size();
  State moved{std::move(x.fields), displacement + size * x.interface.head(n_nodes), state.constants,
              state.interface_fields};
  moved.interface_fields.reshaped() += size * x.interface.tail(position.size() - n_nodes);
  Increment result = difference(problem, std::move(moved), size);
  result.interface += equations.damping * (equations.metric * x.interface);
  if (equations.diagonal.size() > 0)
    result.interface += equations.diagonal.cwiseProduct(x.interface);
  hold(result.interface, x.interface);
  result.border.tail(equations.rows.rows()) =
      equations.rows.leftCols(n_nodes) * x.interface.head(n_nodes);
  return result;
}

/// Only constraints need a difference.
Values StepSolver::border_of_product(const Increment &x)
{
  if (base.border.size() > 0)
    return product_without_border(x).border;
  return equations.rows.leftCols(displacement.size()) * x.interface.head(displacement.size());
}

Increment StepSolver::product(Increment x)
{
  const Values border = x.border;
  Increment result = product_without_border(std::move(x));
  for (Index k = 0; k < n_border; ++k)
    subtract(result, -border[k], columns[k]);
  return result;
}

Increment StepSolver::preconditioned_without_border(Increment x) const
{
  x.border.setZero();
  precondition(x.fields, x.interface);
  return x;
}

Values StepSolver::theory_step(const Values &interface, const Values &of_fields) const
{
  Values moments = -of_fields;
  hand_over(equations.ties, moments);
  moments += interface;
  for (const Tie &tie : equations.ties)
    moments[tie.follower] = 0;
  for (const auto &[node, target] : targets)
    moments[node] = 0;
  Values step = equations.theory(moments, damping);
  for (const auto &[node, target] : targets)
    step[node] = interface[node];
  for (const Tie &tie : equations.ties)
    if (targets.count(tie.follower) == 0)
      step[tie.follower] = interface[tie.follower] + tie.weights.dot(step(tie.leaders));
  return step;
}

void StepSolver::eliminate_border()
{
  responses.clear();
  schur.resize(n_border, n_border);
  for (Index k = 0; k < n_border; ++k) {
    responses.push_back(preconditioned_without_border(columns[k]));
    schur.col(k) = columns[k].border - border_of_product(responses.back());
    responses.back().border[k] = -1;
  }
  for (Index k = 0; k < n_parameters; ++k)
    if (schur.col(k).isZero(0))
      throw InputError(equations.parameters[k].if_idle);
  for (Index k = 0; k < base.border.size(); ++k)
    if (schur.row(k).isZero(0))
      throw InputError(equations.if_unaffected[k]);
}

Increment StepSolver::preconditioned(Increment defect)
{
  const Values border = defect.border;
  Increment x = preconditioned_without_border(std::move(defect));
  if (n_border == 0)
    return x;
  Matrix rows(n_border, n_border + 1);
  rows << schur, border - border_of_product(x);
  if (!solve_in_place(rows))
    throw Failure(Status::singular,
                  "the constraints do not determine the unknown constants: two of them say the "
                  "same, or an unknown "
                  "affects none of them. Check Model/Constraints, or give other first guesses.");
  for (Index k = 0; k < n_border; ++k)
    subtract(x, rows(k, n_border), responses[k]);
  return x;
}

double StepSolver::total_size() const
{
  return static_cast<double>(distribution.size + position.size() + n_border);
}

/// Where a short move changes the fields much, they would hide that the move itself is wrong.
/// This gives the interface as much weight in the norm as they have in the first guess.
Increment StepSolver::weighed(Increment guess)
{
  constexpr double most_weight = 1e4;
  const Index n = distribution.n_owned;
  const double of_fields =
      reduced(guess.fields.head(n).cwiseQuotient(field_scales.head(n)).squaredNorm(), MPI_SUM,
              distribution.comm) /
      total_size();
  const double of_interface =
      (guess.interface.head(displacement.size()) / equations.depth).squaredNorm() /
      static_cast<double>(displacement.size());
  interface_weight =
      of_interface > 0 ? std::clamp(std::sqrt(of_fields / of_interface), 1., most_weight) : 1;
  return guess;
}

/// In which the fields, the interface and each other unknown weigh alike.
Values StepSolver::tail_scales() const
{
  const Index n_nodes = displacement.size(), n = position.size();
  Values scales = Values::Constant(n + n_border, equations.depth);
  scales.segment(n_nodes, n - n_nodes) = equations.field_sizes;
  scales.head(n) *= std::sqrt(static_cast<double>(n_nodes));
  scales.head(n_nodes) /= interface_weight;
  for (Index k = 0; k < n_parameters; ++k)
    scales[n + k] = equations.parameters[k].scale;
  return scales / std::sqrt(total_size());
}

/// The first rank holds all but the fields for GMRES.
void StepSolver::pack(const Increment &x, View vector) const
{
  const Index n = distribution.n_owned;
  Values tail(x.interface.size() + n_border);
  tail << x.interface, x.border;
  assign(vector, x.fields.head(n).cwiseQuotient(field_scales.head(n)));
  vector.tail(vector.size() - n) = tail.cwiseQuotient(tail_scales()).head(vector.size() - n);
}

Increment StepSolver::unpacked(const ConstView &vector) const
{
  const Index n = distribution.n_owned;
  Increment x{Values(distribution.n_local()), {}, {}};
  assign(x.fields, vector.head(n).cwiseProduct(field_scales.head(n)));
  x.fields.tail(x.fields.size() - n).setZero();
  Values tail = tail_scales();
  tail.head(vector.size() - n).array() *= vector.tail(vector.size() - n).array();
  broadcast(tail.data(), tail.size(), 0, distribution.comm);
  x.interface = tail.head(position.size());
  x.border = tail.tail(n_border);
  return x;
}
} // namespace steadyfront
