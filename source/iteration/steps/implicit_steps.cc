#include "base/contracts.h"
#include "base/fallbacks.h"
#include "base/text.h"
#include "discretization/junctions.h"
#include "iteration/steps/pseudo_time.h"
#include "iteration/steps/step_size.h"
#include "iteration/theory/velocity.h"

namespace steadyfront
{
namespace
{
/// An end is near its target within this share of its cell, and draws the interface along over this
/// many smoothing lengths.
constexpr double near_target = 0.1, end_reach = 4;

/// A step that is cut to less than this share calls for a new mesh.
constexpr double blocked_share = 0.15;

/// Over this share of a cell, the problem is as good as linear.
constexpr double linear_share_of_cell = 1e-4;

/// Until the ends are where the wall's data want them, the fluxes there are singular and say
/// little. So they go first, and draw the interface along as a stretched membrane. Empty if they
/// are there.
std::optional<Values> step_of_ends(const Front &front, const LocalModel &model)
{
  constexpr double rigid = 1e12;
  const Surface &surface = *front.traces().surface;
  std::map<Index, double> targets = Ends(front.problem(), front.motion(), front.traces()).targets;
  const Values &displacement = front.state().displacement;
  if (std::none_of(targets.begin(), targets.end(), [&](const auto &end) {
        return std::abs(end.second - displacement[end.first]) >
               near_target * surface.face_sizes[end.first];
      }))
    return std::nullopt;

  for (const Tie &tie : junction_ties(front.problem(), front.motion())) {
    double move = 0;
    for (Index k = 0; k < tie.weights.size(); ++k) {
      const Index leader = tie.leaders[k];
      move += tie.weights[k] * (targets.try_emplace(leader, displacement[leader]).first->second -
                                displacement[leader]);
    }
    targets[tie.follower] = displacement[tie.follower] + move;
  }
  const double reach = end_reach * model.scaling().smoothing_length;
  const Values cosines = front.guide_cosines();
  SparseMatrix membrane = surface.mass + reach * reach * surface.stiffness();
  Values pull = Values::Zero(membrane.rows());
  for (const auto &[node, target] : targets) {
    membrane.coeffRef(node, node) *= rigid;
    pull[node] = membrane.coeff(node, node) * (target - displacement[node]) * cosines[node];
  }
  return SymmetricSolver(membrane).solve(pull).cwiseQuotient(cosines);
}

double damping_for(const Values &way, const Front &front)
{
  return first_damping(largest(way.head(front.motion().mesh.n_nodes())),
                       front.traces().surface->face_sizes.minCoeff(),
                       front.problem().geometry->size);
}

double damping_to_start_with(const Front &front, const LocalModel &model)
{
  const Settings &settings = front.settings();
  if (!settings.time_step)
    return damping_for(model.theory_step(), front);
  if (has_named_velocity(front.problem(), settings))
    return 1 / std::abs(*settings.time_step * model.scaling().typical_rate);
  return std::max(1 / *settings.time_step - 1, 0.);
}

/// A change of an unknown constant by its own size counts as a move by the depth.
double length_of(const Increment &step, const LocalModel &model, const StepEquations &equations)
{
  double length = model.length_of(step.interface);
  for (std::size_t k = 0; k < equations.parameters.size(); ++k)
    length = std::max(length, equations.depth * std::abs(step.border[static_cast<Index>(k)]) /
                                  equations.parameters[k].scale);
  return length;
}

/// What the linear model expects of a step.
struct Prediction
{
  Values moments;
  /// The nodes whose moments do not count.
  std::map<Index, double> held;
  /// The size of the residual that the step set out from.
  double start = 0;
  /// The move, had the mesh not cut it short.
  Values whole_move;
};

/// Joins the rules of step_size.h and stall_watch.h to a front.
class ImplicitSteps : public PseudoTime
{
public:
  ImplicitSteps(Front &front, const LocalModel &model, const double distance, StallWatch &watch)
      : front(front), model(model), distance(distance), size{damping_to_start_with(front, model)},
        watch(watch)
  {
    watch.note_mesh(largest(front.traces().residual));
    // Until there is a step, this shows what lies ahead.
    const Values way = model.theory_step();
    prediction.whole_move =
        way / std::max(1., largest(way.cwiseQuotient(front.traces().surface->face_sizes)));
  }

  double remaining_movement() override
  {
    const double last_estimate = std::exchange(estimate, largest(model.theory_step()));
    remaining = estimate;
    if (stretch == Stretch::under_way) {
      // The theory knows nothing of constraints, whose gaps a step closes only in part.
      const double unseen =
          trial.damping + trial.reduction + 1 - trial.fraction + trial.length / model.depth();
      remaining = way_left(trial, estimate, last_estimate, model.is_bordered() ? unseen : 0);
      watch.note_estimate(estimate);
    }
    return remaining;
  }

  bool knows_the_way() const override
  {
    return !model.is_bordered() || (stretch == Stretch::under_way && trial.is_solved);
  }

  bool is_blocked() const override { return trial.is_cut_short && trial.fraction < blocked_share; }

  bool mends_fields() const override { return trusts_multigrid; }

  void check_progress() override
  {
    if (watch.has_stalled())
      throw reason_to_give_up();
  }

  Increment step() override
  {
    const double domain = front.problem().geometry->size;
    const bool is_first_try = stretch != Stretch::under_way && size.longest == INFINITY;
    if (stretch != Stretch::under_way) {
      const std::optional<Values> move =
          is_first_try && !watch.is_impatient() ? step_of_ends(front, model) : std::nullopt;
      stretch = move ? Stretch::placing_ends : Stretch::first_step;
      if (move) {
        watch.note_attempt(largest(*move) / domain);
        trial = {};
        std::optional<Values> unbent;
        return shortened({{}, *move, {}}, largest(*move), unbent);
      }
    }
    watch.note_attempt(remaining / domain);
    return implicit_step(model.scaling().is_sign_doubtful && !watch.is_impatient(), is_first_try);
  }

  bool accepts_step() override
  {
    if (stretch == Stretch::placing_ends) {
      size.damping = damping_to_start_with(front, model);
      return true;
    }
    measure_trial();
    // Across a thin cell, the small error of a rough solve is a large one in the flux.
    if (!is_acceptable(trial, distance) && solves_roughly()) {
      front.solve(model.accuracy_for(distance));
      measure_trial();
      trusts_multigrid = !is_acceptable(trial, distance);
    }
    loosest_reduction = loosest_reduction_after(trial);
    if (!is_acceptable(trial, distance)) {
      obstacle.reset();
      // Only inexact solves can spoil so short a step, and a shorter one would not help.
      if (solves_roughly() &&
          trial.length < linear_share_of_cell * front.traces().surface->face_sizes.minCoeff())
        trusts_multigrid = false;
      else
        size = after_refusal(size, trial);
      return false;
    }
    size = after_acceptance(size, trial);
    stretch = Stretch::under_way;
    watch.note_acceptance(trial.is_cut_short && trial.is_with_the_velocity);
    if (!trial.is_with_the_velocity)
      watch.note_step_back(trial.gain * prediction.start);
    return true;
  }

  void note_failure(const Failure &failure) override
  {
    obstacle = failure;
    if (failure.status == Status::tangled && trial.is_with_the_velocity)
      watch.note_collision();
    size = after_refusal(size, trial);
  }

private:
  enum class Stretch { first_step, placing_ends, under_way };

  double size_of(const Values &moments) const
  {
    return model.norm(model.free_part(moments, prediction.held));
  }

  bool solves_roughly() const { return trusts_multigrid && front.physics().uses_multigrid(); }

  void measure_trial()
  {
    const Values moments = front.traces().all_moments();
    AssertDimension(moments.size(), prediction.moments.size());
    trial.misfit = size_of(moments - prediction.moments) / prediction.start;
    const double residual = size_of(moments);
    trial.gain = residual / prediction.start;
    trial.share_of_best = residual / watch.best_step_back();
  }

  /// A bent step would miss what constraints ask for.
  std::optional<Values> bent_form_of(const Values &move) const
  {
    return model.is_bordered() ? std::nullopt : front.motion().bent(move);
  }

  /// To the limit on its length, and to what the mesh allows of it, straight or `bent`.
  Increment shortened(Increment step, const double length, std::optional<Values> &bent)
  {
    trial.fraction = length > size.longest ? size.longest / length : 1;
    prediction.whole_move = trial.fraction * step.interface.head(front.motion().mesh.n_nodes());
    double safe = front.safe_fraction(prediction.whole_move);
    if (bent) {
      // In layers and shells, the gaps are all that limits a step.
      const double safe_if_bent =
          front.problem().geometry->is_layered ? 1 : front.safe_fraction(*bent);
      *bent *= safe_if_bent;
      if (safe_if_bent > safe)
        safe = safe_if_bent;
      else
        bent.reset();
    }
    trial.is_cut_short = bent || safe < 1;
    if (trial.is_cut_short)
      note_fallback(Fallback::step_cut_short);
    trial.fraction *= safe;
    trial.length = trial.fraction * length;
    for (Values *part : {&step.fields, &step.interface, &step.border})
      *part *= trial.fraction;
    return step;
  }

  /// Where the theory gives no direction, the step is Newton's for V_n.
  Increment implicit_step(const bool is_undirected, const bool is_first_try)
  {
    StepEquations equations = model.equations();
    if (is_undirected) {
      note_fallback(Fallback::step_without_theory);
      size.damping = 0;
    }
    // The moments of a small interface also vanish as it shrinks to a point.
    equations.diagonal =
        is_undirected ? -model.change_by_stretching() : -model.misleading_stretching();
    const double wave = std::min(model.depth(), front.traces().surface->face_sizes.mean());
    equations.damping = size.damping;
    const double loosest = knows_the_way() ? loosest_reduction : usual_reduction;
    equations.reduction =
        linear_reduction(remaining, distance, wave, trusts_multigrid ? loosest : least_reduction);

    LinearStep solved = front.solve_linearized(equations);
    // The first damping rests on the theory's way. A step that is far longer, and would leap to a
    // wall, comes from a nearly singular system. A film that it thins has a small residual too, so
    // the step would stand.
    if (const double needed = damping_for(solved.change.interface, front);
        is_first_try && !is_undirected && !front.settings().time_step &&
        is_far_too_little(size.damping, needed) && bent_form_of(solved.change.interface)) {
      equations.damping = size.damping = needed;
      solved = front.solve_linearized(equations);
    }
    trial.damping = equations.damping;
    trial.reduction = equations.reduction;
    trial.is_solved = solved.is_converged;
    const double length = length_of(solved.change, model, equations);
    std::optional<Values> bent =
        bent_form_of(std::min(1., size.longest / length) * solved.change.interface);
    Increment step = shortened(std::move(solved.change), length, bent);
    predict(step.interface, equations);
    trial.is_with_the_velocity |= is_undirected;
    if (bent) {
      // The fields move with the mesh, and the next solve mends them.
      step.fields.setZero();
      step.interface = *bent;
      trial.length = largest(*bent);
    }
    return step;
  }

  void predict(const Values &move, const StepEquations &equations)
  {
    prediction.held = equations.targets;
    const Values moments = model.free_part(front.traces().all_moments(), prediction.held);
    prediction.moments = (1 - trial.fraction) * moments - trial.damping * (equations.metric * move);
    if (equations.diagonal.size() > 0)
      prediction.moments -= equations.diagonal.cwiseProduct(move);

    // Ends and constraints ask for a step even where the velocity does not.
    double asked = model.is_bordered() ? trial.length : 0;
    for (const auto &[node, target] : prediction.held)
      asked = model.is_bordered() ? asked : std::max(asked, std::abs(move[node]));
    const double residual = model.norm(moments);
    prediction.start = std::max(residual, wanted_misfit * asked);
    trial.is_with_the_velocity = model.is_with(moments, move) || prediction.start > residual;
  }

  Failure reason_to_give_up()
  {
    const std::string wall = watch.is_pressing() ? front.obstacle_ahead(prediction.whole_move) : "";
    Failure failure = stalled(remaining / front.problem().geometry->size);
    if (!wall.empty())
      failure = Failure(Status::tangled, wall);
    else if (obstacle)
      failure = *obstacle;

    // A cause without a full stop has no remedy yet.
    std::string message = failure.what();
    const std::string &remeshing_error = model.remeshing_error();
    // The evidence: sound steps have followed the velocity to a wall, or as far as any mesh goes.
    const bool is_driven = watch.is_pressing() && failure.status == Status::tangled &&
                           (!wall.empty() || remeshing_error.empty());
    if (message.back() != '.')
      message += is_driven ? ", and the velocity keeps driving it there. There may be no steady "
                             "interface inside the domain: check the data, or enlarge the domain."
                           : ". The iteration failed: start nearer to the solution, or use a finer "
                             "mesh.";
    if (!remeshing_error.empty())
      message += " The sides could not be meshed anew (" + remeshing_error + ").";
    return {failure.status, message};
  }

  Front &front;
  const LocalModel &model;
  const double distance;

  Stretch stretch = Stretch::first_step;
  StepSize size;
  StallWatch &watch;
  Trial trial;
  Prediction prediction;
  /// The theory's way to go, and the best guess.
  double estimate = 0, remaining = 0;
  double loosest_reduction = most_reduction;
  /// Whether its residuals have been a fair measure of the error.
  bool trusts_multigrid = true;
  /// Why the last step that was taken back has failed, if it has.
  std::optional<Failure> obstacle;
};
} // namespace

Failure stalled(const double relative_movement)
{
  return {Status::stalled,
          "the iteration failed: it makes no progress, with the remaining movement at about " +
              scientific(relative_movement, 1) + ". " +
              (relative_movement < rounding_range
                   ? "Rounding errors may allow no better: raise Iteration/Tolerance."
                   : "Try another initial interface or a finer mesh, sweep from an easier value of "
                     "a constant, or check the data with \"steadyfront analyze\".")};
}

std::unique_ptr<PseudoTime> implicit_steps(Front &front, const LocalModel &model,
                                           const double distance, StallWatch &watch)
{
  return std::make_unique<ImplicitSteps>(front, model, distance, watch);
}
} // namespace steadyfront
