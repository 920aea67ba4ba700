#pragma once

#include "iteration/anderson.h"
#include "iteration/progress.h"

namespace steadyfront
{
/// Moves a solved front by its residual velocity until it is steady, on one pair of meshes.
/// On Failure the front is left in its last valid state.
class ResidualVelocityIteration
{
public:
  ResidualVelocityIteration(Front &front, Progress &progress);

  /// Stops when the remaining movement is below `distance`, or has fallen by the factor
  /// `reduction`. A cautious run first rounds off the interface, never steps against the flow, and
  /// takes half steps.
  void run(double distance, double reduction, bool is_cautious);

  /// Records the front as it stands, and takes no step.
  void record_only();

  const StepScaling &scaling() const { return *step_scaling; }

private:
  void refresh_scaling();
  Values newton_step(const Values &residual) const;
  Values plain_step(const Values &residual) const;
  void check_steps_left() const;
  bool measure_scaling();
  void run_explicit(double distance);
  Values rounded(const Values &step, double length) const;
  void approach_smoothly(double distance);
  void run_guarded(double distance, double reduction, bool is_cautious);
  bool take_guarded_step(const Values &step, const Accuracy &accuracy, bool may_undo);
  void follow_the_mesh(const Accuracy &accuracy, bool is_slow);

  Front &front;
  Progress &progress;
  const Settings &settings;
  const bool is_scaled;
  std::optional<StepScaling> step_scaling;
  /// Replaces the theory's scaling where that has failed. Usually empty.
  Matrix measured_scaling;
  unsigned n_measurements = 0;
  /// As they were when the scaling was made.
  Values cosines, scaled_at;
  Anderson anderson;
  double trust_radius = INFINITY;
  /// The plain step from where the front stands.
  Values plain;
};
} // namespace steadyfront
