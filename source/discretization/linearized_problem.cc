#include "discretization/linearized_problem.h"

#include "base/parallel.h"
#include "base/timing.h"
#include "solvers/gmres.h"

namespace steadyfront
{
namespace
{
/// Without its border the system may be singular, as at a fold. This much damping prevents that in
/// the preconditioner.
constexpr double least_bordered_damping = 1e-3;
/// A factorisation is kept while the interface stays within this share of the depth and of its
/// cells, and σ within this distance.
constexpr double reuse_range = 0.02;
/// In 2D, up to this many unknowns a factorisation is cheaper than the theory's iterations.
constexpr double most_for_direct_2d = 2e4;

/// GMRES that takes longer has a poor preconditioner. With a fresh factorisation it may go on.
constexpr unsigned usual_iterations = 40, most_iterations = 150;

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
  Solver(LinearizedProblem &owner, const StepEquations &equations, const Traces &traces)
      : owner(owner), fixed(owner.fixed), motion(owner.motion), equations(equations),
        distribution(*fixed.dofs().distribution), displacement(motion.displacement()),
        targets(equations.targets()), n_parameters(static_cast<Index>(equations.parameters.size())),
        n_border(n_parameters + equations.multipliers.cols()),
        lengths(traces.surface->face_sizes.cwiseMin(equations.thickness))
  {
    // The square root balances a difference's truncation against the rounding of the coordinates.
    const double rounding =
        std::numeric_limits<double>::epsilon() * traces.surface->points.cwiseAbs().maxCoeff();
    probe = std::max(2e-6, 3 * std::sqrt(rounding / lengths.minCoeff()));
    const Residuals &residuals = fixed.residuals();
    base = {residuals.fields, residuals.moments, equations.constraints(traces)};
    for (Index k = 0; k < n_border; ++k)
      columns.push_back(k < n_parameters ? parameter_column(k)
                                         : multiplier_column(k - n_parameters));
  }

  ~Solver() { motion.move_to(displacement); }
  Solver(const Solver &) = delete;
  Solver &operator=(const Solver &) = delete;

  /// Returns whether a factorisation was made for this very state.
  bool prepare()
  {
    damping = std::max(equations.damping, n_border > 0 ? least_bordered_damping : 0.);
    const bool is_fresh =
        !owner.use_theory && (!owner.local || owner.local_n_held != targets.size() ||
                              std::abs(owner.local_damping - damping) > reuse_range ||
                              largest(owner.local_displacement - displacement) >
                                  reuse_range * std::min(equations.depth, lengths.minCoeff()));
    if (is_fresh) {
      motion.move_to(displacement);
      owner.local.reset();
      owner.local.emplace(owner.problem, fixed.coupled_system(), motion, fixed.solution,
                          probe * lengths, damping * equations.metric, targets);
      owner.local_displacement = displacement;
      owner.local_damping = damping;
      owner.local_n_held = targets.size();
    }
    if (n_border > 0)
      eliminate_border();
    return is_fresh;
  }

  /// Returns whether it reached the reduction.
  bool run(Increment &solution, const unsigned max_iterations)
  {
    Values vector(distribution.n_owned +
                  (rank_of(distribution.comm) == 0 ? tail_scales().size() : 0));
    pack(weighed(preconditioned(right_hand_side())), vector);
    const double initial =
        std::sqrt(reduced(vector.squaredNorm(), MPI_SUM, distribution.comm) / total_size());
    KrylovResult result{0, initial};
    if (initial > 0 && std::isfinite(initial))
      result =
          solve_gmres([&](const ConstView &in,
                          const View &out) { pack(preconditioned(product(unpacked(in))), out); },
                      vector, distribution.comm, equations.reduction * initial, max_iterations,
                      std::min(max_iterations, most_iterations));
    owner.iterations += result.iterations;
    solution = unpacked(vector);
    return std::isfinite(initial) && result.error <= equations.reduction * initial;
  }

private:
  Increment zero() const
  {
    return {Values::Zero(distribution.n_local()), Values::Zero(displacement.size()),
            Values::Zero(n_border)};
  }

  Increment right_hand_side() const
  {
    Increment result = zero();
    result.border.tail(equations.rows.rows()) = -equations.row_values;
    if (equations.is_homogeneous)
      return result;
    const double share = 1 / (1 + equations.damping);
    result.fields = -base.fields;
    result.interface = -base.interface;
    result.border.head(base.border.size()) = -share * base.border;
    for (const auto &[node, target] : targets)
      result.interface[node] = share * (target - displacement[node]);
    return result;
  }

  /// The change of F, R and C, from the base to these fields on the mesh as it stands.
  Increment difference(Values fields, const double size)
  {
    Traces traces;
    const Index n_constraints = base.border.size();
    Residuals residuals = fixed.residuals_for(fields, n_constraints > 0 ? &traces : nullptr);
    assign(residuals.fields, (residuals.fields - base.fields) * (1 / size));
    Increment result{std::move(residuals.fields), (residuals.moments - base.interface) / size,
                     Values::Zero(n_border)};
    if (n_constraints > 0)
      result.border.head(n_constraints) = (equations.constraints(traces) - base.border) / size;
    return result;
  }

  Increment parameter_column(const Index k)
  {
    const Parameter &parameter = equations.parameters[k];
    const double size = probe * parameter.scale;
    parameter.shift(size);
    Increment column = difference(fixed.solution, size);
    std::map<Index, double> shifted = equations.targets();
    parameter.shift(0);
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
    const double own =
        n > 0 ? x.fields.head(n).cwiseQuotient(fixed.field_scales().head(n)).cwiseAbs().maxCoeff()
              : 0;
    const double relative =
        std::max(largest(x.interface.cwiseQuotient(lengths)),
                 reduced(std::isfinite(own) ? own : INFINITY, MPI_MAX, distribution.comm));
    if (!(relative > 0 && std::isfinite(relative)))
      return zero();
    const double size = probe / relative;
    {
      const PhaseTimer timer(Phase::motion);
      motion.move_to(displacement + size * x.interface);
    }
    assign(x.fields, fixed.solution + size * x.fields);
    Increment result = difference(std::move(x.fields), size);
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
      owner.local->solve(x.fields, x.interface);
      return x;
    }
    Values right(x.fields.size());
    right.swap(x.fields);
    fixed.last_preconditioner().apply(right, x.fields);
    distribution.update_ghosts(x.fields);
    Values moments = Values::Zero(x.interface.size());
    fixed.coupled_system().interface_terms().add_moment_product(x.fields, moments);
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

  Increment preconditioned(Increment residual)
  {
    const Values border = residual.border;
    Increment x = preconditioned_without_border(std::move(residual));
    if (n_border == 0)
      return x;
    Matrix system(n_border, n_border + 1);
    system << schur, border - product_without_border(x).border;
    if (!solve_in_place(system))
      throw Failure("singular",
                    "the constraints do not determine the unknown constants: two of them say the "
                    "same, or an unknown "
                    "affects none of them. Check Model/Constraints, or give other first guesses.");
    for (Index k = 0; k < n_border; ++k)
      subtract(x, system(k, n_border), responses[k]);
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
        reduced(guess.fields.head(n).cwiseQuotient(fixed.field_scales().head(n)).squaredNorm(),
                MPI_SUM, distribution.comm) /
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
    assign(vector, x.fields.head(n).cwiseQuotient(fixed.field_scales().head(n)));
    vector.tail(vector.size() - n) = tail.cwiseQuotient(tail_scales()).head(vector.size() - n);
  }

  Increment unpacked(const ConstView &vector) const
  {
    const Index n = distribution.n_owned;
    Increment x{Values(distribution.n_local()), {}, {}};
    assign(x.fields, vector.head(n).cwiseProduct(fixed.field_scales().head(n)));
    x.fields.tail(x.fields.size() - n).setZero();
    Values tail = tail_scales();
    tail.head(vector.size() - n).array() *= vector.tail(vector.size() - n).array();
    broadcast(tail.data(), tail.size(), 0, distribution.comm);
    x.interface = tail.head(displacement.size());
    x.border = tail.tail(n_border);
    return x;
  }

  LinearizedProblem &owner;
  FixedProblem &fixed;
  MeshMotion &motion;
  const StepEquations &equations;
  const Distribution &distribution;
  const Values displacement;
  const std::map<Index, double> targets;
  const Index n_parameters, n_border;
  /// The size of the cells at each node, and the share of it by which differences move.
  const Values lengths;
  double probe = 0, damping = 0, interface_weight = 1;
  Increment base;
  /// For each unknown of the border: its column, and the preconditioner's answer to that.
  std::vector<Increment> columns, responses;
  Matrix schur;
};

LinearizedProblem::LinearizedProblem(const Problem &problem, FixedProblem &fixed,
                                     MeshMotion &motion, const LinearSolver choice)
    : problem(problem), fixed(fixed), motion(motion),
      use_theory(choice == LinearSolver::multigrid || problem.layout().dim == 3 ||
                 static_cast<double>(fixed.dofs().distribution->size) > most_for_direct_2d)
{
}

Increment LinearizedProblem::solve(const StepEquations &equations, const Traces &traces)
{
  const PhaseTimer timer(Phase::linear_solve);
  iterations = 0;
  use_theory &=
      fixed.uses_multigrid() && !(fixed.shared().theory_has_failed && fixed.can_be_factorized());
  Solver solver(*this, equations, traces);
  Increment solution;
  while (true) {
    const bool is_fresh = solver.prepare();
    const bool is_last_resort = is_fresh || (use_theory && !fixed.can_be_factorized());
    const unsigned limit = (is_last_resort ? most_iterations : usual_iterations) *
                           (use_theory && problem.equations().has_flow() ? slowness_of_flows : 1);
    // An inexact step is still judged by its misfit.
    if (solver.run(solution, limit) || is_last_resort)
      break;
    fixed.shared().theory_has_failed |= std::exchange(use_theory, false);
    local.reset();
  }
  if (!solution.interface.allFinite())
    throw Failure("stalled", "the linearised problem is singular");
  return solution;
}
} // namespace steadyfront
