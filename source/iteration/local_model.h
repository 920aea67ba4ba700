#pragma once

#include "discretization/interface_fields.h"
#include "iteration/front.h"
#include "iteration/invariants.h"
#include "iteration/theory/step_scaling.h"

namespace steadyfront
{
/// The values that the ends and the interface's fields must take. See StepEquations.
std::map<Index, double> targets_of(const Problem &problem, const MeshMotion &motion,
                                   const Traces &traces);

/// What is left of the constraints, and then of the equations that keep the amounts.
Values gaps_of(const Invariants &invariants, const Traces &traces);

/// What is known about the residual near where a front stands: the theory's λ, a norm, and the
/// equations of a linearised step.
class LocalModel
{
public:
  explicit LocalModel(Front &front);

  /// Renews the mesh's reference and the theory when the interface has left them behind. Says
  /// whether the displacements have a new meaning.
  bool follow(const Accuracy &accuracy);

  /// After a solve with other walls, or with another first guess.
  void renew_invariants() { invariants.emplace(front); }

  /// The sides meshed anew, if they are worn or have blocked a step and that can be done.
  std::shared_ptr<const Geometry> new_geometry(bool is_blocked);
  /// Why that last failed, or empty.
  const std::string &remeshing_error() const { return remeshing_obstacle; }

  /// Without damping, and without a border of the caller's own.
  StepEquations equations() const;

  /// The theory's Newton step for the displacements, with the ends at their targets.
  Values theory_step() const;

  /// Traces::all_moments() without those of held nodes and of followers, and without what
  /// multipliers would take up.
  Values free_part(const Values &moments, const std::map<Index, double> &held) const;
  /// In the norm of S⁻¹, as a length.
  double norm(const Values &moments) const;
  /// The largest entry of a change of η. A field's own size counts as the depth.
  double length_of(const Values &change) const
  {
    return largest(change.cwiseProduct(units.head(change.size())));
  }
  /// Whether such a change goes the way of the velocity.
  bool is_with(const Values &moments, const Values &change) const;

  /// For each entry of η, how its moment changes with its displacement because the
  /// interface grows, at a fixed residual.
  Values change_by_stretching() const;
  /// The same on the parts where it all but cancels λ or outweighs it, and would make them shrink
  /// to a point.
  Values misleading_stretching() const;

  /// An implicit step mends the fields too, so the solve between two of them may be rough.
  Accuracy accuracy_for(double distance, bool may_be_rough = false) const;
  /// How far the interface may be off, where rounding errors have stopped the last solve short.
  double rounding_distance() const;

  bool is_bordered() const
  {
    return front.constants().size() > 0 || !kept().amounts.empty() ||
           front.state().interface_fields.size() > 0;
  }
  const StepScaling &scaling() const { return *step_scaling; }
  double depth() const { return step_scaling->depth; }

private:
  const Invariants &kept() const { return invariants.value(); }
  void refresh();
  void find_field_sizes();
  Matrix multipliers() const;
  /// How much of each multiplier the moments hold, and what is left of them.
  struct Split
  {
    Values amounts, rest;
  };
  Split multipliers_for(Values moments, const std::map<Index, double> &held) const;
  Ties ties() const;

  /// Moments in the units of a displacement's.
  template <typename Table>
  Table as_lengths(const Table &moments) const
  {
    return units.cwiseQuotient(rates).asDiagonal() * moments;
  }

  Front &front;
  std::optional<Invariants> invariants;
  /// Of each field of the interface.
  Values field_sizes;
  std::optional<StepScaling> step_scaling;

  Values refreshed_at;
  std::string remeshing_obstacle;
  /// For each entry of η: the typical slope of its equation, and the length that a unit of it is.
  Values rates, units;
  /// M + ℓ² K, for the displacements and for each field of the interface.
  SparseMatrix metric;
  std::optional<SymmetricSolver> inverse_metric;
};
} // namespace steadyfront
