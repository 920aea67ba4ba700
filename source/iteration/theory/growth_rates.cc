#include "iteration/theory/growth_rates.h"

#include "iteration/ends.h"
#include "iteration/invariants.h"
#include "iteration/theory/step_scaling.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>

namespace steadyfront
{
namespace
{
constexpr Accuracy tight{1e-14, 0};
}

GrowthMeter::GrowthMeter(Front &front)
    : front(front), frozen(front.problem(), front.motion(), front.traces())
{
  front.solve(tight);
  for (const auto &[node, target] : Ends(front.problem(), front.motion(), front.traces()).targets)
    held.push_back(node);
}

Values GrowthMeter::response(const Values &displacement)
{
  const Front::Snapshot base = front.snapshot();
  const double size = 1e-4 * std::min(frozen.depth, frozen.surface->face_sizes.minCoeff()) /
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

Values GrowthMeter::rough_function() const
{
  const auto n = static_cast<double>(frozen.nodes.size());
  return Eigen::ArrayXd::LinSpaced(static_cast<Index>(n), 1, n).square().sin();
}

GrowthMeter::Wave GrowthMeter::wave_near(const double target)
{
  const Surface &surface = *frozen.surface;
  const SparseMatrix stiffness = surface.stiffness();
  Values mode = rough_function();
  double squared = target * target;
  for (int round = 0; round < 3; ++round) {
    const SymmetricSolver shifted(stiffness - 1.0003 * squared * surface.mass);
    for (int iteration = 0; iteration < 6; ++iteration) {
      mode = shifted.solve(surface.mass * mode);
      mode.array() -= surface.mean(mode);
      mode /= std::sqrt(mode.dot(surface.mass * mode));
    }
    squared = mode.dot(stiffness * mode);
  }

  // The local rates are averaged as the wave weights them; in 3D, over its directions too.
  Wave wave{std::sqrt(squared), 0, mode.dot(surface.mass * response(mode))};
  const std::array<Matrix, 3> gradients = surface.gradients(mode);
  double total = 0;
  for (Index node = 0; node < mode.size(); ++node) {
    const analysis::FrozenProblem &here = frozen.nodes[node];
    const Index n_tangents = here.tilt_response.cols();
    const Vec3 gradient(gradients[0](node), gradients[1](node), gradients[2](node));
    Values direction = surface.frame(node).middleCols(1, n_tangents).transpose() * gradient;
    direction = direction.isZero(0) ? Values::Unit(n_tangents, 0) : Values(direction.normalized());
    const double weight = surface.node_weights[node] * mode[node] * mode[node];
    const double rate =
        analysis::growth_rate(here, {}, front.velocity().vector, wave.wave_number, direction)
            .real();
    wave.predicted += std::isfinite(rate) ? weight * rate : 0;
    total += weight;
  }
  wave.predicted /= total;
  return wave;
}

bool GrowthMeter::expand(Values direction)
{
  const SparseMatrix &mass = frozen.surface->mass;
  direction(held).setZero();
  const double before = std::sqrt(direction.dot(mass * direction));
  if (keeps_volume) {
    Values free = Values::Ones(direction.size());
    free(held).setZero();
    direction -= frozen.surface->mean(direction) / frozen.surface->mean(free) * free;
  }
  for (int pass = 0; pass < 2 && basis.cols() > 0; ++pass)
    direction -= basis * (basis.transpose() * (mass * direction));
  const double after = std::sqrt(direction.dot(mass * direction));
  if (!(after > 1e-4 * before))
    return false;
  basis.conservativeResize(direction.size(), basis.cols() + 1);
  responses.conservativeResizeLike(basis);
  basis.rightCols(1) = direction / after;
  responses.rightCols(1) = response(basis.rightCols(1));
  return true;
}

double GrowthMeter::largest_stable_step(const double sign)
{
  basis = responses = Matrix();
  for (bool is_new = expand(rough_function()); is_new && basis.cols() < 16;)
    is_new = expand(responses.rightCols(1));
  const Eigen::VectorXcd rates =
      sign *
      Eigen::EigenSolver<Matrix>(basis.transpose() * (frozen.surface->mass * responses), false)
          .eigenvalues();
  double step = INFINITY;
  for (const std::complex<double> &rate : rates)
    if (rate.real() < 0)
      step = std::min(step, -2 * rate.real() / std::norm(rate));
  return step;
}

double GrowthMeter::leading_rate()
{
  // Davidson's method, from the longest waves and with the step scaling as its preconditioner.
  const Surface &surface = *frozen.surface;
  const StepScaling scaling(frozen, front.velocity().vector, front.traces());
  keeps_volume = Invariants(front).sealed_side ||
                 std::any_of(front.problem().given.functionals.begin(),
                             front.problem().given.functionals.end(), [](const Functional &f) {
                               return f.kind == Functional::Kind::volume;
                             });
  basis = responses = Matrix();
  expand(Values::Ones(surface.mesh.n_nodes()));
  const Points centred = surface.points(Eigen::all, surface.mesh.point_of_node).colwise() -
                         surface.points.rowwise().mean();
  for (unsigned d = 0; d < surface.mesh.layout.dim; ++d)
    if (centred.row(d).norm() > 1e-3 * centred.norm())
      expand(scaling(centred.row(d)));
  expand(scaling(scaling(rough_function())));
  while (true) {
    const Eigen::EigenSolver<Matrix> ritz(basis.transpose() * (surface.mass * responses));
    Index leading = 0;
    const double rate = ritz.eigenvalues().real().maxCoeff(&leading);
    const Eigen::VectorXcd weights = ritz.eigenvectors().col(leading),
                           scaled = ritz.eigenvalues()[leading] * weights;
    const Values defect = responses * Values(weights.real()) - basis * Values(scaled.real());
    const bool is_accurate =
        std::sqrt(defect.dot(surface.mass * defect)) < 1e-3 * std::abs(scaling.slowest_rate);
    if (is_accurate || basis.cols() >= 20 || !expand(scaling(defect)))
      return rate;
  }
}
} // namespace steadyfront
