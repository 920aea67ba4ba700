#include "base/text.h"
#include "iteration/pseudo_time.h"
#include "iteration/theory/velocity.h"

namespace steadyfront
{
namespace
{
/// The first step moves the interface by about this share of the domain at most.
constexpr double first_move = 0.2;

/// As a share of the smallest cell.
constexpr double short_way = 0.3;
/// Steps grow until the linear model misses by this share of the residual.
constexpr double wanted_misfit = 0.3;
/// Δt changes by no more than these factors from one step to the next.
constexpr double least_growth = 0.25, most_growth = 100;
/// A σ below this gives all but Newton's step, so a retreat starts from here.
constexpr double noticeable_damping = 0.03;
/// A step against the velocity leads to an unstable interface, or nowhere. It is kept only if it
/// lowers the residual by this factor.
constexpr double gain_against_the_flow = 0.6;
/// Only a step that lowers the residual by this factor shows how far is left.
constexpr double convincing_gain = 0.5;
/// The linearised problem is solved to this share of the error that the step will leave anyway,
/// within these bounds.
constexpr double linear_share = 0.3, least_reduction = 1e-5, usual_reduction = 1e-3,
                 most_reduction = 0.1;
/// An end is near its target within this share of its cell, and draws the interface along over this
/// many smoothing lengths.
constexpr double near_target = 0.1, end_reach = 4;
/// A step that is cut to less than this share calls for a new mesh.
constexpr double blocked_share = 0.15;
/// The iteration has failed after so many steps that have not halved the residual. One that the
/// mesh cut short counts less, since a long way needs many.
constexpr double patience = 30, weight_of_travel = 0.25;
/// Below this share of the domain, Newton's method gains digits in each step unless it has met the
/// rounding error.
constexpr double rounding_range = 1e-7, weight_at_rounding = 8;

class ImplicitSteps : public PseudoTime
{
public:
  ImplicitSteps(Front &front, const LocalModel &model, const double distance)
      : front(front), model(model), distance(distance), size(front.problem().geometry->size)
  {
    start();
  }

  void start()
  {
    const Settings &settings = front.settings();
    // A way that is short beside the cells needs no caution, which would hold back short waves.
    const double way = largest(model.theory_step()),
                 cell = front.traces().surface->face_sizes.minCoeff();
    if (!settings.time_step)
      damping = way / (first_move * size) * std::min(way / (short_way * cell), 1.);
    else if (named_velocity(settings.velocity, front.problem().equations(), "the velocity"))
      damping = 1 / std::abs(*settings.time_step * model.scaling().typical_rate);
    else
      damping = std::max(1 / *settings.time_step - 1, 0.);
  }

  double remaining_movement() override
  {
    const double last_estimate = std::exchange(estimate, largest(model.theory_step()));
    if (!has_moved)
      return remaining = estimate;
    // The last step shows how far a residual is from its root better than the theory does.
    const double ratio = std::min(std::max(gain, estimate / std::max(last_estimate, length)), 0.9);
    const double unseen =
        model.is_bordered() ? step_damping + 1 - fraction + length / model.depth() : 0;
    remaining = length * (ratio / (1 - ratio) + unseen);
    if (estimate < 0.5 * least_estimate) {
      least_estimate = estimate;
      idle = 0;
    }
    // A step that was held back, or gained little, is short for other reasons than being near.
    return remaining =
               fraction < 1 || ratio > convincing_gain ? std::max(remaining, estimate) : remaining;
  }

  bool knows_the_way() const override { return has_moved || !model.is_bordered(); }

  bool is_blocked() const override { return is_cut_short && fraction < blocked_share; }

  Increment step() override
  {
    if (std::optional<Increment> step = has_moved ? std::nullopt : place_ends())
      return *step;
    if ((is_final = idle > patience))
      throw give_up();
    idle += remaining < rounding_range * size ? weight_at_rounding : 1;
    StepEquations equations = model.equations();
    const bool has_no_flow = model.scaling().is_sign_doubtful && longest == INFINITY;
    step_damping = equations.damping = damping = has_no_flow ? 0 : damping;
    if (has_no_flow) // The moments of a small interface also vanish as it shrinks to a point.
      equations.diagonal = -model.change_by_stretching();
    // Newton's method leaves the square of the step, over the length of its shortest waves.
    const double wave = std::min(model.depth(), front.traces().surface->face_sizes.mean());
    equations.reduction =
        std::clamp(std::max(linear_share * distance / remaining,
                            std::min(linear_share * remaining / wave, usual_reduction)),
                   least_reduction, knows_the_way() ? loosest_reduction : least_reduction);
    reduction = equations.reduction;
    held = equations.targets();
    Increment step = front.solve_linearized(equations);

    double whole = largest(step.interface);
    for (std::size_t k = 0; k < equations.parameters.size(); ++k)
      whole = std::max(whole, model.depth() * std::abs(step.border[static_cast<Index>(k)]) /
                                  equations.parameters[k].scale);
    fraction = whole > longest ? longest / whole : 1;
    const double safe = front.safe_fraction(fraction * step.interface);
    is_cut_short = safe < 1;
    blocked_step = fraction * step.interface;
    fraction *= safe;
    length = fraction * whole;
    for (Values *part : {&step.fields, &step.interface, &step.border})
      *part *= fraction;

    const Values moments = model.free_part(front.traces().moments, held);
    predicted = (1 - fraction) * moments - damping * (equations.metric * step.interface);
    if (has_no_flow)
      predicted -= equations.diagonal.cwiseProduct(step.interface);
    // Ends and constraints ask for a step even where the velocity does not.
    double asked = model.is_bordered() ? length : 0;
    for (const auto &[node, target] : held)
      asked = std::max(asked, std::abs(step.interface[node]));
    before = std::max(model.norm(moments), wanted_misfit * asked);
    is_with_the_flow = has_no_flow ||
                       model.scaling().typical_rate * moments.dot(step.interface) <= 0 ||
                       before > model.norm(moments);
    return step;
  }

  bool accepts_step() override
  {
    if (std::exchange(is_placing, false)) {
      start();
      return true;
    }
    const Values &moments = front.traces().moments;
    const double misfit = model.norm(model.free_part(moments - predicted, held)) / before;
    gain = model.norm(model.free_part(moments, held)) / before;
    // GMRES sees its error only through the preconditioner, which may understate it.
    loosest_reduction =
        std::max(usual_reduction, most_reduction * std::min(1., reduction / misfit));

    if (length > distance &&
        (!(misfit < 1) || (!is_with_the_flow && fraction == 1 && gain > gain_against_the_flow))) {
      obstacle.reset();
      retreat();
      return false;
    }
    damping /= std::clamp(wanted_misfit * fraction / misfit, least_growth, most_growth);
    // Or it would swing between a step that is too long and one that is too short.
    damping = std::max(damping, std::sqrt(std::exchange(refused_damping, 0) * step_damping));
    if (is_cut_short) // The Δt that would have gone as far.
      damping = is_with_the_flow ? damping : 4 * step_damping + noticeable_damping;
    longest *= 4;
    has_moved = true;
    is_pressing = is_cut_short && is_with_the_flow;
    idle -= is_pressing ? 1 - weight_of_travel : 0;
    return true;
  }

  void note_failure(const Failure &failure) override
  {
    if (is_final)
      throw failure;
    obstacle = failure;
    if (failure.status == "tangled" && is_pressing && is_with_the_flow && ++n_collisions == 3)
      throw give_up();
    retreat();
  }

private:
  /// Until the ends are where the wall's data want them, the fluxes there are singular and say
  /// little. So they go first, and draw the interface along as a stretched membrane.
  std::optional<Increment> place_ends()
  {
    const Surface &surface = *front.traces().surface;
    const double reach = end_reach * model.scaling().smoothing_length;
    SparseMatrix membrane = surface.mass + reach * reach * surface.stiffness();
    Values pull = Values::Zero(membrane.rows());
    bool is_far = false;
    for (const auto &[node, target] : model.equations().targets()) {
      const double gap = target - front.motion().displacement()[node];
      is_far |= std::abs(gap) > near_target * surface.face_sizes[node];
      pull[node] = (membrane.coeffRef(node, node) *= 1e12) * gap * front.guide_cosines()[node];
    }
    if (!is_far || longest < INFINITY || idle > patience / 2) {
      is_placing = false;
      return std::nullopt;
    }
    const Values step = SymmetricSolver(membrane).solve(pull).cwiseQuotient(front.guide_cosines());
    fraction = front.safe_fraction(step);
    length = fraction * largest(step);
    is_cut_short = fraction < 1;
    is_placing = true;
    ++idle;
    return Increment{{}, fraction * step, {}};
  }

  void retreat()
  {
    refused_damping = damping;
    damping = damping / least_growth + noticeable_damping;
    longest = length > 0 ? length / 2 : longest;
  }

  Failure give_up()
  {
    const std::string wall = is_pressing ? front.obstacle_ahead(blocked_step) : "";
    if (!wall.empty())
      obstacle = Failure("tangled", wall);
    if (!obstacle)
      return stalled(remaining / size);
    std::string cause = obstacle->what();
    if (cause.back() == '.')
      return *obstacle;
    // The evidence: sound steps have followed the velocity as far as the mesh could go.
    return {
        obstacle->status,
        cause +
            (is_pressing && obstacle->status == "tangled"
                 ? ", and the velocity keeps driving it there. There may be no steady interface "
                   "inside the domain: check the data, or enlarge the domain."
                 : ". The iteration failed: start nearer to the solution, or use a finer mesh.")};
  }

  Front &front;
  const LocalModel &model;
  const double distance, size;
  /// σ, and a limit on the next step after one was taken back.
  double damping = 0, longest = INFINITY;
  /// The theory's step, the least that it has been, and the best guess.
  double estimate = 0, least_estimate = INFINITY, remaining = 0;
  double idle = 0, refused_damping = 0, loosest_reduction = most_reduction;
  unsigned n_collisions = 0;
  bool has_moved = false, is_placing = false, is_pressing = false, is_final = false;
  std::optional<Failure> obstacle;

  // Of the last step.
  std::map<Index, double> held;
  Values predicted, blocked_step;
  double step_damping = 0, fraction = 1, length = 0, before = 0, gain = 1, reduction = 1;
  bool is_cut_short = false, is_with_the_flow = true;
};
} // namespace

Failure stalled(const double relative_movement)
{
  return {"stalled",
          "the iteration failed: it makes no progress, with the remaining movement at about " +
              scientific(relative_movement, 1) + ". " +
              (relative_movement < rounding_range
                   ? "Rounding errors may allow no better: raise Iteration/Tolerance."
                   : "Try another initial interface or a finer mesh, sweep from an easier value of "
                     "a constant, or check the data with \"steadyfront analyze\".")};
}

std::unique_ptr<PseudoTime> implicit_steps(Front &front, const LocalModel &model,
                                           const double distance)
{
  return std::make_unique<ImplicitSteps>(front, model, distance);
}
} // namespace steadyfront
