#include "iteration/velocity.h"

#include "base/failure.h"
#include "base/registry.h"
#include "base/text.h"
#include "base/timing.h"
#include "model/formula_parser.h"

namespace steadyfront
{
namespace
{
std::vector<Velocity> automatic_velocities(const VelocityInput &input)
{
  std::vector<Velocity> velocities;
  for (const analysis::Velocity &velocity : analysis::ranked_velocities(input.situation))
    velocities.push_back({velocity.vector, velocity.description});
  return velocities;
}
} // namespace

STEADYFRONT_REGISTER(Velocity, "auto", automatic_velocities);

std::optional<Values> named_velocity(const std::string &text, const Equations &equations,
                                     const std::string &subject)
{
  const std::vector<std::string> names = equations.condition_names();
  const auto n = static_cast<Index>(names.size());
  for (const bool is_exact : {true, false}) {
    for (Index k = 0; k < n; ++k)
      if (is_exact ? names[k] == trimmed(text) : folded(names[k]) == folded(text))
        return Values::Unit(n, k);
    if (registry<VelocityPlugin>().count(folded(text)) > 0)
      return std::nullopt;
  }
  Scope scope = basic_scope();
  for (unsigned k = 0; k < n; ++k)
    scope.values[names[k]] = variable(slot::value(0) + k);
  const Formula combination =
      parse_formula(text, scope, subject, "auto or a condition (" + joined(names) + ")");
  Values weights(n);
  for (unsigned k = 0; k < n; ++k)
    weights[k] = constant_value(derivative(combination, slot::value(0) + k)).value_or(0);
  if (!is_affine_in_fields(combination) || FormulaProgram({combination})({}) != 0 ||
      weights.isZero(0))
    throw InputError(subject + " is " + in_quotes(text) +
                     ", which is not a combination of conditions. Write auto, a "
                     "name, or a sum such as " +
                     names[0] + " - 2*" + names[1] + ".");
  return Values(weights / weights.squaredNorm());
}

std::vector<Velocity> candidate_velocities(const std::string &text, const Equations &equations,
                                           const analysis::Situation &situation)
{
  const PhaseTimer timer(Phase::velocity);
  if (const auto named = named_velocity(text, equations, "the velocity")) {
    if (const auto fixed = analysis::singularity(situation, *named);
        fixed.is_singular && equations.has_linear_conditions())
      throw Failure("singular", "the velocity " + in_quotes(text) +
                                    " is unusable: " + fixed.obstacle +
                                    ". Choose another Iteration/Velocity, or auto.");
    return {{*named, in_quotes(text) + ", as given"}};
  }
  auto velocities = registry<VelocityPlugin>().at(folded(text))(
      {situation.condition_names, situation.typical().conditions, situation});
  for (const Velocity &velocity : velocities)
    if (velocity.vector.size() != equations.n_fields() + 1 || !velocity.vector.allFinite())
      throw InputError("the velocity plugin " + in_quotes(text) +
                       " must return one finite number for each condition.");
  if (velocities.empty())
    throw Failure(
        "singular",
        "the fixed problem is singular whichever condition is the residual, so some field is "
        "not determined. Give each field a condition on its value, on a wall or the interface.");
  return velocities;
}
} // namespace steadyfront
