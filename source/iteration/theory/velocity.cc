#include "iteration/theory/velocity.h"

#include "base/failure.h"
#include "base/registry.h"
#include "base/text.h"
#include "base/timing.h"
#include "model/derivatives.h"
#include "model/formula_parser.h"
#include "model/formula_program.h"
#include "model/law.h"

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

bool has_advection(const Problem &problem)
{
  const std::vector<Side> sides = problem.layout().sides();
  return std::any_of(sides.begin(), sides.end(), [&](const Side side) {
    return Law(problem.equations(), side, Law::Use::cells).has_transport();
  });
}
} // namespace

STEADYFRONT_REGISTER(Velocity, "auto", automatic_velocities);

bool ends_on_given_values(const Problem &problem)
{

  for (const auto &edge : InterfaceMesh(problem.layout(), {}).contact_edges())
    for (const Side side : both_sides)
      if (edge.walls[side] >= 0)
        for (const WallCondition &condition : problem.wall_conditions[side][edge.walls[side]])
          if (condition.gives_values())
            return true;
  return false;
}

std::vector<std::pair<Index, std::string>> natural_residuals(const Equations &equations,
                                                             const bool is_system)
{
  const auto &conditions = equations.interface_conditions;
  const auto uses = [&](const std::size_t row, const Role role, const bool only_derivatives) {
    for (unsigned f = 0; f < equations.n_fields(); ++f) {
      const Formula &formula = conditions[row].formula;
      const bool has_derivative =
          depends_on(formula, slot::normal_derivative(f)) || depends_on_gradient(formula, f);
      if (equations.fields[f].role == role &&
          (has_derivative || (!only_derivatives && depends_on_field(formula, f))))
        return true;
    }
    return false;
  };
  bool has_traction = false;
  for (std::size_t row = 0; row < conditions.size(); ++row)
    has_traction |= uses(row, Role::pressure, false);

  std::vector<std::pair<Index, std::string>> result;
  const auto add_those = [&](const auto &qualifies, const std::string &reason) {
    for (std::size_t row = 0; row < conditions.size(); ++row)
      if (qualifies(row) && std::none_of(result.begin(), result.end(), [&](const auto &entry) {
            return entry.first == static_cast<Index>(row);
          }))
        result.emplace_back(row, reason);
  };
  add_those([&](auto) { return equations.fields.empty(); }, "the only one");
  add_those([&](auto row) { return has_traction && equations.kinematic_side(row); },
            "the kinematic condition");
  add_those([&](auto row) { return depends_on(conditions[row].formula, slot::curvature); },
            "it holds the curvature, which is most accurate in the residual");
  if (equations.has_flow()) {
    add_those([&](auto row) { return uses(row, Role::scalar, true); },
              "a flux residual, which leaves the flow its conditions");
  }
  if (is_system) {
    add_those(
        [&](auto row) {
          return !equations.has_flow() && !depends_on_normal(conditions[row].formula);
        },
        "the others give the fluxes, which turn with the normal");
    add_those([](auto) { return true; }, "no other leaves the fixed problem solvable");
  }
  return result;
}

std::optional<Values> named_velocity(const std::string &text, const Equations &equations,
                                     const std::string &subject)
{
  if (equations.own_solver && folded(text) != "auto")
    throw InputError(subject + " is " + in_quotes(text) +
                     ", but the model's solver gives the only velocity. Remove it.");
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
                     names[0] + " - 2*" + names.back() + ".");
  return Values(weights / weights.squaredNorm());
}

std::vector<Velocity> candidate_velocities(const Problem &problem, const Settings &settings,
                                           analysis::Situation situation)
{
  const PhaseTimer timer(Phase::velocity);
  const std::string &text = settings.velocity;
  const Equations &equations = problem.equations();
  // A value residual hardly changes near a wall with given values, and imposing a flux on a drawn
  // shape can heat a whole pocket. Against a stream it is magnified exponentially, and then points
  // the wrong way. The flux residual of a system, though, may change its sign.
  const bool is_scalar = problem.n_fields().minus <= 1 && problem.n_fields().plus <= 1;
  situation.prefers_flux =
      !is_explicit(settings) &&
      (ends_on_given_values(problem) ||
       (is_scalar && (!problem.geometry->is_layered || has_advection(problem))));
  situation.natural_residuals = natural_residuals(equations, situation.typical().is_system());
  if (const auto named = named_velocity(text, equations, "the velocity")) {
    if (const auto fixed = analysis::singularity(situation, *named);
        fixed.is_singular && equations.has_linear_conditions())
      throw Failure(Status::singular, "the velocity " + in_quotes(text) +
                                          " is unusable: " + fixed.obstacle +
                                          ". Choose another Iteration/Velocity, or auto.");
    return {{*named, in_quotes(text) + ", as given"}};
  }
  auto velocities = registry<VelocityPlugin>().at(folded(text))(
      {situation.condition_names, situation.typical().conditions, situation});
  for (const Velocity &velocity : velocities)
    if (velocity.vector.size() != static_cast<Index>(equations.interface_conditions.size()) ||
        !velocity.vector.allFinite())
      throw InputError("the velocity plugin " + in_quotes(text) +
                       " must return one finite number for each condition.");
  if (velocities.empty())
    throw Failure(
        Status::singular,
        "the fixed problem is singular whichever condition is the residual, so some field is "
        "not determined. Give each field a condition on its value, on a wall or the interface.");
  return velocities;
}
} // namespace steadyfront
