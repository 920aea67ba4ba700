#include "iteration/forecast.h"

#include "base/failure.h"
#include "iteration/error_estimate.h"
#include "iteration/local_model.h"

namespace steadyfront
{
namespace
{
/// How far the changes of the fields and of the interface are solved for.
constexpr double field_reduction = 0.005, step_reduction = 0.03;

/// What a front's equations ask of it. All moves are along the normals.
struct Demand
{
  explicit Demand(Front &front)
      : model(front), equations(model.equations()), cosines(front.guide_cosines())
  {
  }

  Values theory_step(const Values &moments) const
  {
    return equations.theory(moments, 0).cwiseProduct(cosines);
  }

  const LocalModel model;
  StepEquations equations;
  const Values cosines;
};
} // namespace

Stage forecast_of(Front &front, const Resolution &finer)
{
  const std::unique_ptr<Front> next = carried_over(front, finer, LinearSolver::multigrid);
  next->solve_over(front, {next->field_error_for(front.wanted_distance()), field_reduction});
  const MeshMotion &motion = next->motion();
  const Demand fine(*next);
  Demand coarse(front);
  const SparseMatrix prolongation = motion.mesh.interpolation_from(front.motion().mesh);

  const Values moments = -fine.model.free_part(next->traces().moments, fine.equations.targets);
  Values gaps = Values::Zero(moments.size());
  for (const auto &[node, target] : fine.equations.targets)
    gaps[node] = (target - motion.displacement()[node]) * fine.cosines[node];

  StepEquations &equations = coarse.equations;
  equations.forcing = prolongation.transpose() * moments;
  for (const auto &[node, target] : equations.targets)
    equations.forcing[node] = 0;
  const Values short_waves =
      fine.theory_step(moments) - prolongation * coarse.theory_step(equations.forcing);

  const Values coarse_gaps = front.motion().mesh.interpolate(motion.mesh, gaps);
  for (const auto &[node, target] : equations.targets)
    equations.forcing[node] = coarse_gaps[node] / coarse.cosines[node];
  equations.constraint_forcing = -fine.equations.constraints(next->traces());
  equations.is_homogeneous = true;
  equations.reduction = step_reduction;
  const LinearStep long_waves = front.solve_linearized(equations);
  if (!long_waves.is_converged)
    throw Failure(Status::stalled, "its linear solve does not converge.");

  Values move =
      short_waves + prolongation * long_waves.change.interface.cwiseProduct(coarse.cosines);
  for (const auto &[node, target] : fine.equations.targets)
    move[node] = gaps[node];
  const Points shifts = motion.guides() * move.cwiseQuotient(fine.cosines).asDiagonal();
  Stage stage(motion.mesh,
              motion.interface_points() + shifts(Eigen::all, motion.mesh.node_of_point));
  stage.numbers = front.constants() + long_waves.change.border.head(front.constants().size());
  return stage;
}
} // namespace steadyfront
