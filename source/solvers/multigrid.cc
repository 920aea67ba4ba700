#include "solvers/multigrid.h"

#include "solvers/direct_solver.h"

namespace steadyfront
{
void Transfer::interpolate(const Values &from, Values &to) const
{
  Values ghosted(source->n_local());
  ghosted.head(source->n_owned) = from.head(source->n_owned);
  source->update_ghosts(ghosted);
  matrix.multiply(ghosted, to);
}

void Transfer::apply_transposed(const Values &to, Values &from) const
{
  Values ghosted = Values::Zero(source->n_local());
  matrix.add_transposed_product(to, ghosted);
  source->compress(ghosted);
  from.head(source->n_owned) = ghosted.head(source->n_owned);
}

namespace
{
/// Damps the upper part of the spectrum of D⁻¹A.
class ChebyshevSmoother
{
public:
  explicit ChebyshevSmoother(const LinearSystem &system)
      : system(system), inverse(system.inverse_block_diagonal()),
        step(Values::Zero(system.distribution().n_local())), product(step), scaled(step)
  {
    // The maximum norm notices a large eigenvalue even if its mode lives in a single corner.
    step = system.noise();
    double growth = 1;
    for (int k = 0; k < n_power_steps; ++k) {
      system.multiply(step, product);
      precondition(product, step);
      const double norm = system.distribution().max_norm(step);
      step /= norm;
      growth *= k >= n_power_steps - 3 ? norm : 1;
    }
    largest = 1.15 * std::cbrt(growth);
  }

  /// Improves `solution`. `residual` must belong to it, and still does if `keep_residual`.
  void smooth(Values &solution, Values &residual, const bool keep_residual) const
  {
    const double smallest = largest / range, centre = (largest + smallest) / 2,
                 radius = (largest - smallest) / 2;
    double rho = radius / centre;
    for (int k = 0; k < degree; ++k) {
      precondition(residual, scaled);
      if (k == 0) {
        step = scaled / centre;
      } else {
        const double next = 1 / (2 * centre / radius - rho);
        step = next * rho * step + 2 * next / radius * scaled;
        rho = next;
      }
      solution += step;
      if (keep_residual || k + 1 < degree)
        subtract_product(step, residual);
    }
  }

  void subtract_product(Values &vector, Values &residual) const
  {
    system.multiply(vector, product);
    residual -= product;
  }

private:
  static constexpr int degree = 3, n_power_steps = 7;
  static constexpr double range = 10;

  void precondition(Values &residual, Values &result) const
  {
    system.distribution().update_ghosts(residual);
    inverse.multiply(residual, result);
  }

  const LinearSystem &system;
  const LocalMatrix inverse;
  double largest = 2;
  mutable Values step, product, scaled;
};

/// One level and, through `coarser`, all below it.
class VCycle : public Preconditioner
{
public:
  VCycle(const MultigridLevel &level, const Index n_coarse, std::unique_ptr<Preconditioner> coarser)
      : smoother(*level.system), prolongation(*level.prolongation), coarser(std::move(coarser)),
        update(Values::Zero(level.system->distribution().n_local())),
        coarse_residual(Values::Zero(n_coarse)), coarse_correction(coarse_residual)
  {
  }

  void apply(const Values &given_residual, Values &correction) const override
  {
    residual = given_residual;
    correction.setZero();
    smoother.smooth(correction, residual, true);
    prolongation.apply_transposed(residual, coarse_residual);
    coarser->apply(coarse_residual, coarse_correction);
    prolongation.interpolate(coarse_correction, update);
    correction += update;
    smoother.subtract_product(update, residual);
    smoother.smooth(correction, residual, false);
  }

private:
  ChebyshevSmoother smoother;
  const Transfer &prolongation;
  std::unique_ptr<Preconditioner> coarser;
  mutable Values residual, update, coarse_residual, coarse_correction;
};
} // namespace

std::unique_ptr<Preconditioner> make_multigrid(const std::vector<MultigridLevel> &levels)
{
  std::unique_ptr<Preconditioner> cycle = factorize(*levels.back().system);
  for (std::size_t l = levels.size() - 1; cycle && l > 0; --l)
    cycle = std::make_unique<VCycle>(levels[l - 1], levels[l].system->distribution().n_local(),
                                     std::move(cycle));
  return cycle;
}
} // namespace steadyfront
