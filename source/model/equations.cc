#include "model/equations.h"

#include "base/failure.h"
#include "base/text.h"
#include "model/derivatives.h"
#include "model/formula_program.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace steadyfront
{
Formula Diffusivity::component(const unsigned a, const unsigned b, const unsigned dim) const
{
  if (entries.size() == std::size_t{dim} * dim)
    return entries[a * dim + b];
  return a == b ? entries[entries.size() == 1 ? 0 : a] : Formula(0.);
}

bool FlowEquation::has_traction_in(const Formula &formula) const
{
  for (unsigned f = first; f < pressure(); ++f)
    if (depends_on(formula, slot::flux(f)))
      return true;
  return false;
}

const InterfacePart *Equations::find_part(const std::string &name) const
{
  const auto found = std::find_if(parts.begin(), parts.end(),
                                  [&](const InterfacePart &own) { return own.name == name; });
  return found == parts.end() ? nullptr : &*found;
}

const std::optional<Term> &Equations::tension_on(const std::string &part_name) const
{
  const InterfacePart *own = find_part(part_name);
  return own != nullptr && own->surface_tension ? own->surface_tension : surface_tension;
}

Equations Equations::on_part(const std::string &name, const PerSide<bool> &sides) const
{
  Equations result = *this;
  result.part = name;
  result.is_beside = sides;
  result.surface_tension = tension_on(name);
  result.interface_conditions.clear();
  for (const InterfaceCondition &condition : interface_conditions)
    if (condition.part == name)
      result.interface_conditions.push_back(condition);
  return result;
}

std::optional<unsigned> Equations::absent_field_in(const Formula &formula) const
{
  for (const unsigned f : all_fields()) {
    const bool is_here = f < max_fields ? is_beside[fields[f].side]
                                        : interface_fields[f - max_fields].lives_on(part);
    if (!is_here && depends_on_field(formula, f))
      return f;
  }
  return std::nullopt;
}

const FieldEquation &Equations::field(const unsigned index) const
{
  return index < max_fields ? fields.at(index) : interface_fields.at(index - max_fields);
}

FieldEquation &Equations::field(const unsigned index)
{
  return index < max_fields ? fields.at(index) : interface_fields.at(index - max_fields);
}

std::vector<unsigned> Equations::fields_on_interface() const
{
  std::vector<unsigned> indices(interface_fields.size());
  std::iota(indices.begin(), indices.end(), max_fields);
  return indices;
}

std::vector<unsigned> Equations::all_fields() const
{
  std::vector<unsigned> indices(fields.size());
  std::iota(indices.begin(), indices.end(), 0);
  for (const unsigned f : fields_on_interface())
    indices.push_back(f);
  return indices;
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
    if (fields[f].role != Role::pressure && is_beside[fields[f].side])
      indices.push_back(f);
  return indices;
}

PerSide<bool> Equations::meshed_sides() const
{
  if (own_solver)
    return own_solver->has_side;
  return {fields.empty() || !fields_on(Side::minus).empty(), !fields_on(Side::plus).empty()};
}

bool Equations::has_inertia() const
{
  return std::any_of(both_sides.begin(), both_sides.end(), [this](const Side side) {
    return flows[side] && !is_zero(flows[side]->density.formula);
  });
}

bool Equations::uses_curvature() const
{
  return std::any_of(interface_conditions.begin(), interface_conditions.end(),
                     [](const Term &term) { return depends_on(term.formula, slot::curvature); });
}

bool Equations::needs_curvature() const
{
  const auto uses = [](const Formula &formula) { return depends_on(formula, slot::curvature); };
  for (const InterfaceField &own : interface_fields)
    if (uses(own.source.formula) || std::any_of(own.flux.begin(), own.flux.end(), uses))
      return true;
  return uses_curvature() || std::any_of(functionals.begin(), functionals.end(),
                                         [&](const Term &term) { return uses(term.formula); });
}

bool Equations::uses_speed() const
{
  return std::any_of(interface_conditions.begin(), interface_conditions.end(),
                     [](const Term &term) { return depends_on(term.formula, slot::speed); });
}

Term Equations::capacity_of(const unsigned index) const
{
  const FieldEquation &own = field(index);
  if (own.role == Role::velocity)
    return flows[own.side]->density;
  return own.capacity.value_or(Term{index < max_fields ? 0. : 1., ""});
}

bool Equations::uses_boundary_quantities(const Formula &formula) const
{
  for (unsigned f = 0; f < n_fields(); ++f)
    if (depends_on(formula, slot::normal_derivative(f)) || depends_on(formula, slot::flux(f)))
      return true;
  return depends_on_normal(formula) || depends_on(formula, slot::curvature) ||
         depends_on(formula, slot::speed) || depends_on_tension(formula) ||
         depends_on_interface_fields(formula);
}

std::string Equations::subject_of_flux(const unsigned equation, const unsigned field) const
{
  if (fields[equation].role != Role::scalar)
    return flows[fields[equation].side]->viscosity.subject;
  const auto found = diffusivities.find({equation, field});
  if (found != diffusivities.end())
    return found->second.subject;
  return fields[equation].typed_flux.empty() ? diffusivities.at({equation, equation}).subject
                                             : fields[equation].flux_subject;
}

std::optional<Side> Equations::kinematic_side(const std::size_t condition) const
{
  const Formula &formula = interface_conditions[condition].formula;
  for (const Side side : both_sides) {
    if (!flows[side] || depends_on_gradient(formula, flows[side]->first))
      continue;
    // Its slope by the velocity must lie along any normal.
    Variables generic;
    generic.slots.fill(0.7);
    generic.unknowns.assign(unknowns.size(), 0.7);
    const std::array<double, 3> normal = {0.48, 0.64, 0.6};
    std::copy(normal.begin(), normal.end(), &generic[slot::normal]);
    std::vector<double> ratios;
    for (unsigned d = 0; d < dim; ++d)
      ratios.push_back(
          FormulaProgram({derivative(formula, slot::value(flows[side]->first + d))})(generic) /
          normal[d]);
    if (std::all_of(ratios.begin(), ratios.end(),
                    [&](const double r) { return std::abs(r - ratios[0]) < 1e-9 * std::abs(r); }))
      return side;
  }
  return std::nullopt;
}

bool Equations::is_material(const std::size_t condition) const
{
  const std::optional<Side> side = kinematic_side(condition);
  if (!side)
    return false;
  Formula rest = interface_conditions[condition].formula;
  for (unsigned d = 0; d < flows[*side]->n_components; ++d)
    rest = substituted(rest, slot::value(flows[*side]->first + d), 0.);
  return is_zero(rest);
}

std::optional<unsigned> Equations::insulated_field(const std::size_t condition) const
{
  const Formula &formula = interface_conditions[condition].formula;
  std::vector<unsigned> used;
  for (unsigned f = 0; f < n_fields(); ++f)
    if (depends_on_field(formula, f))
      used.push_back(f);
  if (used.size() == 1 && fields[used[0]].role == Role::scalar && fields[used[0]].is_isotropic &&
      is_affine_in_fields(formula) && !depends_on(formula, slot::value(used[0])) &&
      !depends_on_gradients(formula) && is_zero(at_zero_fields(formula)))
    return used[0];
  return std::nullopt;
}

std::vector<Term> Equations::interface_laws() const
{
  std::vector<Term> terms;
  for (const unsigned f : fields_on_interface()) {
    const InterfaceField &own = interface_fields[f - max_fields];
    const std::string &subject =
        own.typed_flux.empty() ? diffusivities.at({f, f}).subject : own.flux_subject;
    for (const Formula &component : own.flux)
      terms.push_back(own.lives_on(part) ? Term{component, subject} : Term());
    terms.push_back(own.lives_on(part) ? own.source : Term());
  }
  return terms;
}

bool Equations::uses_gradients_on_faces() const
{
  const auto uses = [](const Term &term) { return depends_on_gradients(term.formula); };
  return !interface_fields.empty() ||
         std::any_of(interface_conditions.begin(), interface_conditions.end(), uses) ||
         std::any_of(wall_conditions.begin(), wall_conditions.end(), uses) ||
         std::any_of(functionals.begin(), functionals.end(), uses) ||
         std::any_of(fields.begin(), fields.end(),
                     [](const FieldEquation &field) { return !field.is_isotropic; });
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
  for (const unsigned f : all_fields())
    names.push_back(field(f).name);
  return names;
}

std::vector<std::string> Equations::condition_names() const
{
  std::vector<std::string> names;
  for (const InterfaceCondition &condition : interface_conditions)
    names.push_back(condition.name);
  return names;
}

bool Equations::has_linear_operators() const
{
  return std::all_of(fields.begin(), fields.end(), [](const FieldEquation &field) {
    return is_affine_in_fields(field.source.formula) &&
           std::all_of(field.flux.begin(), field.flux.end(), is_affine_in_fields);
  });
}

bool Equations::has_linear_conditions() const
{
  const auto is_affine = [](const Term &term) { return is_affine_in_fields(term.formula); };
  return std::all_of(interface_conditions.begin(), interface_conditions.end(), is_affine) &&
         std::all_of(wall_conditions.begin(), wall_conditions.end(), is_affine);
}

bool Equations::is_laplacian(const Side side) const
{
  return std::all_of(fields.begin(), fields.end(), [side](const FieldEquation &field) {
    return field.side != side ||
           (field.laplacian_factor && !depends_on_fields(field.source.formula));
  });
}

namespace
{
std::string counted(const std::size_t n, const std::string &noun)
{
  return std::to_string(n) + " " + noun + (n == 1 ? "" : "s");
}

void check_own_solver(const Equations &equations, const unsigned dim, const std::string &origin)
{
  const auto &[in_2d, in_3d] = equations.own_solver.value().factories;
  if (dim == 2 ? !in_2d : !in_3d)
    throw InputError(origin, "the model's solver is not for " + std::to_string(dim) +
                                 "D. Change the dimension, or give the model a solver for it.");
  if (!equations.fields.empty() || !equations.interface_conditions.empty() ||
      !equations.unknowns.empty() || !equations.constraints.empty() ||
      !equations.functionals.empty() || !equations.quantities.empty() ||
      equations.surface_tension || !equations.parts.empty() || !equations.interface_fields.empty())
    throw InputError(
        origin,
        "the model has a solver of its own, so it cannot have fields, conditions, "
        "parts, a surface tension, quantities, unknown constants or constraints too. Remove them.");
  equations.check_contact_angles();
}

void check_constraints(const Equations &equations, const std::string &origin)
{
  const std::size_t n = equations.constraints.size(), n_unknowns = equations.unknowns.size();
  // What the equations conserve may take one more each. Invariants checks that they do.
  if (n == n_unknowns ||
      (n > n_unknowns && (equations.has_flow() || !equations.interface_fields.empty())))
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

void Equations::check_interface_conditions(const std::string &origin) const
{
  const std::vector<unsigned> primary = primary_fields();
  const std::string where = part.empty() ? "" : " on the part " + in_quotes(part);
  if (fields.empty() && parts.empty() && interface_conditions.size() != 1)
    throw InputError(origin,
                     "the model has no fields. Name at least one in Model/Plus fields or "
                     "Model/Minus fields, or give the one condition that shapes the interface.");
  if (interface_conditions.size() != primary.size() + 1)
    throw InputError(
        origin,
        "there are " + std::to_string(interface_conditions.size()) + " interface conditions" +
            where + ", but " + counted(primary.size(), "field") +
            (parts.empty() ? "" : " beside it") + (primary.size() == 1 ? " needs " : " need ") +
            std::to_string(primary.size() + 1) + ": one for each field" +
            (has_flow() ? " or velocity component" : "") + ", and one that places the interface.");
  for (const unsigned f : primary)
    if (std::none_of(interface_conditions.begin(), interface_conditions.end(),
                     [&](const Term &term) {
                       return depends_on_field(term.formula, f) ||
                              (fields[f].role == Role::velocity &&
                               flows[fields[f].side]->has_traction_in(term.formula));
                     }))
      throw InputError(origin, "no interface condition" + where + " uses the field " +
                                   in_quotes(fields[f].name) + ". Give it one, such as " +
                                   fields[f].name + "_n = 0.");
}

void Equations::check_contact_angles() const
{
  for (const ContactCondition &contact : contact_conditions) {
    if (!contact.is_pinned && !uses_curvature() && parts.empty())
      throw InputError(contact.subject +
                       " gives an angle, but no interface condition uses the "
                       "curvature. Without it the conditions set the angle: remove this one.");
    if (depends_on_fields(contact.formula) || depends_on_interface_fields(contact.formula))
      throw InputError(contact.subject + " uses a surface tension that depends on a field. Use "
                                         "position and constants only.");
  }
}

void Equations::check_complete(const unsigned dim, const std::string &origin) const
{
  if (own_solver)
    return check_own_solver(*this, dim, origin);
  for (const Side side : both_sides)
    if (flows[side] && flows[side]->n_components < dim)
      throw InputError(flows[side]->origin,
                       "a flow in 3D has 3 components and a pressure. Name them as in u, v, w, p.");
  if (parts.empty())
    check_interface_conditions(origin);
  check_contact_angles();
  check_constraints(*this, origin);
  for (const auto &[pair, diffusivity] : diffusivities)
    check_size(diffusivity, dim);
  for (const unsigned f : all_fields())
    if (!field(f).typed_flux.empty())
      check_size(field(f).typed_flux, field(f).flux_subject, dim);
}

void Equations::check_size(const std::vector<Formula> &flux, const std::string &subject,
                           const unsigned dim)
{
  if (flux.size() != dim)
    throw InputError(subject + " has " + counted(flux.size(), "component") + ". Give " +
                     std::to_string(dim) + ", as in " + (dim == 2 ? "[a, b]" : "[a, b, c]") +
                     ", with decimal points and no decimal comma.");
}

void Equations::check_size(const Diffusivity &diffusivity, const unsigned dim)
{
  const std::size_t n = diffusivity.entries.size();
  if (n != 1 && n != dim && n != std::size_t{dim} * dim)
    throw InputError(diffusivity.subject + " has " + std::to_string(n) + " entries. Give 1, " +
                     std::to_string(dim) + " (the diagonal) or " + std::to_string(dim * dim) +
                     " (row by row), with decimal points and no decimal comma.");
}

Formula flux_of(const Equations &equations, const unsigned field)
{
  if (equations.field(field).role == Role::pressure)
    throw InputError("a pressure has no flux. Use the normal velocity or a traction.");
  return variable(slot::flux(field));
}

void report_not_finite(const Term &term, const Equations &equations, const Variables &variables,
                       const unsigned dim)
{
  const std::string message =
      term.subject + " is not finite at " + point_text(variables.slots.data(), dim);
  const bool fields_are_finite = std::all_of(variables.slots.begin(), variables.slots.end(),
                                             [](double x) { return std::isfinite(x); });
  if (is_affine_in_fields(term.formula) && fields_are_finite &&
      !depends_on_interface_fields(term.formula) && !depends_on(term.formula, slot::any_unknown) &&
      !depends_on(term.formula, slot::any_functional) && !depends_on(term.formula, slot::curvature))
    throw InputError(message + ". Keep the formula within its range on the whole domain.");
  std::vector<std::string> state;
  for (const unsigned f : equations.all_fields())
    if (depends_on_field(term.formula, f))
      state.push_back(equations.field(f).name + " = " + number(variables[slot::value(f)]));
  for (std::size_t k = 0; k < variables.unknowns.size(); ++k)
    state.push_back(equations.unknowns[k].name + " = " + number(variables.unknowns[k]));
  if (depends_on(term.formula, slot::curvature))
    state.push_back("curvature = " + number(variables[slot::curvature]));
  throw Failure(Status::out_of_range,
                message + ", where " + joined(state) +
                    ". Keep the formula within its range, for instance with "
                    "max(), or give Model/Initial fields nearer to the solution.");
}
} // namespace steadyfront
