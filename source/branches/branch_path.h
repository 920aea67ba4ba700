#pragma once

#include "base/failure.h"
#include "branches/sensitivities.h"

#include <steadyfront/sweep.h>

namespace steadyfront
{
/// Beyond this slope, a plane of fixed constant crosses the branch well.
constexpr double steep_slope = 0.2;

/// Newton's method that needs more from a tangent's end is not near the branch.
constexpr int most_corrections = 12;

/// Moves a front along a branch of steady states.
///
/// The branch is a curve of points z: the displacement, then the constant. Both are scaled so that
/// the Euclidean norm weighs a relative change of either alike.
class BranchPath
{
public:
  /// The front stands at this value of the constant. The family and the settings must outlive it.
  BranchPath(Front &front, const ProblemFamily &family, const SweepSettings &settings,
             bool moves_walls, double constant);

  struct Knot
  {
    Values z, tangent;
    Front::Snapshot state;
    /// The tangent, with the fields and the unknown constants.
    Increment slope;
    /// Once they are known.
    std::optional<Stability> modes = std::nullopt;
    /// Whether the mode of wave 0 that is nearest to zero is known to be zero, as at a fold.
    bool is_marginal = false;
  };

  Values position() const;
  double value_at(const double scaled) const { return settings.from + scaled * range; }
  /// The direction in which only the constant changes.
  Values across() const { return Values::Unit(n + 1, n); }

  void go_to(const Knot &knot);

  /// Goes along a knot's tangent, or stays if there is none, and from there finds the steady front
  /// on the plane through `point` with this normal. If it fails, `obstacle` says why.
  bool correct(const Knot *from, const Values &point, const Values &normal);

  /// The steady front as it stands, with the tangent that goes the way of `heading`.
  Knot knot(const Values &heading);

  /// The same place, with a tangent that leaves this branch along a displacement of the normals.
  Knot turned(const Knot &from, const Values &displacement) const;

  /// The same knot, in the coordinates of a new reference mesh if one is due.
  Knot renewed(const Knot &old);

  /// One step of Newton's method from a steady front toward the branch of another resolution. Near
  /// a fold that may have no point at this constant, so the step goes across the tangent instead.
  std::unique_ptr<Front> on_other_branch(const Front &from, const Resolution &resolution,
                                         const Values &tangent) const;

  void solve();
  Failure lost_on_new_mesh() const;

  Front &front;
  LocalModel model;
  /// The place of the constant in z.
  const Index n;
  const double range;
  double constant;
  std::string obstacle = "it turns too sharply";

private:
  Problem problem_at(double value) const;
  void set_constant(double scaled);
  LinearStep solve_linearized(const Values &normal, const std::optional<Values> &point);
  Values in_z(const Increment &step) const;
  void move(const Increment &step, double fraction);

  const ProblemFamily &family;
  const SweepSettings &settings;
  const bool moves_walls;
  const double node_scale;
};
} // namespace steadyfront
