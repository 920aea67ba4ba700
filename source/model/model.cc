#include "base/text.h"
#include "model/equations.h"
#include "model/flow.h"
#include "model/functions.h"
#include "model/model_checks.h"

#include <steadyfront/error.h>

#include <algorithm>
#include <cmath>

namespace steadyfront
{
namespace
{
const FieldEquation &checked_field(const Equations &equations, const Field &field)
{
  const std::vector<unsigned> known = equations.all_fields();
  if (std::count(known.begin(), known.end(), field.index) == 0)
    throw InputError("this field belongs to another model. Use what add_field() returned.");
  return equations.field(field.index);
}

InterfacePart &checked_part(Equations &equations, const Part &part)
{
  for (InterfacePart &own : equations.parts)
    if (own.name == part.name)
      return own;
  throw InputError("this part belongs to another model. Use what add_part() returned.");
}

void check_is_new_field(const Equations &equations, const std::string &name,
                        const std::string &origin)
{
  for (const unsigned f : equations.all_fields())
    if (equations.field(f).name == name)
      throw InputError(origin, "the field " + in_quotes(name) +
                                   " is named twice. Give each field on each side its own name.");
}

void check_coefficient(const Equations &equations, const Term &term, const unsigned field)
{
  if (field < max_fields)
    check_bulk_term(equations, term, equations.fields[field].side);
  else
    checked_on_interface(equations, term);
}

Term checked_tension(const Equations &equations, const Term &term)
{
  Formula rest = term.formula;
  for (const unsigned f : equations.fields_on_interface())
    rest = substituted(rest, slot::value(f), variable(slot::position));
  if (equations.uses_boundary_quantities(rest) || depends_on_gradients(rest))
    throw InputError(term.subject + " uses a derivative, the interface's shape or itself. Use "
                                    "position, constants and the fields' values.");
  if (constant_value(term.formula).value_or(0) < 0)
    throw InputError(term.subject + " is negative. Give a positive one, or 0.");
  return checked(equations, term);
}

void add_condition(Equations &equations, const std::string &part, const std::string &name,
                   const Formula &residual, const std::string &origin)
{
  Term term = checked_on_interface(equations, {substituted(residual, slot::speed, 0.),
                                               subject(origin, "condition " + in_quotes(name))});
  const bool is_constant = constant_value(term.formula).has_value();
  term.formula = residual;
  for (const InterfaceCondition &other : equations.interface_conditions)
    if (other.name == name && other.part == part)
      throw InputError(term.subject + " is named twice. Give each condition its own name.");
  const bool must_have_field = equations.n_fields() > 0 && part.empty();
  if (!depends_on_fields(residual) && !depends_on_interface_fields(residual) &&
      !depends_on(residual, slot::curvature) && (must_have_field || is_constant))
    throw InputError(term.subject + " involves no field. Check its names and constants.");
  equations.interface_conditions.push_back({term, name, origin, part});
}

/// The interface field that a condition at the interface's ends is for.
unsigned field_of_end_condition(const Equations &equations, const Term &term)
{
  for (const unsigned f : equations.fields_on_interface()) {
    const Formula rest =
        substituted(substituted(term.formula, slot::value(f), 1.), slot::flux(f), 1.);
    const unsigned given = depends_on(term.formula, slot::flux(f)) ? slot::flux(f) : slot::value(f);
    if (!depends_on_interface_fields(rest) && !depends_on_fields(rest) &&
        !depends_on(derivative(term.formula, given), given))
      return f;
  }
  throw InputError(term.subject + " is no condition for the end of an interface field G. Write G = "
                                  "formula or flux(G) = formula, without other fields.");
}

/// The field that a wall's condition is for. A flow's conditions may use its side's other fields.
unsigned field_of_wall_condition(const Equations &equations, const Term &term)
{
  std::vector<unsigned> scalars, with_derivative, with_flux;
  PerSide<bool> uses_velocity, uses_side;
  for (unsigned f = 0; f < equations.n_fields(); ++f) {
    const FieldEquation &field = equations.fields[f];
    const bool is_used = depends_on_field(term.formula, f);
    uses_side[field.side] |= is_used;
    uses_velocity[field.side] |= is_used && field.role == Role::velocity;
    if (is_used && field.role == Role::scalar)
      scalars.push_back(f);
    if (field.role == Role::scalar && depends_on(term.formula, slot::normal_derivative(f)))
      with_derivative.push_back(f);
    if (field.role == Role::scalar && depends_on(term.formula, slot::flux(f)))
      with_flux.push_back(f);
  }
  const Side side = uses_side.minus ? Side::minus : Side::plus;
  if (uses_side.minus != uses_side.plus) {
    if (uses_velocity[side] && ((with_derivative.empty() && with_flux.empty()) ||
                                equations.flows[side]->has_traction_in(term.formula)))
      return equations.flows[side]->first;
    if (with_flux.size() == 1)
      return with_flux[0];
    if (scalars.size() == 1)
      return scalars[0];
    if (scalars.empty())
      throw InputError(term.subject +
                       " gives the pressure alone. Give the normal traction instead, "
                       "which is -p in a parallel flow.");
  }
  std::vector<std::string> names;
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (depends_on_field(term.formula, f))
      names.push_back(equations.fields[f].name);
  throw InputError(term.subject + " involves " +
                   (names.empty() ? "no field" : joined(names, " and ")) +
                   ". Write each boundary condition in exactly one field.");
}

FlowEquation &flow_on(Equations &equations, const Side side, const Term &term)
{
  if (!equations.flows[side])
    throw InputError(term.subject +
                     " is set, but that side has no flow. Name one, or remove this.");
  check_bulk_term(equations, term, side);
  return *equations.flows[side];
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
  check_is_new_field(*data, name, origin);
  const unsigned index = data->n_fields();
  if (index == max_fields)
    throw InputError(origin, "there are more than " + std::to_string(max_fields) +
                                 " fields, which is the limit. Remove some.");
  editable().fields.push_back({name, side, {0., "the source of " + in_quotes(name)}, {}});
  editable().diffusivities[{index, index}] = {{1.}, "the diffusivity of " + in_quotes(name), true};
  return field_at(index);
}

Field Model::add_interface_field(const std::string &name, const std::string &origin)
{
  check_is_new_field(*data, name, origin);
  if (data->interface_fields.size() == max_interface_fields)
    throw InputError(origin, "there are more than " + std::to_string(max_interface_fields) +
                                 " interface fields, which is the limit. Remove some.");
  const auto index = static_cast<unsigned>(max_fields + data->interface_fields.size());
  editable().interface_fields.push_back(
      {{name, Side::minus, {0., "the source of " + in_quotes(name)}, {}}});
  editable().diffusivities[{index, index}] = {{1.}, "the diffusivity of " + in_quotes(name), true};
  return field_at(index);
}

Field Model::add_interface_field(const Part &part, const std::string &name,
                                 const std::string &origin)
{
  checked_part(editable(), part);
  unsigned k = 0;
  while (k < data->interface_fields.size() &&
         (data->interface_fields[k].name != name || data->interface_fields[k].lives_on(part.name)))
    ++k;
  if (k == data->interface_fields.size())
    add_interface_field(name, origin);
  editable().interface_fields[k].parts.push_back(part.name);
  return field_at(max_fields + k);
}

Part Model::add_part(const std::string &name, const std::string &origin)
{
  if (name.empty() || name == "minus" || name == "plus" || name == "interface" ||
      data->find_part(name) != nullptr)
    throw InputError(
        origin,
        "the name " + in_quotes(name) +
            " is in use, so no part can have it. Name the group otherwise, or by its number.");
  editable().parts.push_back({name, origin});
  return {name};
}

void Model::set_velocity(const Part &part, const std::string &velocity, const std::string &origin)
{
  InterfacePart &own = checked_part(editable(), part);
  own.velocity = velocity;
  own.velocity_subject = subject(origin, "the velocity of " + in_quotes(part.name));
}

Flow Model::add_flow(const std::vector<std::string> &names, const Side side,
                     const std::string &origin)
{
  if (names.size() < 3 || names.size() > 4 || data->flows[side])
    throw InputError(origin, "a side has one flow, named by its components and then its pressure. "
                             "Write u, v, p or u, v, w, p.");
  const std::string about = std::string(" of the ") + name_of(side) + " side";
  const auto n = static_cast<unsigned>(names.size() - 1);
  editable().flows[side] = {data->n_fields(),
                            n,
                            {1., subject(origin, "the viscosity" + about)},
                            {0., subject(origin, "the density" + about)},
                            origin};
  Flow flow;
  for (unsigned k = 0; k <= n; ++k) {
    const Field field = add_field(names[k], side, origin);
    editable().fields.back().role = k < n ? Role::velocity : Role::pressure;
    editable().diffusivities.erase({field.index, field.index});
    (k < n ? flow.velocity.emplace_back() : flow.pressure) = field;
    if (k < n)
      flow.traction.push_back(traction_of(*data, field.index));
  }
  return flow;
}

void Model::set_viscosity(const Side side, const Formula &viscosity, const std::string &origin)
{
  const Term term{viscosity,
                  subject(origin, std::string("the viscosity of the ") + name_of(side) + " side")};
  flow_on(editable(), side, term).viscosity = term;
}

void Model::set_density(const Side side, const Formula &density, const std::string &origin)
{
  const Term term{density,
                  subject(origin, std::string("the density of the ") + name_of(side) + " side")};
  flow_on(editable(), side, term).density = term;
  if (constant_value(density).value_or(0) < 0)
    throw InputError(term.subject + " is negative. Give a positive one, or 0 for Stokes flow.");
}

void Model::add_interface_condition(const std::string &name, const Formula &residual,
                                    const std::string &origin)
{
  add_condition(editable(), "", name, residual, origin);
}

void Model::add_interface_condition(const Part &part, const std::string &name,
                                    const Formula &residual, const std::string &origin)
{
  add_condition(editable(), checked_part(editable(), part).name, name, residual, origin);
}

void Model::add_boundary_condition(const std::string &boundary, const Formula &residual,
                                   const std::string &origin)
{
  const Term term = checked(
      *data, {residual, subject(origin, "the condition on boundary " + in_quotes(boundary))});
  if (depends_on(residual, slot::curvature) || depends_on_tension(residual))
    throw InputError(term.subject + " uses the " +
                     (depends_on_tension(residual) ? "surface tension" : "curvature") +
                     ", which only the interface has. Remove it.");
  if (depends_on_interface_fields(residual))
    editable().end_conditions.push_back({term, boundary, field_of_end_condition(*data, term)});
  else
    editable().wall_conditions.push_back({term, boundary, field_of_wall_condition(*data, term)});
}

void Model::set_diffusivity(const Field &equation, const Field &other,
                            const std::vector<Formula> &entries, const std::string &origin)
{
  const FieldEquation &row = checked_field(*data, equation), &column = checked_field(*data, other);
  const std::string about =
      subject(origin, "the diffusivity of " +
                          in_quotes(&row == &column ? row.name : row.name + ", " + column.name));
  if (row.role != Role::scalar || column.role != Role::scalar)
    throw InputError(about + " belongs to a flow. Set that side's viscosity instead.");
  if (!row.typed_flux.empty())
    throw InputError(about + " is set, and so is its flux. Give a field a flux or diffusivities.");
  if (row.side != column.side || (equation.index < max_fields) != (other.index < max_fields))
    throw InputError(about +
                     " joins fields of different sides. Couple them by interface conditions.");
  for (const Formula &entry : entries)
    check_coefficient(*data, {entry, about}, equation.index);
  editable().diffusivities[{equation.index, other.index}] = {entries, about};
}

void Model::set_flux(const Field &field, const std::vector<Formula> &components,
                     const std::string &origin)
{
  const FieldEquation &equation = checked_field(*data, field);
  const std::string about = subject(origin, "the flux of " + in_quotes(equation.name));
  if (equation.role != Role::scalar)
    throw InputError(about + " belongs to a flow. Set that side's viscosity instead.");
  for (const auto &[pair, diffusivity] : data->diffusivities)
    if (pair.first == field.index && !diffusivity.is_default)
      throw InputError(about +
                       " is set, and so is a diffusivity. Give a field a flux or diffusivities.");
  if (components.empty())
    throw InputError(about + " has no components. Give one for each direction.");
  for (const Formula &component : components)
    check_coefficient(*data, {component, about}, field.index);
  editable().diffusivities.erase({field.index, field.index});
  editable().field(field.index).typed_flux = components;
  editable().field(field.index).flux_subject = about;
}

Formula Model::flux(const Field &field) const
{
  checked_field(*data, field);
  return flux_of(*data, field.index);
}

Formula Model::shear_rate(const Field &component) const
{
  checked_field(*data, component);
  return shear_rate_of(*data, component.index);
}

void Model::set_surface_tension(const Formula &tension, const std::string &origin)
{
  editable().surface_tension =
      checked_tension(*data, {tension, subject(origin, "the surface tension")});
}

void Model::set_surface_tension(const Part &part, const Formula &tension, const std::string &origin)
{
  const Term term{tension, subject(origin, "the surface tension of " + in_quotes(part.name))};
  checked_part(editable(), part).surface_tension = checked_tension(*data, term);
}

Formula Model::capillary(const Field &component) const
{
  checked_field(*data, component);
  return capillary_force_of(*data, component.index);
}

void Model::set_source(const Field &field, const Formula &source, const std::string &origin)
{
  const FieldEquation &equation = checked_field(*data, field);
  const Term term{source, subject(origin, "the source of " + in_quotes(equation.name))};
  if (equation.role == Role::pressure)
    throw InputError(term.subject + " is for a pressure, which has none. Give a body force as the "
                                    "source of a velocity component.");
  check_coefficient(*data, term, field.index);
  editable().field(field.index).source = term;
}

void Model::set_capacity(const Field &field, const Formula &capacity, const std::string &origin)
{
  const FieldEquation &equation = checked_field(*data, field);
  const Term term{capacity, subject(origin, "the capacity of " + in_quotes(equation.name))};
  if (equation.role != Role::scalar)
    throw InputError(term.subject + " belongs to a flow. Set that side's density instead.");
  if (constant_value(capacity).value_or(0) < 0)
    throw InputError(term.subject + " is negative. Give a positive one, or 0.");
  check_coefficient(*data, term, field.index);
  editable().field(field.index).capacity = term;
}

void Model::set_initial_value(const Field &field, const Formula &value, const std::string &origin)
{
  const Term term =
      checked(*data, {value, subject(origin, "the initial value of " +
                                                 in_quotes(checked_field(*data, field).name))});
  if (depends_on_fields(value) || depends_on_interface_fields(value) || depends_on_normal(value) ||
      depends_on_tension(value))
    throw InputError(term.subject + " uses a field or the normal. Use position only.");
  editable().field(field.index).initial_value = term;
}

template <int dim>
void Model::set_solver(const std::vector<Side> &sides, SolverFactory<dim> factory)
{
  if (sides.empty() || !factory)
    throw InputError("Model::set_solver() needs a side and a factory.");
  std::optional<OwnSolver> &own = editable().own_solver;
  if (!own)
    own.emplace();
  own->has_side = {};
  for (const Side side : sides)
    own->has_side[side] = true;
  std::get<SolverFactory<dim>>(own->factories) = std::move(factory);
}

template void Model::set_solver(const std::vector<Side> &, SolverFactory<2>);
template void Model::set_solver(const std::vector<Side> &, SolverFactory<3>);

void Model::pin(const std::string &boundary, const std::string &origin)
{
  editable().contact_conditions.push_back(
      {{0., subject(origin, "the contact condition on " + in_quotes(boundary))}, boundary, true});
}

void Model::set_contact_angle(const std::string &boundary, const Formula &angle,
                              const std::string &origin)
{
  const Term term =
      checked(*data, {angle, subject(origin, "the contact condition on " + in_quotes(boundary))});
  if (depends_on_fields(angle) || depends_on_normal(angle) || depends_on(angle, slot::curvature))
    throw InputError(term.subject +
                     " uses a field or the interface's shape. Use position and constants only.");
  if (const double value = constant_value(angle).value_or(1); value < 0 || value > M_PI)
    throw InputError(term.subject + " is " + number(value) +
                     ". Give radians from 0 to pi, such as 60*pi/180.");
  editable().contact_conditions.push_back({term, boundary, false});
}

Formula Model::in_group(const std::string &group, const Side side, const std::string &origin)
{
  std::size_t bit = 0;
  while (bit < data->groups.size() &&
         (data->groups[bit].name != group || data->groups[bit].side != side))
    ++bit;
  if (bit == max_groups)
    throw InputError(origin,
                     "coefficients name more than 52 groups, which is the limit. Merge some.");
  if (bit == data->groups.size())
    editable().groups.push_back({group, origin, side});
  return has_material_bit(side, bit);
}

Formula has_material_bit(const Side side, const std::size_t bit)
{
  const auto shifted = [&](const std::size_t by) {
    return named_call("floor",
                      {variable(slot::material(side)) / std::ldexp(1., static_cast<int>(by))});
  };
  return shifted(bit) - 2. * shifted(bit + 1);
}

Field field_at(const unsigned index)
{
  return {index,
          variable(slot::value(index)),
          variable(slot::normal_derivative(index)),
          {variable(slot::gradient(index, 0)), variable(slot::gradient(index, 1)),
           variable(slot::gradient(index, 2))}};
}
} // namespace steadyfront
