#include "discretization/axis.h"

#include "model/point_values.h"

namespace steadyfront
{
bool is_held_by_axis(const Equations &equations, const unsigned field, const double size)
{
  if (!equations.is_axisymmetric || equations.fields[field].role != Role::scalar)
    return false;
  const FormulaProgram diffusivity(
      {held_derivative(equations.fields[field].flux[0], slot::gradient(field, 0))});
  const auto at = [&](const double x) {
    Variables variables = variables_at(size * Vec3(x, 0.3, 0),
                                       Values::Ones(static_cast<Index>(equations.unknowns.size())));
    for (unsigned f = 0; f < equations.n_fields(); ++f) {
      variables[slot::value(f)] = 1;
      set_gradient(variables, f, Vec3::Ones());
    }
    return diffusivity(variables);
  };
  // A hundred times nearer, 1/x has grown a hundredfold and 1/x² ten thousandfold.
  return at(1e-8) / at(1e-6) > 1e3;
}
} // namespace steadyfront
