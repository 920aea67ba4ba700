#include "branches/sensitivities.h"

#include "base/failure.h"

namespace steadyfront
{
namespace
{
/// Central differences over this share of a constant, or at most this share of a cell, hold to
/// about eight digits.
constexpr double share_for_slopes = 1e-5, most_share_of_cell = 1e-3;

/// The front at another value of the constant, after this share of a step.
struct Neighbour
{
  Neighbour(const Front &given, const Problem &problem, const Increment &step,
            const double fraction)
      : front(problem, given.settings(), given.dofs().resolution, given.cache()),
        residuals(front.stand_beside(given, step, fraction))
  {
  }

  Front front;
  Residuals residuals;
};
} // namespace

StepResiduals residual_slopes(const Front &front, const ProblemFamily &family, const double from,
                              const double to)
{
  const auto at = [&](const double value) {
    const Neighbour there(front, family(value, front.problem().geometry), {}, 0);
    return StepResiduals{
        there.residuals.fields, there.residuals.moments,
        gaps_of(Invariants(there.front), there.front.traces()),
        targets_of(there.front.problem(), there.front.motion(), there.front.traces())};
  };
  const StepResiduals first = at(from), second = at(to);
  const double size = to - from;
  if (first.constraints.size() != second.constraints.size())
    throw Failure(Status::singular, "the constant decides whether a volume or a total is "
                                    "conserved, so the problem has no derivative by it here.");
  StepResiduals slopes{(second.fields - first.fields) / size,
                       (second.moments - first.moments) / size,
                       (second.constraints - first.constraints) / size,
                       {}};
  for (const auto &[entry, target] : second.targets)
    if (first.targets.count(entry) > 0)
      slopes.targets[entry] = (target - first.targets.at(entry)) / size;
  return slopes;
}

double &add_parameter(StepEquations &equations, Parameter parameter)
{
  equations.parameters.push_back(std::move(parameter));
  const Index row = equations.rows.rows(), column = equations.rows.cols();
  equations.rows.conservativeResizeLike(Matrix::Zero(row + 1, column + 1));
  equations.row_values.conservativeResizeLike(Values::Zero(row + 1));
  return equations.rows(row, column);
}

Sensitivity::Sensitivity(Front &front, const ProblemFamily &family, const double value,
                         const double scale)
    : front(front), family(family), value(value), step(share_for_slopes * scale)
{
  constexpr double reduction = 1e-8;
  const LocalModel model(front);
  StepEquations equations = model.equations();
  add_parameter(equations, {scale, "", nullptr,
                            residual_slopes(front, family, value - step, value + step)}) = 1;
  equations.row_values.tail<1>()[0] = -1;
  equations.is_homogeneous = true;
  equations.reduction = reduction;
  const LinearStep solved = front.solve_linearized(equations);
  if (!solved.is_converged)
    throw Failure(Status::stalled,
                  "GMRES does not converge on the linearised problem, which may be at a fold. Set "
                  "Discretization/Linear solver = direct, or change the constant a little.");
  change = solved.change;
  const Values &cells = front.traces().surface->face_sizes;
  step = std::min(step, most_share_of_cell /
                            largest(change.interface.head(cells.size()).cwiseQuotient(cells)));
}

Values Sensitivity::slopes_of(const std::function<Values(const Front &)> &measure) const
{
  const auto at = [&](const double shift) {
    return measure(
        Neighbour(front, family(value + shift, front.problem().geometry), change, shift).front);
  };
  return (at(step) - at(-step)) / (2 * step);
}
} // namespace steadyfront
