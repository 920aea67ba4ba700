#pragma once

#include "iteration/front.h"
#include "iteration/theory/freezing.h"

namespace steadyfront
{
/// The discrete problem's own growth rates, measured by moving the interface a little and solving.
class GrowthMeter
{
public:
  /// The front must be solved with the velocity in question. It is left as it was. Only one part
  /// moves, and its junctions do not.
  GrowthMeter(Front &front, unsigned part);

  struct Wave
  {
    double wave_number;
    /// Real parts of λ.
    double predicted, measured;
  };

  /// For an eigenfunction of the interface's Laplacian with about this wave number.
  Wave wave_near(double wave_number);

  /// The largest explicit step that lets no decaying mode grow, if V_n is multiplied by `sign`.
  /// Empty if the fastest rates do not converge.
  std::optional<double> largest_stable_step(double sign);

private:
  /// The change of V_n for each unit of this normal displacement.
  Values response(const Values &displacement);

  Front &front;
  const FrozenInterface frozen;
  /// Nodes that the velocity does not move.
  std::vector<Index> held;
};

/// The largest real part among the slowest rates of the front's velocity. The modes keep the ends'
/// targets, the conserved volume and the constraints. Throws Failure if they do not converge.
double leading_growth_rate(Front &front);
} // namespace steadyfront
