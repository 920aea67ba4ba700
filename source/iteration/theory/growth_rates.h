#pragma once

#include "iteration/front.h"
#include "iteration/theory/freezing.h"

namespace steadyfront
{
/// The discrete problem's own growth rates, measured by moving the interface a little and solving.
class GrowthMeter
{
public:
  /// The front must be solved with the velocity in question. It is left as it was.
  explicit GrowthMeter(Front &front);

  struct Wave
  {
    double wave_number;
    /// Real parts of λ.
    double predicted, measured;
  };

  /// For an eigenfunction of the interface's Laplacian with about this wave number.
  Wave wave_near(double wave_number);

  /// The largest explicit step that lets no decaying mode grow, if V_n is multiplied by `sign`.
  double largest_stable_step(double sign);

  /// The largest real part of any mode's rate.
  double leading_rate();

private:
  /// The change of V_n for each unit of this normal displacement.
  Values response(const Values &displacement);

  /// Adds a direction to the subspace on which the rates are known. False if it is nothing new.
  bool expand(Values direction);

  Values rough_function() const;

  Front &front;
  const FrozenInterface frozen;
  Matrix basis, responses;
  /// Nodes that the velocity does not move.
  std::vector<Index> held;
  /// Whether only modes of zero mean count.
  bool keeps_volume = false;
};
} // namespace steadyfront
