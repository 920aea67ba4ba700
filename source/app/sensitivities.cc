#include "app/sensitivities.h"

#include "base/text.h"
#include "branches/sensitivities.h"
#include "iteration/quantities.h"

namespace steadyfront
{
SensitivityReport::SensitivityReport(Invocation &invocation) : invocation(invocation)
{
  const std::string path = "Output/Sensitivities", subject = invocation.parameters.subject(path);
  for (const std::string &name : invocation.parameters.names(path))
    constants.emplace_back(invocation.parameters, invocation.input, std::vector{name}, subject)
        .check_is_differentiable();
  if (!constants.empty() && reported_names(invocation.input.problem.given).empty())
    throw InputError(subject +
                     " has nothing to differentiate. Name a quantity in Output/Quantities.");
  if (!constants.empty() && invocation.input.settings.maximum_steps == 0)
    throw InputError(
        subject +
        " needs a steady interface, and no step is allowed. Raise Iteration/Maximum steps.");
}

Json SensitivityReport::operator()(Front &front) const
{
  const std::vector<std::string> names = reported_names(front.problem().given);
  Json json;
  for (const ConstantChanges &changes : constants) {
    const ProblemFamily family = [&](const double value,
                                     const std::shared_ptr<const Geometry> &geometry) {
      return changes(Values::Constant(1, value), geometry);
    };
    const double value = changes.first_values[0];
    try {
      const Values slopes =
          Sensitivity(front, family, value, value != 0 ? std::abs(value) : 1)
              .slopes_of([](const Front &there) { return measure_quantities(there).values; });
      for (Index k = 0; k < slopes.size(); ++k)
        if (std::isfinite(slopes[k])) {
          json[names[k]][changes.names[0]] = slopes[k];
          invocation.say("  d " + names[k] + " / d " + changes.names[0] + " = " +
                         number(slopes[k]));
        }
    } catch (const Interruption &) {
      invocation.warn("the run was interrupted before it had all sensitivities. Set Resume "
                      "computation = true to complete them.");
      break;
    } catch (const Error &error) { // The interface is found, and must not be lost for this.
      invocation.warn("there are no sensitivities by " + in_quotes(changes.names[0]) + ": " +
                      error.what());
    }
  }
  return json;
}
} // namespace steadyfront
