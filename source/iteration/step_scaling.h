#pragma once

#include "iteration/freezing.h"

namespace steadyfront
{
/// Splits functions on the interface into bands of wave numbers, with Helmholtz filters.
class WaveBands
{
public:
  WaveBands(const Surface &surface, double lowest, double highest);

  /// One column for each band. They sum to the function.
  Matrix split(const Values &function) const;

  /// Damps the waves of functions (columns) that are shorter than about this length.
  Matrix smoothed(const Matrix &functions, double length) const;

  std::vector<double> wave_numbers;
  /// Turns the values of a symbol at `wave_numbers` into weights on the bands.
  Matrix fit;
  double area;

private:
  SparseMatrix mass;
  std::vector<SymmetricSolver> filters;
};

/// The automatic time step: -1/λ(α, x) as an operator on the residual. It gives every wave the
/// same rate, so a stiff velocity needs no more steps than any other, and it finds the sign.
class StepScaling
{
public:
  /// Takes over the bands of `earlier` if they still fit.
  StepScaling(const FrozenInterface &frozen, const Values &velocity, const Traces &traces,
              const StepScaling *earlier = nullptr);

  /// The normal displacement that would remove the residual.
  Values operator()(const Values &residual) const;

  /// The mean real part of λ for the longest and the shortest waves.
  double slowest_rate = 0, fastest_rate = 0;
  /// How far the interface moves for a relative error of one in the fields.
  double sensitivity = 0;

private:
  std::shared_ptr<const Surface> surface;
  std::shared_ptr<const WaveBands> bands;
  /// For each node and band, the weight on the band and on each component of its gradient.
  Matrix even;
  std::array<Matrix, 3> odd;
};
} // namespace steadyfront
