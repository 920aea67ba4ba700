#pragma once

#include "iteration/local_model.h"

namespace steadyfront
{
/// The problem at a value of a constant. Its geometry has the cells of the one that is given, with
/// its walls where that value puts them.
using ProblemFamily = std::function<Problem(double, const std::shared_ptr<const Geometry> &)>;

/// The derivative of a step's residuals by the constant at a fixed state, from its difference
/// between two values.
StepResiduals residual_slopes(const Front &front, const ProblemFamily &family, double from,
                              double to);

/// Adds the constant to a step's parameters, and an equation for it that has zeros so far. Returns
/// the last entry of that.
double &add_parameter(StepEquations &equations, Parameter parameter);

/// How a steady front changes with a constant. It costs one linear solve.
class Sensitivity
{
public:
  /// The front stands at this value of the constant, whose usual size is `scale`. Throws Failure.
  Sensitivity(Front &front, const ProblemFamily &family, double value, double scale);

  /// The derivative of any numbers that a front has.
  Values slopes_of(const std::function<Values(const Front &)> &measure) const;

  /// For a unit change of the constant.
  Increment change;

private:
  const Front &front;
  const ProblemFamily &family;
  const double value;
  double step;
};
} // namespace steadyfront
