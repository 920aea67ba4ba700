#pragma once

#include "iteration/theory/freezing.h"

#include <mpi.h>

namespace steadyfront
{
/// Splits functions on the interface into bands of wave numbers, with Helmholtz filters. The ranks
/// share the filters out, so its functions are collective.
class WaveBands
{
public:
  WaveBands(const Surface &surface, double lowest, double highest, MPI_Comm comm);

  /// One column for each band. They sum to the function.
  Matrix split(const Values &function) const;

  /// Damps the waves of functions (columns) that are shorter than about this length.
  Matrix smoothed(const Matrix &functions, double length) const;

  /// Turns the values of a symbol at `wave_numbers` into weights on the bands. The relative error
  /// is least for symbols of about these sizes, between those wave numbers too.
  Matrix fit_for(const Values &sizes) const;

  Index size() const { return static_cast<Index>(wave_numbers.size()); }

  std::vector<double> wave_numbers;
  double area;

private:
  /// The share of a wave that goes into each band.
  Values shares_of(double wave_number) const;

  /// Calls `job` for each of this rank's filters, on threads.
  void for_own_filters(const std::function<void(Index)> &job) const;

  const MPI_Comm comm;
  std::vector<double> cutoffs_squared;
  SparseMatrix mass;
  std::vector<std::optional<SymmetricSolver>> filters;
};

/// The theory's Newton step: -1/λ(α, x) as an operator on the residual. It estimates the remaining
/// movement, preconditions large implicit steps, and scales explicit ones.
class StepScaling
{
public:
  /// Takes over the bands of `earlier` if they still fit. All its functions are collective.
  StepScaling(const FrozenInterface &frozen, const Values &velocity, const Traces &traces,
              MPI_Comm comm, const StepScaling *earlier = nullptr);

  /// The normal displacement that would remove the residual, if `damping` times the metric's symbol
  /// is added to λ.
  Values operator()(const Values &residual, double damping = 0) const;

  /// The mean real part of λ for the shortest waves, and the highest that any waves have.
  double fastest_rate = 0, highest_rate = 0;
  /// A typical size of λ for long waves, with the sign that it has for short ones.
  double typical_rate = 0;
  /// Whether λ's terms pull against each other, with the interface so far from steady that they
  /// will all change. The theory then cannot tell which way is stable.
  bool is_sign_doubtful = false;
  /// The pseudo-time's metric is typical_rate (1 + ℓ² α²), with this ℓ.
  double smoothing_length = 0;
  /// How far the interface moves for a relative error of one in the fields.
  double sensitivity = 0;

private:
  /// For each node and band, the weight on the band and on each component of its gradient.
  struct Weights
  {
    double damping;
    Matrix even;
    std::array<Matrix, 3> odd;
  };

  const Weights &weights_for(double damping) const;

  std::shared_ptr<const Surface> surface;
  std::shared_ptr<const WaveBands> bands;
  /// For each band and node: λ's real part, then its imaginary part along each tangent.
  std::vector<Eigen::MatrixX3d> rates;
  /// See WaveBands::fit_for().
  Matrix even_fit, odd_fit;
  /// Weights vary over no less than this.
  double least_length = 0;
  /// Those without damping, and the last with it.
  mutable std::array<std::optional<Weights>, 2> known;
};
} // namespace steadyfront
