#include "model/equations.h"

#include "base/failure.h"
#include "base/text.h"

#include <algorithm>
#include <cmath>

namespace steadyfront
{
Formula Diffusivity::component(const unsigned a, const unsigned b, const unsigned dim) const
{
  if (entries.size() == std::size_t{dim} * dim)
    return entries[a * dim + b];
  return a == b ? entries[entries.size() == 1 ? 0 : a] : Formula(0.);
}

std::vector<unsigned> Equations::fields_on(const Side side) const
{
  std::vector<unsigned> indices;
  for (unsigned f = 0; f < n_fields(); ++f)
    if (fields[f].side == side)
      indices.push_back(f);
  return indices;
}

std::vector<unsigned> Equations::primary_fields() const
{
  std::vector<unsigned> indices;
  for (unsigned f = 0; f < n_fields(); ++f)
    if (fields[f].role != Role::pressure)
      indices.push_back(f);
  return indices;
}

PerSide<bool> Equations::meshed_sides() const
{
  return {fields.empty() || !fields_on(Side::minus).empty(), !fields_on(Side::plus).empty()};
}

bool Equations::uses_curvature() const
{
  return std::any_of(interface_conditions.begin(), interface_conditions.end(),
                     [](const Term &term) { return depends_on(term.formula, slot::curvature); });
}

std::optional<Side> Equations::kinematic_side(const std::size_t condition) const
{
  const Formula &formula = interface_conditions[condition].formula;
  for (const Side side : both_sides) {
    if (!flows[side] || depends_on_traction(formula, side) ||
        depends_on_gradient(formula, flows[side]->first))
      continue;
    // Its slope by the velocity must lie along any normal.
    Variables generic;
    generic.fill(0.7);
    const std::array<double, 3> normal = {0.48, 0.64, 0.6};
    std::copy(normal.begin(), normal.end(), &generic[slot::normal]);
    std::vector<double> ratios;
    for (unsigned d = 0; d < flows[side]->n_components; ++d)
      ratios.push_back(
          FormulaProgram({derivative(formula, slot::value(flows[side]->first + d))})(generic) /
          normal[d]);
    if (std::all_of(ratios.begin(), ratios.end(),
                    [&](const double r) { return std::abs(r - ratios[0]) < 1e-9 * std::abs(r); }))
      return side;
  }
  return std::nullopt;
}

bool Equations::uses_gradients_on_faces() const
{
  const auto uses = [](const Term &term) { return depends_on_gradients(term.formula); };
  return std::any_of(interface_conditions.begin(), interface_conditions.end(), uses) ||
         std::any_of(wall_conditions.begin(), wall_conditions.end(), uses) ||
         std::any_of(functionals.begin(), functionals.end(), uses) ||
         std::any_of(diffusivities.begin(), diffusivities.end(), [](const auto &entry) {
           return std::any_of(entry.second.entries.begin(), entry.second.entries.end(),
                              depends_on_gradients);
         });
}

std::vector<Side> Equations::sides() const
{
  std::vector<Side> result;
  for (const FieldEquation &field : fields)
    result.push_back(field.side);
  return result;
}

std::vector<std::string> Equations::field_names() const
{
  std::vector<std::string> names;
  for (const FieldEquation &field : fields)
    names.push_back(field.name);
  return names;
}

std::vector<std::string> Equations::condition_names() const
{
  std::vector<std::string> names;
  for (const InterfaceCondition &condition : interface_conditions)
    names.push_back(condition.name);
  return names;
}

bool Equations::is_isotropic() const
{
  return std::all_of(diffusivities.begin(), diffusivities.end(),
                     [](const auto &entry) { return entry.second.entries.size() == 1; });
}

bool Equations::has_linear_operators() const
{
  for (const auto &[pair, diffusivity] : diffusivities)
    if (std::any_of(diffusivity.entries.begin(), diffusivity.entries.end(), depends_on_fields))
      return false;
  return std::all_of(fields.begin(), fields.end(),
                     [](const auto &field) { return is_affine_in_fields(field.source.formula); });
}

bool Equations::has_linear_conditions() const
{
  const auto is_affine = [](const Term &term) { return is_affine_in_fields(term.formula); };
  return std::all_of(interface_conditions.begin(), interface_conditions.end(), is_affine) &&
         std::all_of(wall_conditions.begin(), wall_conditions.end(), is_affine);
}

bool Equations::is_laplacian(const Side side) const
{
  return !flows[side] &&
         std::all_of(diffusivities.begin(), diffusivities.end(), [&](const auto &entry) {
           const auto &[pair, diffusivity] = entry;
           return fields[pair.first].side != side ||
                  (pair.first == pair.second && diffusivity.entries.size() == 1 &&
                   constant_value(diffusivity.entries[0]) &&
                   !depends_on_fields(fields[pair.first].source.formula));
         });
}

Equations Equations::with_known_interface_values() const
{
  Equations result = *this;
  for (const InterfaceCondition &condition : interface_conditions)
    for (unsigned f = 0; f < n_fields(); ++f) {
      const Formula rest = substituted(condition.formula, slot::value(f), 0.);
      if (!is_affine_in_fields(condition.formula) || depends_on_fields(rest) ||
          !depends_on_field(condition.formula, f) || fields[f].role != Role::scalar)
        continue;
      const Formula value = -rest / derivative(condition.formula, slot::value(f));
      for (InterfaceCondition &other : result.interface_conditions)
        if (const Formula simpler = substituted(other.formula, slot::value(f), value);
            !is_affine_in_fields(other.formula) && depends_on_fields(simpler))
          other.formula = simpler;
      for (auto &[pair, diffusivity] : result.diffusivities)
        for (Formula &entry : diffusivity.entries)
          entry = substituted(entry, slot::value(f), value);
    }
  return result;
}

std::optional<Equations> Equations::with_frozen_gradients() const
{
  Equations result = *this;
  bool is_changed = false;
  const auto freeze = [&](Formula &formula) {
    is_changed |= depends_on_gradients(formula);
    // Unequal, so that no difference of derivatives vanishes.
    for (unsigned k = 0; k < 3 * n_fields(); ++k)
      formula = substituted(formula, slot::gradient(k / 3, k % 3), 1. / (1 + k % 7));
  };
  for (auto &[pair, diffusivity] : result.diffusivities)
    std::for_each(diffusivity.entries.begin(), diffusivity.entries.end(), freeze);
  for (const Side side : both_sides)
    if (result.flows[side])
      freeze(result.flows[side]->viscosity.formula);
  return is_changed ? std::optional(result) : std::nullopt;
}

namespace
{
std::string counted(const std::size_t n, const std::string &noun)
{
  return std::to_string(n) + " " + noun + (n == 1 ? "" : "s");
}

void check_interface_conditions(const Equations &equations, const std::string &origin)
{
  const auto &conditions = equations.interface_conditions;
  const std::vector<unsigned> primary = equations.primary_fields();
  if (primary.empty() && conditions.size() != 1)
    throw InputError(origin,
                     "the model has no fields. Name at least one in Model/Plus fields or "
                     "Model/Minus fields, or give the one condition that shapes the interface.");
  if (conditions.size() != primary.size() + 1)
    throw InputError(origin, "there are " + std::to_string(conditions.size()) +
                                 " interface conditions, but " + counted(primary.size(), "field") +
                                 (primary.size() == 1 ? " needs " : " need ") +
                                 std::to_string(primary.size() + 1) + ": one for each field" +
                                 (equations.has_flow() ? " or velocity component" : "") +
                                 ", and one that places the interface.");
  for (const unsigned f : primary) {
    const FieldEquation &field = equations.fields[f];
    if (std::none_of(conditions.begin(), conditions.end(), [&](const Term &term) {
          return depends_on_field(term.formula, f) ||
                 (field.role == Role::velocity && depends_on_traction(term.formula, field.side));
        }))
      throw InputError(origin, "no interface condition uses the field " + in_quotes(field.name) +
                                   ". Give it one, such as " + field.name + "_n = 0.");
  }
  for (const ContactCondition &contact : equations.contact_conditions)
    if (!contact.is_pinned && !equations.uses_curvature())
      throw InputError(contact.subject +
                       " gives an angle, but no interface condition uses the "
                       "curvature. Without it the conditions set the angle: remove this one.");
}

void check_constraints(const Equations &equations, const std::string &origin)
{
  const std::size_t n = equations.constraints.size(), n_unknowns = equations.unknowns.size();
  // A flow that conserves a volume takes one more. Problem checks that it does.
  if (n == n_unknowns || (n == n_unknowns + 1 && equations.has_flow()))
    return;
  const std::string counts = "the model has " + counted(n, "constraint") + " for " +
                             counted(n_unknowns, "unknown constant") +
                             ". Give one of Model/Constraints for each of Model/Unknown constants.";
  if (n > n_unknowns)
    throw InputError(equations.constraints.back().subject + " is too many: " + counts);
  const std::string &place = equations.unknowns.back().origin;
  throw InputError(place.empty() ? origin : place, counts);
}
} // namespace

void Equations::check_complete(const unsigned dim, const std::string &origin) const
{
  for (const Side side : both_sides)
    if (flows[side] && flows[side]->n_components != dim)
      throw InputError(flows[side]->origin, "a flow in " + std::to_string(dim) + "D has " +
                                                std::to_string(dim) +
                                                " components and a pressure. Name them as in " +
                                                (dim == 2 ? "u, v, p." : "u, v, w, p."));
  check_interface_conditions(*this, origin);
  check_constraints(*this, origin);
  for (const auto &[pair, diffusivity] : diffusivities)
    check_size(diffusivity, dim);
}

void Equations::check_size(const Diffusivity &diffusivity, const unsigned dim)
{
  const std::size_t n = diffusivity.entries.size();
  if (n != 1 && n != dim && n != std::size_t{dim} * dim)
    throw InputError(diffusivity.subject + " has " + std::to_string(n) + " entries. Give 1, " +
                     std::to_string(dim) + " (the diagonal) or " + std::to_string(dim * dim) +
                     " (row by row), with decimal points and no decimal comma.");
}

void report_not_finite(const Term &term, const Equations &equations, const Variables &variables,
                       const unsigned dim)
{
  const std::string message =
      term.subject + " is not finite at " + point_text(variables.data(), dim);
  const bool fields_are_finite =
      std::all_of(variables.begin(), variables.end(), [](double x) { return std::isfinite(x); });
  if (is_affine_in_fields(term.formula) && fields_are_finite &&
      !depends_on(term.formula, slot::shared_number) && !depends_on(term.formula, slot::curvature))
    throw InputError(message + ". Keep the formula within its range on the whole domain.");
  std::vector<std::string> state;
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (depends_on_field(term.formula, f))
      state.push_back(equations.fields[f].name + " = " + number(variables[slot::value(f)]));
  for (const UnknownConstant &unknown : equations.unknowns)
    state.push_back(unknown.name + " = " + number(*unknown.value));
  if (depends_on(term.formula, slot::curvature))
    state.push_back("curvature = " + number(variables[slot::curvature]));
  throw Failure("out of range", message + ", where " + joined(state) +
                                    ". Keep the formula within its range, for instance with "
                                    "max(), or give Model/Initial fields nearer to the solution.");
}
} // namespace steadyfront
