#include "iteration/steps/step_size.h"

#include <algorithm>

namespace steadyfront
{
namespace
{
/// The first step moves the interface by about this share of the domain at most.
constexpr double first_move = 0.2;

/// As a share of the smallest cell.
constexpr double short_way = 0.3;

/// Δt changes by no more than these factors from one step to the next.
constexpr double least_growth = 0.25, most_growth = 100;

/// A σ below this gives all but Newton's step, so a retreat starts from here.
constexpr double noticeable_damping = 0.03;

/// A step against the velocity leads to an unstable interface, or nowhere. It is kept only if it
/// lowers the residual by this factor.
constexpr double gain_against_the_velocity = 0.6;

/// It must also do better than all such steps before it, or else gain as much as Newton's method
/// does near a root. Just past a fold they would undo the velocity's work for ever.
constexpr double gain_near_a_root = 0.1;

/// Only a step that lowers the residual by the first factor shows how far is left. None counts as
/// worse than the second.
constexpr double convincing_gain = 0.5, poorest_gain = 0.9;

/// The linearised problem is solved to this share of the error that the step will leave anyway.
constexpr double linear_share = 0.3;

double retreated(const double damping)
{
  return damping / least_growth + noticeable_damping;
}
} // namespace

double first_damping(const double way, const double cell, const double domain)
{
  // A way that is short beside the cells needs no caution, which would hold back short waves.
  return way / (first_move * domain) * std::min(way / (short_way * cell), 1.);
}

bool is_far_too_little(const double damping, const double needed)
{
  return needed > retreated(retreated(damping));
}

bool is_acceptable(const Trial &trial, const double distance)
{
  if (trial.length <= distance)
    return true;
  const bool gains_little = trial.fraction == 1 && trial.gain > gain_against_the_velocity,
             goes_round = trial.share_of_best > 1 && trial.gain > gain_near_a_root;
  const bool leads_astray = !trial.is_with_the_velocity && (gains_little || goes_round);
  return trial.misfit < 1 && !leads_astray;
}

StepSize after_acceptance(const StepSize size, const Trial &trial)
{
  const double growth =
      std::clamp(wanted_misfit * trial.fraction / trial.misfit, least_growth, most_growth);
  // Without the second, it would swing between a step that is too long and one that is too short.
  double damping =
      std::max(trial.damping / growth, std::sqrt(size.refused_damping * trial.damping));
  if (trial.is_cut_short && !trial.is_with_the_velocity)
    damping = retreated(trial.damping);
  return {damping, size.longest / least_growth, 0};
}

StepSize after_refusal(const StepSize size, const Trial &trial)
{
  return {retreated(size.damping), trial.length > 0 ? trial.length / 2 : size.longest,
          size.damping};
}

double way_left(const Trial &trial, const double estimate, const double last_estimate,
                const double unseen)
{
  // The last step shows how far a residual is from its root better than the theory does.
  const double ratio = std::min(
      std::max(trial.gain, estimate / std::max(last_estimate, trial.length)), poorest_gain);
  const double way = trial.length * (ratio / (1 - ratio) + unseen);
  // A step that was held back, or gained little, is short for other reasons than being near.
  const bool is_telling =
      trial.fraction == 1 && !trial.is_cut_short && trial.is_solved && !(ratio > convincing_gain);
  return is_telling ? way : std::max(way, estimate);
}

double linear_reduction(const double remaining, const double distance, const double wave,
                        const double loosest)
{
  // Newton's method leaves the square of the step, over the length of its shortest waves.
  const double left_anyway = std::min(linear_share * remaining / wave, usual_reduction);
  return std::clamp(std::max(linear_share * distance / remaining, left_anyway), least_reduction,
                    loosest);
}

double loosest_reduction_after(const Trial &trial)
{
  return std::max(usual_reduction, most_reduction * std::min(1., trial.reduction / trial.misfit));
}
} // namespace steadyfront
