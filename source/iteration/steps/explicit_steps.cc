#include "base/text.h"
#include "iteration/ends.h"
#include "iteration/steps/pseudo_time.h"
#include "iteration/theory/velocity.h"

namespace steadyfront
{
namespace
{
/// An end that the wall's data place closes this share of its gap in each step.
constexpr double end_share = 0.2;
/// So many steps without a new least one show an oscillation or the rounding error, and so does
/// growth by this factor.
constexpr unsigned explicit_patience = 100;
constexpr double blow_up = 100;

Failure unstable(const std::string &symptom, const double time_step, const double fastest_rate)
{
  return {
      Status::unstable,
      "the iteration is unstable: " + symptom + ". " +
          (time_step * fastest_rate > 0
               ? "This velocity moves the interface away from its steady place: negate it, or set "
               : "The time step " + number(time_step) +
                     " is too large for this velocity on this mesh: lower it, or set ") +
          "Iteration/Time step = auto."};
}

class ExplicitSteps : public PseudoTime
{
public:
  ExplicitSteps(Front &front, const LocalModel &model)
      : front(front), model(model), time_step(*front.settings().time_step),
        is_scaled(!has_named_velocity(front.problem(), front.settings()))
  {
    if (!front.motion().mesh.junctions.empty() || front.state().interface_fields.size() > 0)
      throw InputError("the paper's explicit steps cannot move a junction or solve for a field of "
                       "the interface. Set Iteration/Time step = auto.");
    if (model.is_bordered())
      throw InputError("the paper's explicit steps cannot meet constraints or keep a volume. Set "
                       "Iteration/Time step = auto.");
  }

  double remaining_movement() override
  {
    const Values newton = model.theory_step(), last = next;
    next = time_step *
           (is_scaled ? newton : front.traces().residual.cwiseQuotient(front.guide_cosines()));
    for (const auto &[node, target] : Ends(front.problem(), front.motion(), front.traces()).targets)
      next[node] = end_share * newton[node];
    ratio = last.size() > 0 && !last.isZero(0) ? next.dot(last) / last.squaredNorm() : 0;
    return remaining = std::max(largest(newton), ratio < 1 ? largest(next) / (1 - ratio) : 0.);
  }

  Increment step() override
  {
    since_least = next.norm() < 0.99 * least ? 0 : since_least + 1;
    least = since_least == 0 ? next.norm() : least;
    if (const double relative = remaining / front.problem().geometry->size;
        since_least > explicit_patience && relative < 1e-11)
      throw stalled(relative);
    if (ratio < -0.5 && (next.norm() > blow_up * least || since_least > explicit_patience))
      throw unstable("the interface oscillates, and the residual does not fall", time_step, -1);
    return {{}, next, {}};
  }

  bool accepts_step() override { return true; }

  void note_failure(const Failure &failure) override
  {
    const double rate = is_scaled ? -1 : model.scaling().fastest_rate;
    if (failure.status != Status::tangled)
      throw failure;
    if (ratio < 0 || rate > 0 || time_step * rate < -2)
      throw unstable(failure.what(), time_step, rate);
    throw Failure(Status::tangled,
                  std::string(failure.what()) +
                      ". The iteration failed: lower Iteration/Time step, or set it to auto.");
  }

private:
  Front &front;
  const LocalModel &model;
  const double time_step;
  /// Whether the time step multiplies the theory's step instead of the velocity.
  const bool is_scaled;
  Values next;
  /// Of this step to the last.
  double ratio = 0;
  double remaining = 0, least = INFINITY;
  unsigned since_least = 0;
};
} // namespace

std::unique_ptr<PseudoTime> explicit_steps(Front &front, const LocalModel &model)
{
  return std::make_unique<ExplicitSteps>(front, model);
}
} // namespace steadyfront
