// The functions of Model for unknown constants, constraints and quantities.

#include "base/text.h"
#include "model/model_checks.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
Formula add_functional(Equations &equations, const Term &term, const Functional::Kind kind,
                       const std::string &where)
{
  for (const Side side : both_sides)
    if (where == name_of(side) && kind != Functional::Kind::at)
      check_bulk_term(equations, term, side);
  equations.functionals.push_back({checked_on_interface(equations, term), kind, where});
  return functional_value(equations.functionals.size() - 1);
}

Term checked_number(const Equations &equations, const Term &term)
{
  auto slots = internal::FormulaNode::of(term.formula).slots;
  if (slots.reset(slot::any_unknown).reset(slot::any_functional).any())
    throw InputError(term.subject + " uses a field or a position, but must be one number. Put them "
                                    "inside integral(), value() or at().");
  return checked(equations, term, true);
}
} // namespace

Formula Model::add_unknown(const std::string &name, const double first_guess,
                           const std::string &origin)
{
  for (const UnknownConstant &other : data->unknowns)
    if (other.name == name)
      throw InputError(origin,
                       "the unknown constant " + in_quotes(name) + " is named twice. Keep one.");
  editable().unknowns.push_back({name, origin, first_guess});
  return unknown_constant(data->unknowns.size() - 1);
}

void Model::add_quantity(const std::string &name, const Formula &formula, const std::string &origin)
{
  const Term term =
      checked_number(*data, {formula, subject(origin, "the quantity " + in_quotes(name))});
  const auto has_name = [&](const auto &other) { return other.name == name; };
  if (std::any_of(data->quantities.begin(), data->quantities.end(), has_name) ||
      std::any_of(data->unknowns.begin(), data->unknowns.end(), has_name))
    throw InputError(term.subject +
                     " has the name of another, or of an unknown constant. Choose a new one.");
  editable().quantities.push_back({term, name});
}

void Model::add_constraint(const Formula &residual, const std::string &origin)
{
  const Term term = checked_number(
      *data,
      {residual, subject(origin, "constraint " + std::to_string(data->constraints.size() + 1))});
  if (internal::FormulaNode::of(residual).slots.none())
    throw InputError(term.subject + " holds only known constants, so no unknown affects it. Use "
                                    "volume(), integral(), at() or an unknown constant.");
  editable().constraints.push_back(term);
}

Formula Model::volume(const Side side)
{
  return add_functional(editable(), {1., "the volume"}, Functional::Kind::volume, name_of(side));
}

Formula Model::integral(const Formula &integrand, const std::string &where,
                        const std::string &origin)
{
  for (const Side side : both_sides)
    if (where == name_of(side) && constant_value(integrand))
      return integrand * volume(side);
  return add_functional(editable(),
                        {integrand, subject(origin, "the integral over " + in_quotes(where))},
                        Functional::Kind::integral, where);
}

Formula Model::at(const Formula &value, const std::string &boundary, const std::string &origin)
{
  return add_functional(editable(), {value, subject(origin, "the value at " + in_quotes(boundary))},
                        Functional::Kind::at, boundary);
}

Formula Model::value(const Formula &formula, const std::array<double, 3> &point,
                     const std::string &origin)
{
  const Term term{formula, subject(origin, "the value at a point")};
  for (unsigned f = 0; f < data->n_fields(); ++f)
    if (depends_on_field(formula, f)) {
      Formula result =
          add_functional(editable(), term, Functional::Kind::value, name_of(data->fields[f].side));
      editable().functionals.back().point = point;
      return result;
    }
  check_bulk_term(*data, term, Side::minus);
  Formula result = formula;
  for (unsigned d = 0; d < 3; ++d)
    result = substituted(result, slot::position + d, point[d]);
  return result;
}

Formula Model::highest(const Formula &formula, const std::string &where, const std::string &origin)
{
  return add_functional(editable(),
                        {formula, subject(origin, "the extreme over " + in_quotes(where))},
                        Functional::Kind::highest, where);
}

Formula Model::lowest(const Formula &formula, const std::string &where, const std::string &origin)
{
  return -highest(-formula, where, origin);
}
} // namespace steadyfront
