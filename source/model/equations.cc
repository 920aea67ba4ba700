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
  return std::all_of(diffusivities.begin(), diffusivities.end(), [&](const auto &entry) {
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
      if (!is_affine_in_fields(condition.formula) || depends_on_fields(rest))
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

void Equations::check_complete(const unsigned dim, const std::string &origin) const
{
  if (fields.empty())
    throw InputError(origin, "the model has no fields. Name at least one in Model/Plus fields or "
                             "Model/Minus fields.");
  if (interface_conditions.size() != fields.size() + 1)
    throw InputError(origin, "there are " + std::to_string(interface_conditions.size()) +
                                 " interface conditions, but " + std::to_string(fields.size()) +
                                 (fields.size() == 1 ? " field needs " : " fields need ") +
                                 std::to_string(fields.size() + 1) +
                                 ": one for each field, and one that places the interface.");
  for (unsigned f = 0; f < n_fields(); ++f)
    if (std::none_of(interface_conditions.begin(), interface_conditions.end(),
                     [f](const Term &term) { return depends_on_field(term.formula, f); }))
      throw InputError(origin, "no interface condition uses the field " +
                                   in_quotes(fields[f].name) + ". Give it one, such as " +
                                   fields[f].name + "_n = 0.");
  for (const auto &[pair, diffusivity] : diffusivities) {
    const std::size_t n = diffusivity.entries.size();
    if (n != 1 && n != dim && n != std::size_t{dim} * dim)
      throw InputError(diffusivity.subject + " has " + std::to_string(n) + " entries. Give 1, " +
                       std::to_string(dim) + " (the diagonal) or " + std::to_string(dim * dim) +
                       " (row by row), with decimal points and no decimal comma.");
  }
}

void report_not_finite(const Term &term, const Equations &equations, const Variables &variables,
                       const unsigned dim)
{
  const std::string message =
      term.subject + " is not finite at " + point_text(variables.data(), dim);
  const bool fields_are_finite =
      std::all_of(variables.begin(), variables.end(), [](double x) { return std::isfinite(x); });
  if (is_affine_in_fields(term.formula) && fields_are_finite)
    throw InputError(message + ". Keep the formula within its range on the whole domain.");
  std::vector<std::string> state;
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (depends_on_field(term.formula, f))
      state.push_back(equations.fields[f].name + " = " + number(variables[slot::value(f)]));
  throw Failure("out of range", message + ", where " + joined(state) +
                                    ". Keep the formula within its range, for instance with "
                                    "max(), or give Model/Initial fields nearer to the solution.");
}
} // namespace steadyfront
