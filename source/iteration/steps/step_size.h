#pragma once

#include <cmath>

// The rules by which implicit steps are sized and judged. They are functions of numbers alone.

namespace steadyfront
{
struct StepSize
{
  /// σ, which stands for 1/Δt. Zero gives Newton's step.
  double damping = 0;
  /// A limit on the step's length, after one was taken back.
  double longest = INFINITY;
  /// The σ of the step before, if that was taken back.
  double refused_damping = 0;
};

/// A step, and what came of it.
struct Trial
{
  double damping = 0;
  /// The share of the linearised problem's answer that was taken, and its length.
  double fraction = 1, length = 0;
  /// Whether the mesh has set that share, or has bent the step.
  bool is_cut_short = false;
  bool is_with_the_velocity = true;
  /// By how much the linearised problem was to lower its error, and whether it did.
  double reduction = 1;
  bool is_solved = true;
  /// As shares of the old residual: the new one, and by how much the linear model has missed it.
  double gain = 1, misfit = 0;
  /// The new residual, as a share of the least that any step against the velocity has left.
  double share_of_best = 0;
};

/// Steps grow until the linear model misses by this share of the residual.
constexpr double wanted_misfit = 0.3;

/// σ for an interface with this far to go, its smallest cell, and the domain's size.
double first_damping(double way, double cell, double domain);

/// Whether two steps would have to be taken back before σ had grown to what is needed.
bool is_far_too_little(double damping, double needed);

/// A step shorter than `distance`, which is the accuracy that is wanted, always stands.
bool is_acceptable(const Trial &trial, double distance);

StepSize after_acceptance(StepSize size, const Trial &trial);
StepSize after_refusal(StepSize size, const Trial &trial);

/// The way that is left after a step. `estimate` is the theory's, which was `last_estimate` before
/// the step. `unseen` is the share of the step that may be left in what the theory does not see.
double way_left(const Trial &trial, double estimate, double last_estimate, double unseen);

/// The loosest that a linearised problem is ever solved, what is usual, and the tightest.
constexpr double most_reduction = 0.1, usual_reduction = 1e-3, least_reduction = 1e-5;

/// How far to solve the linearised problem, with `remaining` to go and `distance` allowed. `wave`
/// is the length of the interface's shortest waves.
double linear_reduction(double remaining, double distance, double wave, double loosest);

/// GMRES sees its error only through the preconditioner, which may understate it. The misfit shows
/// that.
double loosest_reduction_after(const Trial &trial);
} // namespace steadyfront
