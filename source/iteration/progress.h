#pragma once

#include "base/timing.h"
#include "iteration/front.h"

#include <steadyfront/error.h>

namespace steadyfront
{
struct Outcome;

/// Counts the steps of a run, and tells whoever is watching.
class Progress
{
public:
  virtual ~Progress() = default;

  /// What was chosen, and why.
  virtual void note(const std::string & /*text*/) {}

  /// Is called on all ranks after each solve that moved the iteration on, or was undone.
  /// It may throw Interruption.
  virtual void observe(const Step & /*step*/, const Front & /*front*/) {}

  /// The interface is steady, and its error is about to be estimated.
  virtual void note_convergence(const Outcome & /*outcome*/) {}

  void record(const Front &front, const double movement, const bool undone = false)
  {
    history.push_back({static_cast<unsigned>(history.size()), front.n_unknowns(),
                       front.traces().residual.cwiseAbs().maxCoeff(),
                       movement / front.problem().geometry->size, front.linear_iterations(),
                       clock.seconds(), undone});
    observe(history.back(), front);
  }

  /// The first solve is step 0.
  unsigned n_steps() const { return history.empty() ? 0 : history.back().number; }

  std::vector<Step> history;

private:
  Stopwatch clock;
};

/// Stops a run from outside.
class Interruption : public Error
{
public:
  Interruption() : Error("the run was interrupted. Set Resume computation = true to continue it.")
  {
  }
};
} // namespace steadyfront
