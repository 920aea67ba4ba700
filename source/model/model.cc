#include "base/text.h"
#include "model/equations.h"

#include <steadyfront/error.h>

#include <algorithm>

namespace steadyfront
{
namespace
{
std::string subject(const std::string &origin, const std::string &item)
{
  return origin.empty() ? item : origin + ": " + item;
}

const FieldEquation &checked(const Equations &equations, const Field &field)
{
  if (field.index >= equations.n_fields())
    throw InputError("this field belongs to another model. Use what add_field() returned.");
  return equations.fields[field.index];
}

/// Coefficients live in the bulk of one side, where there is no normal and no other side.
void check_bulk_term(const Equations &equations, const Term &term, const Side side)
{
  bool uses_normal = depends_on_normal(term.formula);
  for (unsigned f = 0; f < equations.n_fields(); ++f) {
    uses_normal |= depends_on(term.formula, slot::normal_derivative(f));
    if (equations.fields[f].side != side && depends_on_field(term.formula, f))
      throw InputError(term.subject + " uses " + in_quotes(equations.fields[f].name) +
                       ", which lives on the other side. Use fields of its own side only.");
  }
  if (uses_normal)
    throw InputError(term.subject + " uses a normal or a normal derivative, which exist on "
                                    "boundaries only. Use position and the fields' values.");
}
} // namespace

Model::Model() : data(std::make_shared<Equations>()) {}

Equations &Model::editable()
{
  if (data.use_count() > 1)
    data = std::make_shared<Equations>(*data);
  return *data;
}

Field Model::add_field(const std::string &name, const Side side, const std::string &origin)
{
  const auto names = data->field_names();
  if (std::count(names.begin(), names.end(), name) > 0)
    throw InputError(origin, "the field " + in_quotes(name) +
                                 " is named twice. Give each field on each side its own name.");
  const unsigned index = data->n_fields();
  if (index == max_fields)
    throw InputError(origin, "there are more than " + std::to_string(max_fields) +
                                 " fields, which is the limit. Remove some.");
  editable().fields.push_back({name, side, {0., "the source of " + in_quotes(name)}, {}});
  editable().diffusivities[{index, index}] = {{1.}, "the diffusivity of " + in_quotes(name)};
  return {index, variable(slot::value(index)), variable(slot::normal_derivative(index))};
}

void Model::add_interface_condition(const std::string &name, const Formula &residual,
                                    const std::string &origin)
{
  const Term term{residual, subject(origin, "condition " + in_quotes(name))};
  const auto names = data->condition_names();
  if (std::count(names.begin(), names.end(), name) > 0)
    throw InputError(term.subject + " is named twice. Give each condition its own name.");
  if (!depends_on_fields(residual))
    throw InputError(term.subject + " involves no field. Check its names and constants.");
  editable().interface_conditions.push_back({term, name, origin});
}

void Model::add_boundary_condition(const std::string &boundary, const Formula &residual,
                                   const std::string &origin)
{
  const Term term{residual, subject(origin, "the condition on boundary " + in_quotes(boundary))};
  std::vector<std::string> names;
  unsigned field = 0;
  for (unsigned f = 0; f < data->n_fields(); ++f)
    if (depends_on_field(residual, f)) {
      names.push_back(data->fields[f].name);
      field = f;
    }
  if (names.size() != 1)
    throw InputError(term.subject + " involves " +
                     (names.empty() ? "no field" : joined(names, " and ")) +
                     ". Write each boundary condition in exactly one field.");
  editable().wall_conditions.push_back({term, boundary, field});
}

void Model::set_diffusivity(const Field &equation, const Field &other,
                            const std::vector<Formula> &entries, const std::string &origin)
{
  const FieldEquation &row = checked(*data, equation), &column = checked(*data, other);
  const std::string about =
      subject(origin, "the diffusivity of " +
                          in_quotes(&row == &column ? row.name : row.name + ", " + column.name));
  if (row.side != column.side)
    throw InputError(about +
                     " joins fields of different sides. Couple them by interface conditions.");
  for (const Formula &entry : entries)
    check_bulk_term(*data, {entry, about}, row.side);
  editable().diffusivities[{equation.index, other.index}] = {entries, about};
}

void Model::set_source(const Field &field, const Formula &source, const std::string &origin)
{
  const FieldEquation &equation = checked(*data, field);
  const Term term{source, subject(origin, "the source of " + in_quotes(equation.name))};
  check_bulk_term(*data, term, equation.side);
  editable().fields[field.index].source = term;
}

void Model::set_initial_value(const Field &field, const Formula &value, const std::string &origin)
{
  const Term term{value,
                  subject(origin, "the initial value of " + in_quotes(checked(*data, field).name))};
  if (depends_on_fields(value) || depends_on_normal(value))
    throw InputError(term.subject + " uses a field or the normal. Use position only.");
  editable().fields[field.index].initial_value = term;
}
} // namespace steadyfront
