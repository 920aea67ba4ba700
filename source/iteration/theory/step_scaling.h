#pragma once

#include "iteration/theory/freezing.h"
#include "iteration/theory/wave_bands.h"

namespace steadyfront
{
/// The theory's Newton step: -1/λ(α, x) as an operator on the residual. It estimates the remaining
/// movement, preconditions large implicit steps, and scales explicit ones.
class StepScaling
{
public:
  /// Takes over the bands of `earlier` if they still fit. All its functions are collective.
  StepScaling(const Traces &traces, const WaveRange &range,
              const std::function<BandRates(const WaveBands &)> &find_rates, MPI_Comm comm,
              const StepScaling *earlier);

  /// With the paper's λ.
  StepScaling(const FrozenParts &frozen, const Values &velocity, const Traces &traces,
              MPI_Comm comm, const StepScaling *earlier = nullptr);

  /// The normal displacement that would remove the residual, if `damping` times the metric's symbol
  /// is added to λ.
  Values operator()(const Values &residual, double damping = 0) const;

  /// The mean real part of λ for the shortest waves, and the highest that any waves have.
  double fastest_rate = 0, highest_rate = 0;
  /// At each node, a typical size of its part's λ for long waves, with the sign that it has for
  /// short ones.
  Values typical_rates;
  /// The largest of those in size.
  double typical_rate = 0;
  /// Whether λ's terms pull against each other, with the interface so far from steady that they
  /// will all change. The theory then cannot tell which way is stable.
  bool is_sign_doubtful = false;
  /// The pseudo-time's metric is typical_rate (1 + ℓ² α²), with this ℓ.
  double smoothing_length = 0;
  /// How far the interface moves for a relative error of one in the fields.
  double sensitivity = NAN;
  /// See WaveRange.
  double depth = 0;

private:
  /// For each node and band, the weight on the band and on each component of its gradient.
  struct Weights
  {
    double damping;
    Matrix even;
    std::array<Matrix, 3> odd;
  };

  /// Keeps one part's rates off zero, and finds what is typical of them.
  void take_rates_of(unsigned part, double fastest);
  const Weights &weights_for(double damping) const;

  std::shared_ptr<const Surface> surface;
  std::shared_ptr<const WaveBands> bands;
  /// See BandRates.
  std::vector<Eigen::MatrixX3d> rates;
  /// For each part. See WaveBands::fit_for().
  std::vector<Matrix> even_fits, odd_fits;
  /// The length of the theory's step, with weights that are not smoothed.
  double rough_way = 0;
  /// Weights vary over no less than this.
  double least_length = 0;
  /// Those without damping, and the last with it.
  mutable std::array<std::optional<Weights>, 2> known;
};
} // namespace steadyfront
