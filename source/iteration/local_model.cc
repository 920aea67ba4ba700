#include "iteration/local_model.h"

#include "base/fallbacks.h"
#include "base/text.h"
#include "base/timing.h"
#include "iteration/ends.h"

namespace steadyfront
{
namespace
{
/// The theory is kept while the interface stays within this share of the depth.
constexpr double theory_range = 0.02;
/// A warm solve need only be this much better than its start.
constexpr double inner_reduction = 1e-4, rough_reduction = 1e-2;
} // namespace

LocalModel::LocalModel(Front &front) : front(front), invariants(front)
{
  refresh();
}

void LocalModel::refresh()
{
  const PhaseTimer timer(Phase::velocity);
  step_scaling = front.scaling(step_scaling ? &*step_scaling : nullptr);
  refreshed_at = front.motion().displacement();
  const Surface &surface = *front.traces().surface;
  metric = surface.mass + std::pow(step_scaling->smoothing_length, 2) * surface.stiffness();
  inverse_metric.emplace(metric);
}

bool LocalModel::follow(const Accuracy &accuracy)
{
  const double cell = front.traces().surface->face_sizes.minCoeff();
  const double moved = (front.motion().displacement() - refreshed_at).cwiseAbs().maxCoeff();
  const bool is_renewed =
      moved > theory_range * std::min(depth(), cell) && front.renew_reference(accuracy);
  if (is_renewed || moved > theory_range * depth())
    refresh();
  return is_renewed;
}

std::shared_ptr<const Geometry> LocalModel::new_geometry(const bool is_blocked)
{
  const PhaseTimer timer(Phase::meshes);
  if (!front.settings().remesh || front.problem().geometry->is_layered ||
      !(is_blocked || front.motion().is_worn()))
    return nullptr;
  try {
    return front.motion().remeshed(theory_step());
  } catch (const RemeshingError &error) {
    remeshing_obstacle = error.what();
    note_fallback(Fallback::remeshing_failed, remeshing_obstacle);
    return nullptr;
  }
}

Matrix LocalModel::multipliers() const
{
  const Surface &surface = *front.traces().surface;
  const Index n_volumes = invariants.bodies        ? invariants.bodies->count
                          : invariants.sealed_side ? 1
                                                   : 0;
  Matrix shapes = Matrix::Ones(surface.mesh.n_nodes(),
                               static_cast<Index>(invariants.free_motions.size()) + n_volumes);
  if (invariants.bodies)
    shapes.rightCols(n_volumes) = invariants.bodies->on_interface(surface.mesh);
  if (invariants.other_bodies) {
    const Matrix more = invariants.other_bodies->on_interface(surface.mesh)(
        Eigen::all, invariants.independent_others);
    shapes.conservativeResize(Eigen::NoChange, shapes.cols() + more.cols());
    shapes.rightCols(more.cols()) = more;
  }
  for (std::size_t k = 0; k < invariants.free_motions.size(); ++k)
    shapes.col(static_cast<Index>(k)) = invariants.free_motions[k].across(surface);
  return surface.mass * shapes;
}

StepEquations LocalModel::equations() const
{
  const Problem &problem = front.problem();
  const Resolution &resolution = front.motion().mesh.resolution;
  StepEquations result;
  result.metric = step_scaling->typical_rate * metric * front.guide_cosines().asDiagonal();
  result.depth = depth();
  result.thickness = problem.geometry->is_layered ? depth() / resolution.across.minus : depth();
  result.targets_for = [this](const Problem &which, const Traces &traces) {
    return Ends(which, front.motion(), traces).targets;
  };
  result.targets = result.targets_for(problem, front.traces());
  for (Index k = 0; k < front.constants().size(); ++k) {
    const UnknownConstant &unknown = problem.given.unknowns[k];
    const double size = std::max(std::abs(front.constants()[k]), std::abs(unknown.first_guess));
    result.parameters.push_back({unknown.first_guess != 0 ? size : std::max(size, 1.),
                                 (unknown.origin.empty() ? "" : unknown.origin + ": ") +
                                     "the unknown constant " + in_quotes(unknown.name) +
                                     " affects no constraint, so nothing determines it. Use it in "
                                     "the model, or constrain something that it changes."});
  }
  for (const Term &constraint : problem.given.constraints)
    result.if_unaffected.push_back(
        constraint.subject +
        " is not affected by any unknown constant. Constrain something that one of them changes.");
  result.if_unaffected.resize(
      result.if_unaffected.size() + 1 + invariants.shares.size() +
          invariants.independent_others.size(),
      "the conditions fix the volume of the flow twice. Remove a constraint.");
  result.constraints = [this](const Traces &traces) {
    Values values = traces.constraints;
    const Values volumes =
        invariants.bodies ? invariants.bodies->sizes(front.motion()).volumes : Values();
    if (invariants.kept_volume) {
      values.conservativeResize(values.size() + 1);
      values.tail<1>()[0] =
          (invariants.bodies ? volumes.sum() : traces.volumes[*invariants.sealed_side]) -
          *invariants.kept_volume;
    }
    if (invariants.bodies) {
      // The last body has what the others leave.
      const Index n_more = volumes.size() - 1;
      values.conservativeResize(values.size() + n_more);
      values.tail(n_more) = (volumes - invariants.shares * volumes.sum()).head(n_more);
    }
    if (invariants.other_bodies) {
      const Values gaps =
          invariants.other_bodies->sizes(front.motion()).volumes - invariants.other_volumes;
      for (const Index body : invariants.independent_others) {
        values.conservativeResize(values.size() + 1);
        values.tail<1>()[0] = gaps[body];
      }
    }
    return values;
  };
  const Values cosines = front.guide_cosines();
  const auto n_slides = static_cast<Index>(invariants.free_motions.size());
  result.multipliers = step_scaling->typical_rate * multipliers();
  if (result.multipliers.cols() > 0)
    result.taken_up = front.traces().moments - free_part(front.traces().moments, result.targets);
  result.rows.setZero(n_slides, cosines.size() + front.constants().size());
  result.rows.leftCols(cosines.size()) =
      result.multipliers.leftCols(n_slides).transpose() * cosines.asDiagonal();
  result.row_values.setZero(n_slides);
  result.theory = [this, cosines](const Values &moments, const double damping) {
    return Values(-(*step_scaling)(front.traces().surface->projected(moments), damping)
                       .cwiseQuotient(cosines));
  };
  return result;
}

Values LocalModel::free_part(Values moments, const std::map<Index, double> &held) const
{
  Matrix columns = multipliers();
  for (const auto &[node, target] : held) {
    moments[node] = 0;
    columns.row(node).setZero();
  }
  if (columns.cols() == 0)
    return moments;
  const Matrix tests = inverse_metric->solve(columns).transpose();
  Matrix system(columns.cols(), columns.cols() + 1);
  system << tests * columns, tests * moments;
  return solve_in_place(system) ? Values(moments - columns * system.rightCols<1>()) : moments;
}

double LocalModel::norm(const Values &moments) const
{
  return std::sqrt(std::abs(moments.dot(inverse_metric->solve(moments).col(0))) /
                   front.traces().surface->area()) /
         std::abs(step_scaling->typical_rate);
}

Values LocalModel::theory_step() const
{
  const Traces &traces = front.traces();
  const std::map<Index, double> targets = Ends(front.problem(), front.motion(), traces).targets;
  Values step = (*step_scaling)(traces.surface->projected(free_part(traces.moments, targets)))
                    .cwiseQuotient(front.guide_cosines());
  for (const auto &[node, target] : targets)
    step[node] = target - front.motion().displacement()[node];
  return step;
}

Values LocalModel::change_by_stretching() const
{
  const Surface &surface = *front.traces().surface;
  Values growth = Values::Zero(surface.mesh.n_nodes());
  for (Index face = 0; face < surface.mesh.n_faces(); ++face)
    growth(surface.mesh.face_nodes.col(face)) += surface.normal_divergence(
        face, surface.points(Eigen::all, surface.mesh.face_points.col(face)));
  return growth.cwiseProduct(front.traces().residual).cwiseProduct(front.guide_cosines());
}

Accuracy LocalModel::accuracy_for(const double distance, const bool may_be_rough) const
{
  return {front.field_error_for(distance, step_scaling->sensitivity),
          may_be_rough && front.physics().uses_multigrid() ? rough_reduction : inner_reduction};
}

double LocalModel::rounding_distance() const
{
  const SolveReport report = front.physics().report();
  return report.is_at_rounding && std::isfinite(step_scaling->sensitivity)
             ? report.error * step_scaling->sensitivity
             : 0;
}
} // namespace steadyfront
