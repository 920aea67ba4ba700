#pragma once

#include "discretization/bodies.h"
#include "iteration/conserved_totals.h"
#include "iteration/free_motions.h"

namespace steadyfront
{
/// What the conditions leave open, so that the run must choose it.
class Invariants
{
public:
  /// Throws InputError for inflow that cannot leave, or for a constraint that is one too many.
  explicit Invariants(const Front &front);

  /// The volume of a body that no flow can change, or a conserved total of the interface's fields.
  struct Amount
  {
    /// A body's side and number, or else a place in `totals`.
    std::optional<Side> side;
    Index number;
    double initial;
    /// It is one on the body's outline, or has the total's weights. See StepEquations.
    Values shape;
    /// Otherwise a constraint gives it, or its sum with others, whose shares are then kept.
    bool is_kept = true;
  };

  /// Where the motion stands, which these traces are of.
  Values measure(const Traces &traces) const;
  /// What is left of the equations that keep the amounts.
  Values gaps(const Traces &traces) const { return rows * measure(traces) - goals; }
  Index n_gaps() const { return goals.size(); }
  /// Their derivative by the amounts.
  const Matrix &gap_slopes() const { return rows; }
  bool keeps_any() const;

  /// None follows from the others.
  std::vector<Amount> amounts;
  PerSide<std::optional<Bodies>> sealed;
  std::vector<ConservedTotal> totals;
  std::vector<RigidMotion> free_motions;

private:
  void find_sealed_bodies();
  /// The amounts that this functional measures.
  std::vector<Index> measured_by(const Functional &functional) const;
  /// For each constraint without an unknown constant, the amounts whose sum it gives.
  std::vector<std::vector<Index>> given_sums() const;
  void set_equations();

  const Front &front;
  Matrix rows;
  Values goals;
};
} // namespace steadyfront
