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

/// What a part is to take, and the start of any message about that.
std::pair<std::string, std::string> wish_of(const Equations &part, const Settings &settings,
                                            const std::string &subject)
{
  const InterfacePart *own = part.find_part(part.part);
  if (own != nullptr && !own->velocity.empty())
    return {own->velocity, own->velocity_subject};
  return {settings.velocity,
          subject + (own != nullptr ? " for the part " + in_quotes(part.part) : "")};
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

bool ends_on_given_values(const Problem &problem, const unsigned part)
{
  const InterfaceMesh mesh(problem.layout(), {});
  for (const auto &edge : mesh.contact_edges())
    for (const Side side : both_sides)
      if (edge.walls[side] >= 0 && mesh.patch_of(edge.face).part == part)
        for (const WallCondition &condition : problem.wall_conditions[side][edge.walls[side]])
          if (condition.gives_values())
            return true;
  return false;
}

std::vector<std::pair<Index, std::string>> natural_residuals(const Equations &equations,
                                                             const analysis::Situation &situation)
{
  // A switch may have turned the curvature off here.
  const auto holds_curvature = [&](const std::size_t row) {
    return std::any_of(situation.samples.begin(), situation.samples.end(),
                       [&](const analysis::FrozenProblem &sample) {
                         return sample.curvature_response.size() > 0 &&
                                sample.curvature_response[static_cast<Index>(row)] != 0;
                       });
  };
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
  add_those([&](auto) { return conditions.size() == 1; }, "the only one");
  add_those([&](auto row) { return has_traction && equations.kinematic_side(row); },
            "the kinematic condition");
  add_those(holds_curvature, "it holds the curvature, which is most accurate in the residual");
  if (equations.has_flow()) {
    add_those([&](auto row) { return uses(row, Role::scalar, true); },
              "a flux residual, which leaves the flow its conditions");
  }
  if (situation.typical().is_system()) {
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

std::optional<Values> named_velocity(const std::string &text, const Problem &problem,
                                     const std::string &subject)
{
  Values all(problem.rows_of(problem.parts.size() - 1).end());
  for (unsigned k = 0; k < problem.parts.size(); ++k) {
    const std::string &name = problem.parts[k].part;
    const std::optional<Values> own = named_velocity(
        text, problem.parts[k], subject + (name.empty() ? "" : " for the part " + in_quotes(name)));
    if (!own)
      return std::nullopt;
    all.segment(problem.rows_of(k).first, own->size()) = *own;
  }
  return all;
}

bool has_named_velocity(const Problem &problem, const Settings &settings,
                        const std::string &subject)
{
  bool are_all_named = true;
  for (const Equations &part : problem.parts) {
    const auto [text, own_subject] = wish_of(part, settings, subject);
    are_all_named &= named_velocity(text, part, own_subject).has_value();
  }
  return are_all_named;
}

std::vector<Velocity> candidate_velocities(const Problem &problem, const Settings &settings,
                                           const FrozenInterface &frozen)
{
  const PhaseTimer timer(Phase::velocity);
  const Equations &equations = problem.parts[frozen.part];
  const auto [text, subject] = wish_of(equations, settings, "the velocity");
  const std::string where = about_part(problem.layout(), frozen.part);
  analysis::Situation situation = frozen.situation;
  // A value residual hardly changes near a wall with given values, and imposing a flux on a drawn
  // shape can heat a whole pocket. Against a stream it is magnified exponentially, and then points
  // the wrong way. The flux residual of a system, though, may change its sign.
  const bool is_scalar = problem.n_fields().minus <= 1 && problem.n_fields().plus <= 1;
  situation.prefers_flux =
      !is_explicit(settings) &&
      (ends_on_given_values(problem, frozen.part) ||
       (is_scalar && (!problem.geometry->is_layered || has_advection(problem))));
  situation.natural_residuals = natural_residuals(equations, situation);
  if (const auto named = named_velocity(text, equations, subject)) {
    if (const auto fixed = analysis::singularity(situation, *named);
        fixed.is_singular && equations.has_linear_conditions())
      throw Failure(Status::singular, where + "the velocity " + in_quotes(text) +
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
        where +
            "the fixed problem is singular whichever condition is the residual, so some field is "
            "not determined. Give each field a condition on its value, on a wall or the "
            "interface.");
  return velocities;
}

std::vector<Velocity> candidate_velocities(const Problem &problem, const Settings &settings,
                                           const FrozenParts &frozen)
{
  if (problem.given.parts.empty() && frozen.size() == 1)
    return candidate_velocities(problem, settings, frozen[0]);
  std::vector<std::vector<Velocity>> lists;
  std::size_t longest = 0;
  for (const FrozenInterface &part : frozen)
    longest =
        std::max(longest, lists.emplace_back(candidate_velocities(problem, settings, part)).size());

  // The best of all, then the next choices of each part alone and of all together.
  std::vector<std::vector<std::size_t>> choices;
  for (std::size_t rank = 0; rank < longest; ++rank)
    for (std::size_t changed = 0; changed <= lists.size(); ++changed) {
      std::vector<std::size_t> choice(lists.size());
      for (std::size_t k = 0; k < lists.size(); ++k)
        choice[k] =
            changed == k || changed == lists.size() ? std::min(rank, lists[k].size() - 1) : 0;
      if (std::count(choices.begin(), choices.end(), choice) == 0)
        choices.push_back(choice);
    }

  std::vector<Velocity> velocities;
  for (const std::vector<std::size_t> &choice : choices) {
    Values vector(frozen.back().rows.end());
    std::vector<std::string> descriptions;
    for (unsigned k = 0; k < lists.size(); ++k) {
      vector.segment(frozen[k].rows.first, frozen[k].rows.size) = lists[k][choice[k]].vector;
      descriptions.push_back(about_part(problem.layout(), k) + lists[k][choice[k]].description);
    }
    velocities.push_back({vector, joined(descriptions, "; ")});
  }
  return velocities;
}
} // namespace steadyfront
