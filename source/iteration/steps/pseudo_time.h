#pragma once

#include "iteration/local_model.h"
#include "iteration/steps/stall_watch.h"

namespace steadyfront
{
/// Turns the residual velocity into moves of the interface. It throws Failure when it gives up.
class PseudoTime
{
public:
  virtual ~PseudoTime() = default;

  /// An estimate of the way left to the steady interface. It is asked once at each place.
  virtual double remaining_movement() = 0;
  /// False while that estimate leaves something out.
  virtual bool knows_the_way() const { return true; }

  /// Whether the mesh has let the last step go only a small part of its way.
  virtual bool is_blocked() const { return false; }

  /// Whether the next step will mend what a rough solve leaves of the fields.
  virtual bool mends_fields() const { return false; }

  /// Throws Failure if it is time to give up.
  virtual void check_progress() {}

  virtual Increment step() = 0;

  /// Judges the step by the solve that followed it, which it may take further.
  virtual bool accepts_step() = 0;
  /// The step or that solve has failed, and the front is back where it was.
  virtual void note_failure(const Failure &failure) = 0;
};

/// Linearly implicit Euler steps, which grow into Newton's. They aim at this distance.
std::unique_ptr<PseudoTime> implicit_steps(Front &front, const LocalModel &model, double distance,
                                           StallWatch &watch);

/// The paper's algorithm.
std::unique_ptr<PseudoTime> explicit_steps(Front &front, const LocalModel &model);

/// For an iteration that makes no progress, with this much left relative to the domain.
Failure stalled(double relative_movement);
} // namespace steadyfront
