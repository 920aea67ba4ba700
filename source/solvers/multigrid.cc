#include "solvers/multigrid.h"

#include "base/contracts.h"
#include "base/threads.h"

namespace steadyfront
{
CoarseCorrection::CoarseCorrection(const Transfer &prolongation, const Index n_coarse,
                                   std::unique_ptr<Preconditioner> solver)
    : solver(std::move(solver)), prolongation(prolongation), coarse_defect(Values::Zero(n_coarse)),
      coarse_error(coarse_defect)
{
}

void CoarseCorrection::find_error(const Values &defect, Values &error) const
{
  prolongation.apply_transposed(defect, coarse_defect);
  solver->apply(coarse_defect, coarse_error);
  prolongation.interpolate(coarse_error, error);
}

namespace
{
class VCycle : public Preconditioner
{
public:
  VCycle(const LinearSystem &system, const Smoothing &smoothing, const Transfer &prolongation,
         const Index n_coarse, std::unique_ptr<Preconditioner> coarser)
      : system(system), smoothing(smoothing), n_owned(system.distribution().n_owned),
        coarser(prolongation, n_coarse, std::move(coarser)),
        step(zeros<Values>(system.distribution().n_local())), defect(zeros<Values>(step.size()))
  {
    VCycle::adapt();
  }

  /// A smoother diverges if it is out of date. The coarser levels only become less useful.
  void adapt() override
  {
    inverse = system.inverse_block_diagonal();
    // The maximum norm notices a large eigenvalue even if its mode lives in a single corner.
    Values mode = system.noise();
    // Noise in what the smoother leaves alone, as a pressure, would drown out the stiffer side.
    assign(mode, (inverse.diagonal.array() == 0).select(0., mode.head(n_owned)));
    double growth = 1, norm = system.distribution().max_norm(mode);
    for (int k = 0; k < n_power_steps; ++k) {
      system.multiply(mode, defect);
      relax(mode, 0, 1 / norm, true);
      norm = system.distribution().max_norm(mode);
      growth *= k >= n_power_steps - 3 ? norm : 1;
    }
    top = 1.15 * std::cbrt(growth);
  }

  void apply(const Values &residual, Values &correction) const override
  {
    AssertDimension(correction.size(), step.size());
    smooth(residual, correction, true);
    find_defect(residual, &correction);
    coarser.find_error(defect, step);
    assign(correction, (correction - step).head(n_owned));
    smooth(residual, correction, false);
  }

  std::string coarsest_solver() const override { return coarser.solver->coarsest_solver(); }

private:
  static constexpr int n_power_steps = 7;

  /// A x - b. Without a solution, x is zero.
  void find_defect(const Values &right_hand_side, Values *solution) const
  {
    assign(defect, -right_hand_side.head(n_owned));
    if (solution != nullptr)
      system.add_product(*solution, defect, Precision::single);
  }

  /// Takes `momentum` times the last step, less `gain` times D⁻¹ times the defect.
  void relax(Values &solution, const double momentum, const double gain,
             const bool is_from_zero) const
  {
    for_segments(n_owned, [&](const Index first, const Index n) {
      constexpr Index in_cache = 512;
      for (Index i = first; i < first + n; i += in_cache) {
        const Index m = std::min(in_cache, first + n - i);
        const auto scaled = inverse.diagonal.segment(i, m).cwiseProduct(defect.segment(i, m));
        if (momentum == 0)
          step.segment(i, m) = -gain * scaled;
        else
          step.segment(i, m) = momentum * step.segment(i, m) - gain * scaled;
        if (is_from_zero)
          solution.segment(i, m) = step.segment(i, m);
        else
          solution.segment(i, m) += step.segment(i, m);
      }
    });
    system.distribution().update_ghosts(defect);
    for (const auto &[row, column, value] : inverse.others) {
      const double change = gain * value * defect[column];
      step[row] -= change;
      solution[row] -= change;
    }
  }

  void smooth(const Values &right_hand_side, Values &solution, const bool is_from_zero) const
  {
    const double centre = top * (1 + smoothing.share) / 2, radius = top * (1 - smoothing.share) / 2;
    find_defect(right_hand_side, is_from_zero ? nullptr : &solution);
    relax(solution, 0, 1 / centre, is_from_zero);
    double rho = radius / centre;
    for (int k = 1; k < smoothing.degree; ++k) {
      const double next = 1 / (2 * centre / radius - rho);
      find_defect(right_hand_side, &solution);
      relax(solution, next * rho, 2 * next / radius, false);
      rho = next;
    }
  }

  const LinearSystem &system;
  const Smoothing smoothing;
  const Index n_owned;
  BlockInverse inverse;
  const CoarseCorrection coarser;
  double top = 2;
  mutable Values step, defect;
};
} // namespace

std::unique_ptr<Preconditioner> make_v_cycle(const LinearSystem &system, const Smoothing &smoothing,
                                             const Transfer &prolongation, const Index n_coarse,
                                             std::unique_ptr<Preconditioner> coarser)
{
  return std::make_unique<VCycle>(system, smoothing, prolongation, n_coarse, std::move(coarser));
}
} // namespace steadyfront
