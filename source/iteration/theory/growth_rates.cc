#include "iteration/theory/growth_rates.h"

#include "iteration/ends.h"
#include "iteration/local_model.h"
#include "solvers/eigenvalues.h"

namespace steadyfront
{
namespace
{
constexpr Accuracy tight{attainable_error, 0};

/// The fastest rates crowd together, and a stable step needs only two digits.
constexpr EigenvalueSearch fastest_rates{3, 16, 2e-2};

/// A rate's error is at most about this tolerance times its distance from the shift.
constexpr EigenvalueSearch slowest_rates{3, 10, 1e-3};

constexpr int most_shifts = 8;

Values rough_function(const Index n)
{
  return Eigen::ArrayXd::LinSpaced(n, 1, static_cast<double>(n)).square().sin();
}

/// The rates nearest to a shift s, from the largest eigenvalues 1/(λ - s) of an implicit step.
Eigen::VectorXcd rates_near(const double shift, Front &front, const LocalModel &model)
{
  const SparseMatrix mass = front.traces().surface->mass;
  const Values cosines = front.guide_cosines();
  const double typical = std::abs(model.scaling().typical_rate);
  StepEquations equations = model.equations();
  // The interface's fields follow at once, as the sides' do.
  const Index n_all = equations.metric.rows();
  constexpr double slight = 1e-3;
  Values of_fields = Values::Constant(n_all, slight);
  of_fields.head(cosines.size()).setZero();
  equations.regularization = equations.metric * of_fields.asDiagonal();
  equations.metric = -typical * mass * cosines.asDiagonal();
  equations.metric.conservativeResize(n_all, n_all);
  equations.damping = shift / typical;
  equations.is_homogeneous = true;
  const auto inverse = [&](const Values &displacement) {
    equations.forcing.setZero(n_all);
    equations.forcing.head(displacement.size()) = shift * (mass * displacement);
    for (const auto &[node, target] : equations.targets)
      equations.forcing[node] = 0;
    const LinearStep step = front.solve_linearized(equations);
    if (!step.is_converged)
      throw Failure(Status::stalled, "GMRES does not converge on the linearised problem.");
    return Values(step.change.interface.head(cosines.size()).cwiseProduct(cosines));
  };
  const std::optional<Eigen::VectorXcd> inverted =
      largest_eigenvalues(inverse, 1 + rough_function(cosines.size()).array(), slowest_rates);
  if (!inverted || inverted->size() == 0)
    throw Failure(Status::stalled, "the eigenvalues do not converge.");
  return shift * (1 + inverted->array().inverse());
}
} // namespace

GrowthMeter::GrowthMeter(Front &front, const unsigned part)
    : front(front), frozen(front.problem(), front.motion(), front.traces(), part)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  for (Index node = 0; node < mesh.n_nodes(); ++node)
    if (mesh.part_of_node(node) != part || mesh.junction_at(node) != nullptr)
      held.push_back(node);
  front.solve(tight);
  for (const auto &[node, target] : Ends(front.problem(), front.motion(), front.traces()).targets)
    held.push_back(node);
}

Values GrowthMeter::response(const Values &displacement)
{
  const Front::Snapshot base = front.snapshot();
  const double size = 1e-4 * std::min(frozen.range.depth, frozen.surface->face_sizes.minCoeff()) /
                      displacement.cwiseAbs().maxCoeff();
  Values step = size * displacement.cwiseQuotient(front.guide_cosines());
  step(held).setZero();
  front.move({{}, step, {}});
  front.solve({tight.error, 1e-7});
  Values change = (front.traces().moments - base.traces.moments) / size;
  change(held).setZero();
  change = base.traces.surface->projected(change);
  front.return_to(base);
  return change;
}

GrowthMeter::Wave GrowthMeter::wave_near(const double target)
{
  const Surface &surface = *frozen.surface;
  constexpr double rigid = 1e10;
  SparseMatrix stiffness = surface.stiffness();
  const InterfaceMesh::Range nodes = surface.mesh.nodes_of(frozen.part);
  Values mode = Values::Zero(surface.mesh.n_nodes());
  mode.segment(nodes.first, nodes.size) = rough_function(nodes.size);
  bool has_junction = false;
  for (Index node = nodes.first; node < nodes.end(); ++node)
    if (surface.mesh.junction_at(node) != nullptr) {
      stiffness.coeffRef(node, node) *= rigid;
      has_junction = true;
    }
  double squared = target * target;
  for (int round = 0; round < 3; ++round) {
    const SymmetricSolver shifted(stiffness - 1.0003 * squared * surface.mass);
    for (int iteration = 0; iteration < 6; ++iteration) {
      mode = shifted.solve(surface.mass * mode);
      auto own = mode.segment(nodes.first, nodes.size);
      own.array() -= has_junction ? 0 : surface.mean_on(frozen.part, own);
      mode /= std::sqrt(mode.dot(surface.mass * mode));
    }
    squared = mode.dot(stiffness * mode);
  }

  // The local rates are averaged as the wave weights them; in 3D, over its directions too.
  Wave wave{std::sqrt(squared), 0, mode.dot(surface.mass * response(mode))};
  const std::array<Matrix, 3> gradients = surface.gradients(mode);
  double total = 0;
  const Values velocity = front.problem().velocity_on(frozen.part, front.velocity().vector);
  for (Index node = nodes.first; node < nodes.end(); ++node) {
    const analysis::FrozenProblem &here = frozen.nodes[node - nodes.first];
    const Index n_tangents = here.tilt_response.cols();
    const Vec3 gradient(gradients[0](node), gradients[1](node), gradients[2](node));
    Values direction = surface.frame(node).middleCols(1, n_tangents).transpose() * gradient;
    direction = direction.isZero(0) ? Values::Unit(n_tangents, 0) : Values(direction.normalized());
    const double weight = surface.node_weights[node] * mode[node] * mode[node];
    const double rate =
        analysis::growth_rate(here, {}, velocity, wave.wave_number, direction).real();
    wave.predicted += std::isfinite(rate) ? weight * rate : 0;
    total += weight;
  }
  wave.predicted /= total;
  return wave;
}

std::optional<double> GrowthMeter::largest_stable_step(const double sign)
{
  const double scale =
      std::max(largest(response(rough_function(frozen.surface->mesh.n_nodes()))), 1e-300);
  const std::optional<Eigen::VectorXcd> rates = largest_eigenvalues(
      [&](const Values &displacement) { return Values(sign / scale * response(displacement)); },
      rough_function(frozen.surface->mesh.n_nodes()), fastest_rates);
  if (!rates)
    return std::nullopt;
  double step = INFINITY;
  for (const std::complex<double> &rate : *rates)
    if (rate.real() < 0)
      step = std::min(step, -2 * rate.real() / std::norm(rate) / scale);
  return step;
}

double leading_growth_rate(Front &front)
{
  front.solve(tight);
  const LocalModel model(front);
  // The shift must lie to the right of all rates, so that the nearest is the leading one.
  double shift =
      std::abs(model.scaling().typical_rate) + std::max(model.scaling().highest_rate, 0.);
  for (int attempt = 0; attempt < most_shifts; ++attempt) {
    const double leading = rates_near(shift, front, model).real().maxCoeff();
    if (leading < shift)
      return leading;
    shift = 2 * leading;
  }
  throw Failure(Status::stalled, "shorter waves grow ever faster.");
}
} // namespace steadyfront
