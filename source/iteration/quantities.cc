#include "iteration/quantities.h"

#include "base/text.h"
#include "iteration/progress.h"

namespace steadyfront
{
namespace
{
Values all_functionals(const Front &front)
{
  Equations equations = front.problem().given;
  equations.is_measured = true;
  const Problem problem = front.problem().with_model(equations);
  CoupledSystem system(front.cache()->dofs(front.dofs().resolution), problem,
                       front.velocity().vector, front.settings().penalty, false);
  system.place(placement_of(problem, front.motion(), front.constants(),
                            front.fixed().coupled_system().placed().tests,
                            front.state().interface_fields),
               true);
  Values fields = front.state().fields;
  Residuals unused; // The volumes come with them.
  system.assemble(fields, unused, Linearization::none);
  return system.traces(fields).functionals;
}

std::string why_not_finite(const Quantity &quantity, const Equations &equations,
                           const Values &functionals)
{
  for (Index k = 0; k < functionals.size(); ++k)
    if (const Functional &own = equations.functionals[k];
        own.kind == Functional::Kind::value && std::isnan(functionals[k]) &&
        depends_on_functional(quantity.formula, k))
      return quantity.subject + " has no value, since " +
             point_text(own.point.data(), equations.dim) + " is not on the " + own.where +
             " side. Move the point.";
  return quantity.subject +
         " is not finite. Keep its formula within its range, and take extremes off the axis.";
}
} // namespace

std::vector<std::string> reported_names(const Equations &equations)
{
  std::vector<std::string> names;
  for (const Quantity &quantity : equations.quantities)
    names.push_back(quantity.name);
  for (const UnknownConstant &unknown : equations.unknowns)
    names.push_back(unknown.name);
  return names;
}

Measurements measure_quantities(const Front &front)
{
  Equations equations = front.problem().given;
  equations.dim = front.problem().layout().dim;
  const auto n = static_cast<Index>(equations.quantities.size());
  Measurements result{Values::Constant(n + front.constants().size(), NAN)};
  result.values.tail(front.constants().size()) = front.constants();
  if (n == 0)
    return result;

  Values functionals;
  try {
    functionals = all_functionals(front);
  } catch (const Interruption &) {
    throw;
  } catch (const Error &error) { // The interface is found, and must not be lost for this.
    result.warnings.push_back(std::string("the quantities have no values: ") + error.what());
    return result;
  }
  Variables numbers = variables_at(Vec3::Zero(), front.constants());
  numbers.functionals.assign(functionals.begin(), functionals.end());
  for (Index k = 0; k < n; ++k) {
    const double value = FormulaProgram({equations.quantities[k].formula})(numbers);
    if (std::isfinite(value))
      result.values[k] = value;
    else
      result.warnings.push_back(why_not_finite(equations.quantities[k], equations, functionals));
  }
  return result;
}

Values errors_of_quantities(const Values &values, const Values &better)
{
  // One number may agree by chance where a whole interface does not, so this is more than the
  // interface's margin.
  constexpr double safety_of_numbers = 2, rounding = 1e-12;
  return safety_of_numbers * (values - better).cwiseAbs() + rounding * values.cwiseAbs();
}

void add_quantities(const Equations &equations, const Values &values, const Values &errors,
                    Result &result)
{
  const std::vector<std::string> names = reported_names(equations);
  for (Index k = 0; k < values.size(); ++k) {
    if (k < static_cast<Index>(equations.quantities.size()) && std::isfinite(values[k]))
      result.quantities[names[k]] = values[k];
    if (errors.size() > 0 && std::isfinite(errors[k]))
      result.quantity_errors[names[k]] = errors[k];
  }
}
} // namespace steadyfront
