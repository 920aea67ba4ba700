#pragma once

#include "discretization/state.h"
#include "discretization/ties.h"

namespace steadyfront
{
/// F, R, C and the targets of a step, or their derivatives.
struct StepResiduals
{
  Values fields, moments, constraints;
  std::map<Index, double> targets;
};

/// A number that a step may change besides the interface.
struct Parameter
{
  /// Its usual size.
  double scale;
  /// The message if it changes nothing.
  std::string if_idle;
  /// Unless it is an unknown constant: the problem after it has changed by the argument.
  std::function<Problem(double)> changed_problem = nullptr;
  /// Or else the derivatives by it, if it changes more than the formulas.
  std::optional<StepResiduals> slopes = std::nullopt;
};

/// One linearly implicit step:
///
///     [ F_u  F_η            F_c    ] [δu]     [F]
///     [ R_u  R_η + σ S      R_c  G ] [δη] = - [R]
///     [ C_u  C_η            C_c    ] [δc]     [C]
///     [      L_η            L_c    ] [ μ]     [l]
///
/// η has the nodes' displacements, and then each field of the interface. So have R and all vectors
/// and matrices here, but L.
struct StepEquations
{
  /// S, with the sign and the size of λ for long waves, and σ, which stands for 1/Δt.
  SparseMatrix metric;
  double damping = 0;
  /// Unless it is empty, the preconditioner has this on top of σ S, where that alone would leave it
  /// singular.
  SparseMatrix regularization;
  /// Is added to the diagonal of R's derivative, unless it is empty.
  Values diagonal;

  /// The values that ends must reach. These equations replace those nodes' moments, as ties do.
  std::map<Index, double> targets;
  Ties ties;
  /// The usual size of each entry of the interface's fields.
  Values field_sizes;
  /// The same for a problem and traces that differ in their constants.
  std::function<std::map<Index, double>(const Problem &, const Traces &)> targets_for;

  /// The unknown constants come first.
  std::vector<Parameter> parameters;
  /// C, and the messages if nothing changes one of them.
  std::function<Values(const Traces &)> constraints;
  std::vector<std::string> if_unaffected;
  /// G: moments that take up what a conservation law or a symmetry leaves over.
  Matrix multipliers;
  /// What they take up of R as it is, unless it is empty. With that left out, μ shrinks with the
  /// step.
  Values taken_up;
  /// L and l.
  Matrix rows;
  Values row_values;
  /// Leaves out F, R, C and the ends' gaps, for the tangent of a branch.
  bool is_homogeneous = false;
  /// These then stand in place of -R with the ends' gaps, and of -C, unless they are empty.
  Values forcing, constraint_forcing;

  /// The theory's inverse of R's total derivative plus σ S, for a given σ. It preconditions large
  /// problems.
  std::function<Values(const Values &, double)> theory;
  /// The length on which the fields vary across the interface, and the thickness of its cells.
  double depth = 1, thickness = 1;
  /// By how much the solve must lower its error.
  double reduction = 1e-6;
};

/// A change of all unknowns, or the residuals of their equations. `interface` is η.
struct Increment
{
  Values fields, interface, border;
};

struct LinearStep
{
  Increment change;
  unsigned iterations = 0;
  /// Whether GMRES has reached the reduction. A caller that does not judge the step by its result
  /// must look at this.
  bool is_converged = false;
};

/// Solves StepEquations at one state by GMRES. Products are one-sided differences of the residuals,
/// so they hold for any mesh motion. Ends and constraints close the share 1/(1 + σ) of their gaps.
///
/// A derived class has the residuals and the preconditioner. It calls start_from() once.
class StepSolver
{
public:
  StepSolver(const StepSolver &) = delete;
  StepSolver &operator=(const StepSolver &) = delete;
  /// Puts the motion back where it stood.
  virtual ~StepSolver();

  LinearStep run(unsigned max_iterations);

protected:
  /// Differences move the nodes by at least `least_probe` of their cells.
  StepSolver(const Problem &problem, MeshMotion &motion, const StepEquations &equations,
             const State &state, const Traces &traces, const Distribution &distribution,
             const Values &field_scales, double least_probe);

  void start_from(Residuals residuals, const Traces &traces);

  /// `which` is the problem, or one that differs from it in a parameter.
  virtual StateResidual::Evaluation evaluate(const Problem &which, State other,
                                             bool with_traces) = 0;

  /// Inverts the system without its border, roughly.
  virtual void precondition(Values &fields, Values &interface) const = 0;

  /// The theory's step for these moments, of which the fields' change explains `of_fields`.
  Values theory_step(const Values &interface, const Values &of_fields) const;

  const Problem &problem;
  MeshMotion &motion;
  const StepEquations &equations;
  const State &state;
  const Distribution &distribution;
  const Values &field_scales, &displacement;
  const std::map<Index, double> &targets;
  /// The size of the cells at each node, and η.
  const Values lengths, position;
  /// Over which the equations are nearly linear in η, and the share of it by which differences
  /// move.
  const Values ranges;
  double probe = 0;
  /// The preconditioner's σ.
  double damping = 0;
  /// Over which the equations are nearly linear in each unknown, if that is less than its scale.
  Values linear_ranges;

private:
  double true_error(const Values &solution, const Values &right);
  Increment zero() const;
  /// Puts the equations of ties and targets in place, for a change `x` of η.
  void hold(Values &moments, const Values &x) const;
  Increment right_hand_side() const;
  Increment difference(const Problem &which, State other, double size);
  Increment parameter_column(Index k, Traces traces);
  Increment multiplier_column(Index k) const;
  Increment product_without_border(Increment x);
  Values border_of_product(const Increment &x);
  Increment product(Increment x);
  Increment preconditioned_without_border(Increment x) const;
  void eliminate_border();
  Increment preconditioned(Increment defect);
  double total_size() const;
  Increment weighed(Increment guess);
  Values tail_scales() const;
  void pack(const Increment &x, Eigen::Ref<Values> vector) const;
  Increment unpacked(const Eigen::Ref<const Values> &vector) const;

  const Index n_parameters, n_border;
  double interface_weight = 1;
  Increment base;
  /// For each unknown of the border: its column, and the preconditioner's answer to that.
  std::vector<Increment> columns, responses;
  Matrix schur;
};
} // namespace steadyfront
