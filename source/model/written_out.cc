#include "model/written_out.h"

#include "model/derivatives.h"
#include "model/flow.h"
#include "model/formula_program.h"

#include <steadyfront/error.h>

#include <algorithm>

namespace steadyfront
{
namespace
{
/// q_i = -Σ_j D_ij grad u_j.
void write_out_diffusivities(Equations &equations)
{
  for (const auto &[pair, diffusivity] : equations.diffusivities)
    for (unsigned a = 0; a < equations.dim; ++a)
      for (unsigned b = 0; b < equations.dim; ++b) {
        Formula &flux = equations.field(pair.first).flux[a];
        flux = flux + -diffusivity.component(a, b, equations.dim) *
                          variable(slot::gradient(pair.second, b));
      }
}

/// In the plane, nothing varies with z.
Formula in_coordinates(Formula formula, const Equations &equations)
{
  formula = substituted(formula, slot::is_axisymmetric, equations.is_axisymmetric ? 1. : 0.);
  for (const Side side : both_sides)
    formula = substituted(formula, slot::stretch_across(side), 0.);
  if (!equations.is_moving)
    formula = substituted(formula, slot::speed, 0.);
  if (equations.dim == 3)
    return formula;
  for (const unsigned f : equations.all_fields())
    formula = substituted(formula, slot::gradient(f, 2), 0.);
  return substituted(formula, slot::normal + 2, 0.);
}

Formula at_zero_gradients(Formula formula, const Equations &equations)
{
  for (unsigned k = 0; k < 3 * equations.n_fields(); ++k)
    formula = substituted(formula, slot::gradient(k / 3, k % 3), 0.);
  return formula;
}

/// Whether the flux's slope by each gradient is a multiple of the identity that no gradient
/// changes.
bool has_isotropic_flux(const FieldEquation &field, const Equations &equations)
{
  for (unsigned other = 0; other < equations.n_fields(); ++other) {
    std::vector<Formula> diagonal;
    for (unsigned a = 0; a < equations.dim; ++a)
      for (unsigned b = 0; b < equations.dim; ++b) {
        const Formula slope = derivative(field.flux[a], slot::gradient(other, b));
        if (a == b ? depends_on_gradients(slope) : !is_zero(slope))
          return false;
        if (a == b)
          diagonal.push_back(slope);
      }
    const FormulaProgram program(diagonal);
    for (unsigned a = 1; a < equations.dim; ++a)
      if (!program.are_alike(0, a))
        return false;
  }
  return true;
}

/// The k of q = -k grad u, if the flux has that form with a positive constant.
std::optional<double> laplacian_factor_of(const unsigned f, const Equations &equations)
{
  const FieldEquation &field = equations.fields[f];
  const std::optional<double> slope =
      constant_value(derivative(field.flux[0], slot::gradient(f, 0)));
  if (!field.is_isotropic || !slope || !(*slope < 0))
    return std::nullopt;
  for (unsigned d = 0; d < equations.dim; ++d)
    if (!is_zero(substituted(field.flux[d], slot::gradient(f, d), 0.)))
      return std::nullopt;
  return -*slope;
}

Formula at_cells_gradients(Formula formula, const Equations &equations)
{
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    for (unsigned d = 0; d < equations.dim; ++d)
      formula = substituted(formula, slot::gradient(f, d),
                            variable(slot::gradient(f, d)) -
                                variable(slot::jump(f)) * Formula::normal(d));
  return formula;
}

/// The first two terms of its Taylor series around the cell's gradients.
Formula linear_in_jumps(const Formula &formula, const Equations &equations)
{
  Formula sum = at_cells_gradients(formula, equations);
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    for (unsigned d = 0; d < equations.dim; ++d) {
      // As a difference of gradients, the jump drives its term, and the slope is a coefficient.
      const Formula gradient = variable(slot::gradient(f, d));
      sum = sum + at_cells_gradients(derivative(formula, slot::gradient(f, d)), equations) *
                      (gradient - at_cells_gradients(gradient, equations));
    }
  return sum;
}

/// Sets what follows from the fluxes.
void classify_fluxes(Equations &equations)
{
  for (unsigned f = 0; f < equations.n_fields(); ++f) {
    for (unsigned d = 0; d < equations.dim; ++d)
      equations.fields[f].face_flux[d] = with_changed_coefficients(
          equations.fields[f].flux[d],
          [&](const Formula &coefficient) { return at_cells_gradients(coefficient, equations); },
          [&](const Formula &rest) { return linear_in_jumps(rest, equations); });
    equations.fields[f].is_isotropic = has_isotropic_flux(equations.fields[f], equations);
    equations.fields[f].laplacian_factor = laplacian_factor_of(f, equations);
  }
}

/// q·n. An isotropic flux is put in normal derivatives, which keeps its conditions the paper's.
Formula normal_flux(const FieldEquation &field, const Equations &equations)
{
  Formula sum;
  for (unsigned d = 0; d < equations.dim; ++d)
    sum = sum +
          (field.is_isotropic ? at_zero_gradients(field.flux[d], equations) : field.face_flux[d]) *
              Formula::normal(d);
  for (unsigned f = 0; f < equations.n_fields() && field.is_isotropic; ++f)
    sum = sum +
          derivative(field.flux[0], slot::gradient(f, 0)) * variable(slot::normal_derivative(f));
  return sum;
}

/// One component of (I - n nᵀ) grad σ, for a σ of position and the fields' values.
Formula gradient_along_interface(const Formula &tension, const unsigned direction,
                                 const Equations &equations)
{
  Formula result;
  for (unsigned d = 0; d < equations.dim; ++d) {
    Formula slope = derivative(tension, slot::position + d);
    for (const unsigned f : equations.all_fields())
      slope = slope + derivative(tension, slot::value(f)) * variable(slot::gradient(f, d));
    const Formula projection =
        (d == direction ? 1. : 0.) - Formula::normal(direction) * Formula::normal(d);
    result = result + projection * slope;
  }
  return result;
}

Formula with_tension(Formula formula, const Formula &tension, const Equations &equations)
{
  if (!depends_on_tension(formula))
    return formula;
  formula = substituted(formula, slot::tension, tension);
  for (unsigned d = 0; d < 3; ++d)
    formula = substituted(formula, slot::tension_gradient + d,
                          gradient_along_interface(tension, d, equations));
  return formula;
}

/// What holds on all parts may read the tension of one that has none.
void write_out_term(Formula &formula, const std::string &subject, const Equations &equations)
{
  if (depends_on_tension(formula) && !equations.surface_tension && equations.parts.empty())
    throw InputError(subject + " uses the surface tension, but the model has none. Set "
                               "Model/Surface tension.");
  formula = without_stand_ins(formula, equations);
}

template <typename Terms>
void write_out_each(Terms &terms, const Equations &equations)
{
  for (Term &term : terms)
    write_out_term(term.formula, term.subject, equations);
}

void write_out_interface(Equations &equations)
{
  for (InterfaceCondition &condition : equations.interface_conditions) {
    if (const std::optional<Term> &tension = equations.tension_on(condition.part))
      condition.formula = with_tension(condition.formula, tension->formula, equations);
    else if (depends_on_tension(condition.formula) && !condition.part.empty())
      throw InputError(condition.subject + " uses the surface tension, but the part " +
                       in_quotes(condition.part) + " has none. Set its Surface tension.");
    else if (depends_on_tension(condition.formula))
      throw InputError(
          condition.subject +
          " uses the surface tension, but the model has none. Set Model/Surface tension.");
    condition.formula = without_stand_ins(condition.formula, equations);
  }
  for (InterfaceField &field : equations.interface_fields) {
    for (Formula &component : field.flux)
      write_out_term(component, "the flux of " + in_quotes(field.name), equations);
    write_out_term(field.source.formula, field.source.subject, equations);
  }
}

/// Unequal, so that no difference of derivatives vanishes.
double frozen_gradient(const unsigned field, const unsigned direction)
{
  return 1. / (1 + (3 * field + direction) % 7);
}

Formula at_frozen_gradients(Formula formula, const Equations &equations)
{
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    for (unsigned d = 0; d < 3; ++d)
      formula = substituted(formula, slot::gradient(f, d), frozen_gradient(f, d));
  return formula;
}
} // namespace

Formula without_stand_ins(Formula formula, const Equations &equations)
{
  formula = with_tension(formula, equations.surface_tension.value_or(Term()).formula, equations);
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (depends_on(formula, slot::flux(f)))
      formula = substituted(formula, slot::flux(f), normal_flux(equations.fields[f], equations));
  return in_coordinates(formula, equations);
}

Equations written_out(Equations given, const unsigned dim, const bool is_axisymmetric)
{
  Equations equations = std::move(given);
  equations.dim = dim;
  equations.is_axisymmetric = is_axisymmetric;
  for (const unsigned f : equations.all_fields()) {
    FieldEquation &field = equations.field(f);
    std::copy(field.typed_flux.begin(), field.typed_flux.end(), field.flux.begin());
  }
  write_out_diffusivities(equations);
  write_out_flows(equations);
  for (FieldEquation &field : equations.fields) {
    for (Formula &component : field.flux)
      component = in_coordinates(component, equations);
    field.source.formula = in_coordinates(field.source.formula, equations);
  }
  classify_fluxes(equations);

  write_out_interface(equations);
  // As a residual, a flux that jumps with the material would make the steps favour one of them.
  for (std::size_t row = 0; row < equations.interface_conditions.size(); ++row)
    if (const std::optional<unsigned> field = equations.insulated_field(row))
      if (Formula &formula = equations.interface_conditions[row].formula;
          depends_on(formula, slot::material(equations.fields[*field].side)))
        formula = -variable(slot::normal_derivative(*field));
  write_out_each(equations.wall_conditions, equations);
  write_out_each(equations.contact_conditions, equations);
  write_out_each(equations.functionals, equations);
  for (std::size_t k = 0; k < equations.functionals.size() && !equations.is_measured; ++k)
    if (std::none_of(equations.constraints.begin(), equations.constraints.end(),
                     [&](const Term &term) { return depends_on_functional(term.formula, k); }))
      equations.functionals[k] = {{}, Functional::Kind::idle, ""};
  equations.check_contact_angles();
  return equations;
}

Equations with_known_interface_values(Equations equations)
{
  const std::vector<InterfaceCondition> conditions = equations.interface_conditions;
  for (const InterfaceCondition &condition : conditions)
    for (unsigned f = 0; f < equations.n_fields(); ++f) {
      const Formula rest = substituted(condition.formula, slot::value(f), 0.);
      if (!is_affine_in_fields(condition.formula) || depends_on_fields(rest) ||
          !depends_on_field(condition.formula, f) || equations.fields[f].role != Role::scalar)
        continue;
      const Formula value = -rest / derivative(condition.formula, slot::value(f));
      for (InterfaceCondition &other : equations.interface_conditions)
        if (const Formula simpler = substituted(other.formula, slot::value(f), value);
            !is_affine_in_fields(other.formula) && depends_on_fields(simpler))
          other.formula = simpler;
      for (FieldEquation &field : equations.fields)
        for (Formula &component : field.flux)
          if (!is_affine_in_fields(component))
            component = substituted(component, slot::value(f), value);
    }
  classify_fluxes(equations);
  return equations;
}

std::optional<Equations> with_frozen_gradients(Equations given)
{
  bool is_changed = false;
  const auto frozen = [&](const Formula &coefficient) {
    is_changed |= depends_on_gradients(coefficient);
    return at_frozen_gradients(coefficient, given);
  };
  for (auto &[pair, diffusivity] : given.diffusivities)
    for (Formula &entry : diffusivity.entries)
      entry = frozen(entry);
  for (const Side side : both_sides)
    if (given.flows[side])
      given.flows[side]->viscosity.formula = frozen(given.flows[side]->viscosity.formula);
  for (FieldEquation &field : given.fields)
    for (Formula &component : field.typed_flux)
      component =
          with_changed_coefficients(component, frozen, [](const Formula &rest) { return rest; });
  return is_changed ? std::optional(given) : std::nullopt;
}
} // namespace steadyfront
