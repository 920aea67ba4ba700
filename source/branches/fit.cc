#include "branches/fit.h"

#include "base/failure.h"
#include "base/text.h"

#include <Eigen/Eigenvalues>

namespace steadyfront
{
namespace
{
constexpr unsigned most_fit_steps = 50, most_fit_halvings = 8;

/// The fit ends with a step below this share of the standard errors.
constexpr double share_of_standard_error = 1e-2;

/// Sensitivities have six digits, so a combination of constants that moves the interface by less
/// than this share does not move it.
constexpr double least_effect = 1e-5;

Values distances_from(const Front &front, const Points &points)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  const Facets facets(mesh, front.motion().interface_points());
  Values distances(points.cols());
  for (Index k = 0; k < points.cols(); ++k) {
    const Facets::Foot foot = facets.nearest(points.col(k));
    distances[k] = std::copysign(foot.distance, mesh.patch_of(foot.facet).orientation *
                                                    foot.normal.dot(points.col(k) - foot.point));
  }
  return distances;
}

/// The least-squares problem for one step. Its inverse leaves out what the points cannot see.
class NormalEquations
{
public:
  /// A column of `slopes` below its entry of `noise` is zero.
  NormalEquations(const Matrix &slopes, const Values &noise)
      : inverse(Matrix::Zero(slopes.cols(), slopes.cols())), is_open(slopes.cols())
  {
    const Values sizes = slopes.colwise().norm(),
                 factors = (sizes.array() > noise.array()).select(sizes.cwiseInverse(), 0);
    const Matrix scaled = slopes * factors.asDiagonal();
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(scaled.transpose() * scaled);
    for (Index k = 0; k < sizes.size(); ++k) {
      const Values axis = solver.eigenvectors().col(k), direction = factors.cwiseProduct(axis);
      const bool is_seen = solver.eigenvalues()[k] > least_effect * least_effect;
      if (is_seen)
        inverse += direction * direction.transpose() / solver.eigenvalues()[k];
      for (Index j = 0; j < axis.size() && !is_seen; ++j)
        is_open[j] = is_open[j] || std::abs(axis[j]) > 100 * least_effect;
      rank += is_seen ? 1 : 0;
    }
  }

  double variance(const Values &distances) const
  {
    return distances.squaredNorm() / static_cast<double>(distances.size() - rank);
  }

  void add_statistics(Fit &fit) const
  {
    Values spreads = inverse.diagonal().cwiseSqrt();
    for (Index k = 0; k < spreads.size(); ++k)
      spreads[k] = is_open[k] ? NAN : spreads[k];
    fit.standard_errors = std::sqrt(variance(fit.distances)) * spreads;
    fit.correlations = inverse.cwiseQuotient(spreads * spreads.transpose());
  }

  Matrix inverse;

private:
  std::vector<bool> is_open;
  Index rank = 0;
};

class Fitter
{
public:
  Fitter(Outcome &outcome, const ProblemsByConstants &problems, const Values &first_values,
         const Points &points, Progress &progress)
      : fit{first_values, {}, {}, distances_from(*outcome.front, points)}, outcome(outcome),
        problems(problems), points(points), progress(progress),
        scales((first_values.array() != 0).select(first_values.cwiseAbs(), 1))
  {
  }

  /// Returns false once there is none worth taking.
  bool take_step()
  {
    const Matrix slopes = find_slopes();
    const Front &front = *outcome.front;
    const double extent = front.traces().surface->extent(),
                 root_of_count = std::sqrt(static_cast<double>(points.cols()));
    const NormalEquations normal(slopes, 1e-3 * least_effect * extent * root_of_count *
                                             scales.cwiseInverse());
    normal.add_statistics(fit);
    Values step = -normal.inverse * (slopes.transpose() * fit.distances);
    const double gain = (slopes * step).norm();
    if (gain < std::max(share_of_standard_error * std::sqrt(normal.variance(fit.distances)),
                        10 * root_of_count * front.wanted_distance()))
      return false;

    // A linear model holds for no more than part of a constant's size, or of the interface's.
    constexpr double most_share = 0.5;
    const Values sizes = fit.constants.cwiseAbs().cwiseMax(0.1 * scales);
    step /= std::max({1., largest(step.cwiseQuotient(sizes)) / most_share,
                      largest(slopes * step) / (most_share * most_share * extent)});
    for (unsigned halving = 0; halving < most_fit_halvings; ++halving, step /= 2)
      if (try_step(step))
        return true;
    throw Failure(Status::stalled,
                  "the fit cannot lower the distance beyond " +
                      scientific(fit.distances.norm() / root_of_count, 1) + " (" + obstacle +
                      "). Check Fit/Scale and the points' origin, or start from other constants.");
  }

  Fit fit;

private:
  Matrix find_slopes()
  {
    Matrix slopes(points.cols(), fit.constants.size());
    changes.clear();
    for (Index k = 0; k < slopes.cols(); ++k) {
      const ProblemFamily family = [&](const double value,
                                       const std::shared_ptr<const Geometry> &geometry) {
        Values constants = fit.constants;
        constants[k] = value;
        return problems(constants, geometry);
      };
      const Sensitivity sensitivity(*outcome.front, family, fit.constants[k],
                                    std::max(std::abs(fit.constants[k]), 0.1 * scales[k]));
      slopes.col(k) =
          sensitivity.slopes_of([&](const Front &front) { return distances_from(front, points); });
      changes.push_back(sensitivity.change);
    }
    return slopes;
  }

  /// A run from where the sensitivities expect the interface, as far as the mesh allows.
  Outcome run_after(const Values &step)
  {
    Front &front = *outcome.front;
    Increment change{Values::Zero(changes[0].fields.size()),
                     Values::Zero(changes[0].interface.size()),
                     Values::Zero(changes[0].border.size())};
    for (Index k = 0; k < step.size(); ++k) {
      change.interface += step[k] * changes[k].interface;
      change.border += step[k] * changes[k].border;
    }
    const std::shared_ptr<const Geometry> &geometry = front.problem().geometry;
    Front expected(problems(fit.constants + step, geometry), front.settings(),
                   front.dofs().resolution, front.cache());
    expected.stand_beside(
        front, change, front.safe_fraction(change.interface.head(front.motion().mesh.n_nodes())));

    Settings settings = front.settings();
    settings.coarse_to_fine = false;
    progress.history.clear();
    return find_interface(expected.problem(), settings, progress, front.dofs().distribution->comm,
                          expected.shape());
  }

  bool try_step(const Values &step)
  {
    Outcome trial;
    try {
      trial = run_after(step);
    } catch (const Interruption &) {
      throw;
    } catch (const Error &error) { // These constants may mean nothing.
      obstacle = first_sentence(error.what());
      return false;
    }
    if (trial.status == Status::interrupted)
      throw Interruption();
    if (!trial.succeeded()) {
      obstacle = first_sentence(trial.result.message);
      return false;
    }
    const Values distances = distances_from(*trial.front, points);
    obstacle = "shorter steps bring the interface no nearer";
    // A new mesh changes the distances by its own error.
    if (distances.norm() >= fit.distances.norm() &&
        trial.result.remeshings == outcome.result.remeshings)
      return false;
    outcome = std::move(trial);
    fit.constants += step;
    fit.distances = distances;
    return true;
  }

  Outcome &outcome;
  const ProblemsByConstants &problems;
  const Points &points;
  Progress &progress;
  const Values scales;
  /// For a unit change of each constant.
  std::vector<Increment> changes;
  std::string obstacle;
};
} // namespace

Fit fit_constants(Outcome &outcome, const ProblemsByConstants &problems, const Values &first_values,
                  const Points &points, Progress &progress,
                  const std::function<void(const Fit &)> &observe)
{
  Fitter fitter(outcome, problems, first_values, points, progress);
  for (observe(fitter.fit); fitter.take_step(); observe(fitter.fit))
    if (++fitter.fit.iterations > most_fit_steps)
      throw Failure(
          Status::out_of_steps,
          "the fit has not settled after " + std::to_string(most_fit_steps) +
              " steps. Check Fit/Scale and the points' origin, or start from other constants.");
  return fitter.fit;
}
} // namespace steadyfront
