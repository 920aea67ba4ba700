#include "iteration/local_model.h"

#include "base/fallbacks.h"
#include "base/text.h"
#include "base/timing.h"
#include "discretization/junctions.h"
#include "iteration/ends.h"

namespace steadyfront
{
namespace
{
/// The theory is kept while the interface stays within this share of the depth.
constexpr double theory_range = 0.02;
/// The size of a field of the interface falls no faster from one step to the next.
constexpr double least_field_share = 0.3;

/// A warm solve need only be this much better than its start.
constexpr double inner_reduction = 1e-4, rough_reduction = 1e-2;

void append_block(SparseMatrix &matrix, const SparseMatrix &block)
{
  Triplets entries;
  const Index n = matrix.rows();
  add_entries(block, n, n, entries);
  matrix.conservativeResize(n + block.rows(), n + block.rows());
  matrix += sparse_matrix(matrix.rows(), matrix.cols(), entries);
}
} // namespace

std::map<Index, double> targets_of(const Problem &problem, const MeshMotion &motion,
                                   const Traces &traces)
{
  std::map<Index, double> targets = Ends(problem, motion, traces).targets;
  targets.merge(interface_field_targets(problem, traces));
  return targets;
}

Values gaps_of(const Invariants &invariants, const Traces &traces)
{
  Values values(traces.constraints.size() + invariants.n_gaps());
  values.head(traces.constraints.size()) = traces.constraints;
  if (invariants.n_gaps() > 0)
    values.tail(invariants.n_gaps()) = invariants.gaps(traces);
  return values;
}

LocalModel::LocalModel(Front &front)
    : front(front), invariants(std::in_place, front),
      field_sizes(Values::Zero(front.state().interface_fields.cols()))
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
  rates = step_scaling->typical_rates;
  for (const LawScales &law : law_scales(front.problem(), front.traces())) {
    append_block(metric, surface.mass + law.length * law.length * surface.stiffness());
    rates.conservativeResizeLike(Values::Constant(metric.rows(), law.rate));
  }
  inverse_metric.emplace(metric);
  find_field_sizes();
}

void LocalModel::find_field_sizes()
{
  const Matrix &fields = front.state().interface_fields;
  units.setOnes(metric.rows());
  if (fields.size() == 0)
    return;
  // A field that starts from zero has the size that its equation asks for.
  const Values moments = front.traces().all_moments();
  const Values asked = inverse_metric->solve(moments).cwiseQuotient(rates);
  for (Index k = 0, n = fields.rows(); k < fields.cols(); ++k) {
    double size = std::max(largest(fields.col(k)), largest(asked.segment((k + 1) * n, n)));
    for (const auto &[entry, target] : interface_field_targets(front.problem(), front.traces()))
      size = std::max(size, entry / n == k + 1 ? std::abs(target) : 0);
    // One that dies out keeps the size that it had.
    field_sizes[k] = std::max(size, least_field_share * field_sizes[k]);
    units.segment((k + 1) * n, n).setConstant(depth() / (field_sizes[k] > 0 ? field_sizes[k] : 1));
  }
}

bool LocalModel::follow(const Accuracy &accuracy)
{
  const double cell = front.traces().surface->face_sizes.minCoeff();
  const double moved = (front.motion().displacement() - refreshed_at).cwiseAbs().maxCoeff();
  const bool is_renewed =
      moved > theory_range * std::min(depth(), cell) && front.renew_reference(accuracy);
  if (is_renewed || moved > theory_range * depth())
    refresh();
  else
    find_field_sizes();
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
  const Index n = surface.mesh.n_nodes();
  Matrix shapes = Matrix::Zero(
      rates.size(), static_cast<Index>(kept().free_motions.size() + kept().amounts.size()));
  Index column = 0;
  for (const RigidMotion &motion : kept().free_motions)
    shapes.col(column++).head(n) = motion.across(surface);
  for (const Invariants::Amount &amount : kept().amounts)
    shapes.col(column++) = amount.shape;
  for (Index first = 0; first < shapes.rows(); first += n)
    shapes.middleRows(first, n) = (surface.mass * shapes.middleRows(first, n)).eval();
  return rates.asDiagonal() * shapes;
}

Ties LocalModel::ties() const
{
  Ties all = junction_ties(front.problem(), front.motion());
  share_equations(all, front.problem(), front.traces(), front.velocity().vector, rates);
  for (const Tie &tie : interface_field_ties(front.problem(), front.motion().mesh))
    all.push_back(tie);
  return all;
}

StepEquations LocalModel::equations() const
{
  const Problem &problem = front.problem();
  const Resolution &resolution = front.motion().mesh.resolution;
  StepEquations result;
  const Values cosines = front.guide_cosines();
  const Index n = cosines.size();
  Values factors = rates;
  factors.head(n).array() *= cosines.array();
  result.metric = metric * factors.asDiagonal();
  result.field_sizes = depth() * units.tail(units.size() - n).cwiseInverse();
  result.ties = ties();
  result.depth = depth();
  result.thickness = problem.geometry->is_layered ? depth() / resolution.across.minus : depth();
  result.targets_for = [this](const Problem &which, const Traces &traces) {
    return targets_of(which, front.motion(), traces);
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
      result.if_unaffected.size() + kept().n_gaps(),
      "the conditions fix the volume of the flow twice. Remove a constraint.");
  result.constraints = [this](const Traces &traces) { return gaps_of(kept(), traces); };

  const auto n_slides = static_cast<Index>(kept().free_motions.size());
  result.multipliers = multipliers();
  if (const Values moments = front.traces().all_moments(); result.multipliers.cols() > 0)
    result.taken_up = result.multipliers * multipliers_for(moments, result.targets).amounts;
  result.rows.setZero(n_slides, n + front.constants().size());
  result.rows.leftCols(n) = result.multipliers.topLeftCorner(n, n_slides).transpose() *
                            cosines.cwiseQuotient(rates.head(n)).asDiagonal();
  result.row_values.setZero(n_slides);

  result.theory = [this, cosines, n](const Values &moments, const double damping) {
    Values step(moments.size());
    if (moments.size() > n)
      step = inverse_metric->solve(moments).cwiseQuotient(rates) / (1 + damping);
    step.head(n) = -(*step_scaling)(front.traces().surface->projected(moments.head(n)), damping)
                        .cwiseQuotient(cosines);
    return step;
  };
  return result;
}

LocalModel::Split LocalModel::multipliers_for(Values moments,
                                              const std::map<Index, double> &held) const
{
  AssertDimension(moments.size(), rates.size());
  Matrix columns = multipliers();
  const Ties all_ties = ties();
  hand_over(all_ties, moments);
  for (Index k = 0; k < columns.cols(); ++k)
    hand_over(all_ties, columns.col(k));
  for (const auto &[node, target] : held) {
    moments[node] = 0;
    columns.row(node).setZero();
  }
  const Index n = columns.cols();
  if (n == 0)
    return {Values(), moments};
  const Matrix lengths = as_lengths(columns), tests = inverse_metric->solve(lengths).transpose();
  Matrix system(n, n + 1);
  system << tests * lengths, tests * as_lengths(moments);
  if (!solve_in_place(system))
    return {Values::Zero(n), moments};
  return {system.col(n), moments - columns * system.col(n)};
}

Values LocalModel::free_part(const Values &moments, const std::map<Index, double> &held) const
{
  return multipliers_for(moments, held).rest;
}

double LocalModel::norm(const Values &moments) const
{
  const Values lengths = as_lengths(moments);
  return std::sqrt(std::abs(lengths.dot(inverse_metric->solve(lengths).col(0))) /
                   front.traces().surface->area());
}

bool LocalModel::is_with(const Values &moments, const Values &change) const
{
  return as_lengths(moments).dot(change.cwiseProduct(units)) <= 0;
}

Values LocalModel::theory_step() const
{
  const Traces &traces = front.traces();
  const std::map<Index, double> targets = targets_of(front.problem(), front.motion(), traces);
  const Index n = traces.moments.size();
  Values step =
      (*step_scaling)(traces.surface->projected(free_part(traces.all_moments(), targets).head(n)))
          .cwiseQuotient(front.guide_cosines());
  for (const auto &[node, target] : targets)
    if (node < n)
      step[node] = target - front.motion().displacement()[node];
  follow_leaders(junction_ties(front.problem(), front.motion()), step);
  return step;
}

Values LocalModel::change_by_stretching() const
{
  const Surface &surface = *front.traces().surface;
  Values growth = Values::Zero(surface.mesh.n_nodes());
  for (Index face = 0; face < surface.mesh.n_faces(); ++face)
    growth(surface.mesh.face_nodes.col(face)) += surface.normal_divergence(
        face, surface.points(Eigen::all, surface.mesh.face_points.col(face)));
  growth = growth.cwiseProduct(front.traces().residual).cwiseProduct(front.guide_cosines());
  growth.conservativeResizeLike(Values::Zero(rates.size()));
  return growth;
}

Values LocalModel::misleading_stretching() const
{
  constexpr double most_share = 0.5;
  const Surface &surface = *front.traces().surface;
  Values change = change_by_stretching();
  for (unsigned part = 0; part < front.problem().parts.size(); ++part) {
    const InterfaceMesh::Range nodes = surface.mesh.nodes_of(part);
    auto own = change.segment(nodes.first, nodes.size);
    // A constraint holds the size, whatever the moments do.
    if (is_bordered() || -own.sum() / (rates[nodes.first] * surface.area_of(part)) < most_share)
      own.setZero();
  }
  return change;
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
