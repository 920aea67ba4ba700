#pragma once

#include "discretization/fixed_problem.h"
#include "iteration/contact_points.h"
#include "iteration/step_scaling.h"

#include <steadyfront/plugins.h>

namespace steadyfront
{
/// An interface in one position on one pair of meshes, with the fields that belong to it.
class Front
{
public:
  /// Starts from the geometry's initial interface.
  Front(const Problem &problem, const Settings &settings, const Resolution &resolution,
        SystemCache &cache);

  /// Takes over the interface, the fields and the velocity of a front on other meshes.
  void start_from(const Front &other);

  /// Solves with the first of the settings' velocities that works, unless it has one already.
  void solve_first(const Accuracy &accuracy);

  void use_velocity(const Velocity &new_velocity);
  void use_problem(const Problem &new_problem);

  /// Moves the interface and solves. On Failure, the caller must go back to a snapshot.
  void move_and_solve(const Values &displacement, const Accuracy &accuracy);

  struct Snapshot
  {
    Values displacement, solution;
    Traces traces;
  };
  Snapshot snapshot() const { return {motion->displacement(), fixed.solution, traces}; }
  void return_to(const Snapshot &earlier);

  /// The cosine between each node's guide and the normal.
  Values guide_cosines() const;

  /// What a solve needs if the interface is to be right to `distance`.
  double field_error_for(double distance, const StepScaling *scaling) const;

  bool has_fields() const { return traces.surface != nullptr; }
  void fill(Result &result) const;

  Problem problem;
  const Settings settings;
  FixedProblem fixed;
  std::unique_ptr<MeshMotion> motion;
  Velocity velocity;
  Traces traces;
  unsigned n_solves = 0;

private:
  void solve(const Accuracy &accuracy);

  ContactPoints contacts;
};
} // namespace steadyfront
