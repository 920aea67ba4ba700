#include "discretization/hierarchy.h"

#include "base/fallbacks.h"
#include "discretization/cell_patches.h"
#include "discretization/levels.h"
#include "discretization/memory.h"
#include "discretization/operators/flow_preconditioner.h"
#include "discretization/operators/reduced_system.h"
#include "solvers/algebraic_multigrid.h"
#include "solvers/direct_solver.h"

namespace steadyfront
{
namespace
{
std::unique_ptr<Preconditioner> solver_of_coarsest(const SparseRows &system, const unsigned dim)
{
  const std::uint64_t most_for_direct = dim == 2 ? 50000 : 10000;
  if (system.distribution().size <= most_for_direct)
    return factorize(system);
  if (auto solver = make_algebraic_multigrid(system))
    return solver;
  note_fallback(Fallback::algebraic_multigrid_to_direct);
  return factorize(system);
}

/// A mass matrix stands for the pressure's equation only while viscosity rules. At this Reynolds
/// number of the whole domain, it takes twice the iterations of a creeping flow.
bool needs_patches(const CoupledSystem &system, const Values &fields)
{
  constexpr double most_reynolds_number = 30;
  return system.reynolds_number(fields) > most_reynolds_number &&
         memory_with_patches(system.problem, system.dofs.resolution) <
             available_memory(system.distribution().comm);
}

class Borrowed : public Preconditioner
{
public:
  explicit Borrowed(const Preconditioner &original) : original(original) {}

  void apply(const Values &residual, Values &correction) const override
  {
    original.apply(residual, correction);
  }
  std::string coarsest_solver() const override { return original.coarsest_solver(); }

private:
  const Preconditioner &original;
};

class Hierarchy : public Preconditioner
{
public:
  Hierarchy(const CoupledSystem &finest, const Values &fields, SystemCache &cache)
      : finest(finest), resolutions(multigrid_levels(finest.problem, finest.dofs.resolution,
                                                     *finest.placed().motion))
  {
    const bool has_patches = needs_patches(finest, fields);
    // Coarser levels than one that is cheap to factorise would miss the flow's layers.
    constexpr double cheap_to_factorize = 6000;
    while (has_patches && resolutions.size() > 2 &&
           finest.problem.estimated_unknowns(resolutions.end()[-2]) < cheap_to_factorize)
      resolutions.pop_back();
    assemble_levels(fields, cache);
    cache.release_unused();
    has_patches ? relax_by_patches(cache) : relax_by_points(cache);
  }

  bool is_singular() const { return cycle == nullptr; }

  void apply(const Values &residual, Values &correction) const override
  {
    cycle->apply(residual, correction);
  }
  void adapt() override { cycle->adapt(); }
  std::string coarsest_solver() const override { return cycle->coarsest_solver(); }

private:
  const CoupledSystem &level(const std::size_t l) const
  {
    return l == 0 ? finest : *coarser[l - 1];
  }

  void assemble_levels(const Values &fields, SystemCache &cache)
  {
    const bool is_linear = finest.problem.equations().is_linear();
    Values above;
    Residuals unused;
    for (std::size_t l = 1; l < resolutions.size(); ++l) {
      CoupledSystem &coarse = *coarser.emplace_back(finest.on(cache.dofs(resolutions[l])));
      Values here = Values::Zero(coarse.distribution().n_local());
      if (!is_linear)
        cache.transfer(resolutions[l - 1], resolutions[l])
            .interpolate(l == 1 ? fields : above, here);
      coarse.place(finest.placed(), true);
      coarse.assemble(here, unused, Linearization::newton);
      above = std::move(here);
    }
  }

  void relax_by_points(SystemCache &cache)
  {
    cycle = bottom();
    for (std::size_t l = coarser.size(); cycle && l > 0; --l)
      cycle = make_v_cycle(level(l - 1),
                           smoothing_for(finest.problem, resolutions[l - 1], resolutions[l]),
                           cache.transfer(resolutions[l], resolutions[l - 1]),
                           level(l).distribution().n_local(), std::move(cycle));
    if (cycle && finest.problem.equations().has_flow())
      cycle = make_flow_preconditioner(finest, std::move(cycle), true);
  }

  void relax_by_patches(SystemCache &cache)
  {
    // A W-cycle. With one visit to each level, the iterations would grow with their number.
    cycle = factorize(level(coarser.size()));
    for (std::size_t l = coarser.size(); cycle && l > 0; --l)
      cycle = make_patch_cycle(level(l - 1), cell_patches(level(l - 1).dofs),
                               cache.transfer(resolutions[l], resolutions[l - 1]),
                               level(l).distribution().n_local(), std::move(cycle), l > 1 ? 2 : 1);
  }

  /// What answers for the last level.
  std::unique_ptr<Preconditioner> bottom()
  {
    const Problem &problem = finest.problem;
    const CoupledSystem &last = level(coarser.size());
    if (!ReducedSystem::is_smaller(problem, resolutions.back()))
      return solver_of_coarsest(last, problem.layout().dim);
    reduced = std::make_unique<ReducedSystem>(last, *problem.geometry);
    auto below = solver_of_coarsest(*reduced, problem.layout().dim);
    if (!below)
      return nullptr;
    return make_v_cycle(last, smoothing_for(problem, resolutions.back(), resolutions.back()),
                        *reduced, reduced->distribution().n_local(), std::move(below));
  }

  const CoupledSystem &finest;
  std::vector<Resolution> resolutions;
  std::vector<std::unique_ptr<CoupledSystem>> coarser;
  std::unique_ptr<ReducedSystem> reduced;
  std::unique_ptr<Preconditioner> cycle;
};
} // namespace

std::unique_ptr<Preconditioner> make_multigrid(const CoupledSystem &system, const Values &fields,
                                               SystemCache &cache)
{
  auto hierarchy = std::make_unique<Hierarchy>(system, fields, cache);
  return hierarchy->is_singular() ? nullptr : std::move(hierarchy);
}

std::unique_ptr<Preconditioner> make_two_levels(const CoupledSystem &system,
                                                const CoupledSystem &coarse,
                                                const Preconditioner &of_coarse, SystemCache &cache)
{
  const Resolution &above = system.dofs.resolution, &below = coarse.dofs.resolution;
  auto cycle = make_v_cycle(system, smoothing_for(system.problem, above, below),
                            cache.transfer(below, above), coarse.distribution().n_local(),
                            std::make_unique<Borrowed>(of_coarse));
  if (!system.problem.equations().has_flow())
    return cycle;
  return make_flow_preconditioner(system, std::move(cycle), false);
}
} // namespace steadyfront
