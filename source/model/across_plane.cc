#include "model/across_plane.h"

#include "model/derivatives.h"
#include "model/formula_program.h"
#include "model/functions.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
[[noreturn]] void refuse_waves(const std::string &subject, const std::string &cause)
{
  throw InputError(
      subject + " " + cause +
      ", so it does not say what happens across the plane. Set Stability/Waves = 0, or "
      "state the problem in 3D.");
}

bool are_written_alike(const Formula &a, const Formula &b)
{
  return FormulaProgram({a, b}).are_alike(0, 1);
}

std::array<unsigned, 3> slots_of_flow(const FlowEquation &flow, unsigned (*slot_of)(unsigned))
{
  return {slot_of(flow.first), slot_of(flow.first + 1), slot_of(flow.first + 2)};
}

/// By a vector's component along the face, within the plane.
Formula slope_along_face(const Formula &formula, const std::array<unsigned, 3> &vector)
{
  return Formula::normal(0) * derivative(formula, vector[1]) -
         Formula::normal(1) * derivative(formula, vector[0]);
}

/// What some conditions say about vectors' components along the face, said of those across the
/// plane.
struct TurnedCondition
{
  /// Each condition counts by its slope by the `leading` vectors.
  TurnedCondition(const std::vector<Term> &conditions,
                  const std::vector<std::array<unsigned, 3>> &leading,
                  const std::vector<std::array<unsigned, 3>> &vectors)
  {
    // A condition on normal components has a slope along the face by rounding errors alone.
    constexpr double least_share = 1e-8;
    Formula whole;
    for (const Term &condition : conditions) {
      Formula weight, turned;
      for (const auto &vector : leading) {
        weight = weight + slope_along_face(condition.formula, vector);
        for (unsigned d = 0; d < 2; ++d) {
          const Formula slope = derivative(condition.formula, vector[d]);
          whole = whole + slope * slope;
        }
      }
      for (const auto &vector : vectors)
        turned = turned + slope_along_face(condition.formula, vector) * variable(vector[2]);
      sum = sum + weight * turned;
      strength = strength + weight * weight;
    }
    exists = named_call(">", {strength, least_share * whole});
  }

  Formula sum, strength, exists;
};
} // namespace

AcrossPlane::AcrossPlane(const Equations &plane) : equations(plane)
{
  equations.constraints.clear();
  equations.functionals.clear();
  add_components();

  const auto lift = [&](Term &term) { term.formula = lifted(term.formula); };
  for (auto &[pair, diffusivity] : equations.diffusivities) {
    const auto entry = [&, &diffusivity = diffusivity](const unsigned a, const unsigned b) {
      return diffusivity.component(a, b, 2);
    };
    if (!are_written_alike(entry(0, 0), entry(1, 1)) || !is_zero(entry(0, 1)) ||
        !is_zero(entry(1, 0)))
      refuse_waves(diffusivity.subject, "differs between directions");
    diffusivity.entries = {lifted(entry(0, 0))};
  }
  for (const unsigned f : equations.all_fields()) {
    FieldEquation &field = equations.field(f);
    lift(field.source);
    if (field.capacity)
      lift(*field.capacity);
    if (!field.typed_flux.empty())
      add_flux_across(f);
  }
  for (const Side side : both_sides)
    if (std::optional<FlowEquation> &flow = equations.flows[side]) {
      lift(flow->viscosity);
      lift(flow->density);
    }
  if (equations.surface_tension)
    lift(*equations.surface_tension);
  for (InterfacePart &part : equations.parts)
    if (part.surface_tension)
      lift(*part.surface_tension);
  std::for_each(equations.interface_conditions.begin(), equations.interface_conditions.end(), lift);
  std::for_each(equations.wall_conditions.begin(), equations.wall_conditions.end(), lift);
}

void AcrossPlane::add_components()
{
  std::vector<FieldEquation> fields;
  for (const FieldEquation &field : equations.fields) {
    if (field.role == Role::pressure) {
      FlowEquation &flow = equations.flows[field.side].value();
      has_swirl[field.side] = flow.n_components == 3;
      flow.first = new_numbers[flow.first];
      if (std::exchange(flow.n_components, 3) == 2) {
        fields.push_back({"the flow across the plane", field.side, {}, {}, Role::velocity});
        plane_fields.push_back(-1);
      }
    }
    plane_fields.push_back(static_cast<int>(new_numbers.size()));
    new_numbers.push_back(fields.size());
    fields.push_back(field);
  }
  if (fields.size() > max_fields)
    throw InputError("with the flow across the plane there are more than " +
                     std::to_string(max_fields) +
                     " fields, which is the limit. Remove some, or set Stability/Waves = 0.");
  equations.fields = fields;

  const auto number = [&](const unsigned f) { return f < max_fields ? new_numbers[f] : f; };
  for (const auto &[pair, diffusivity] : std::exchange(equations.diffusivities, {}))
    equations.diffusivities[{number(pair.first), number(pair.second)}] = diffusivity;
}

Formula AcrossPlane::renumbered(Formula formula) const
{
  for (auto f = static_cast<unsigned>(new_numbers.size()); f-- > 0;)
    for (unsigned k = 0; k < slot::value(1) - slot::value(0) && new_numbers[f] != f; ++k)
      formula = substituted(formula, slot::value(f) + k, variable(slot::value(new_numbers[f]) + k));
  for (const Side side : both_sides)
    if (const std::optional<FlowEquation> &flow = equations.flows[side])
      formula = substituted(formula, slot::stretch_across(side),
                            variable(slot::gradient(flow->first + 2, 2)));
  return formula;
}

/// A product of two vectors gains its third term. That is of second order, unless one is a flow
/// with swirl.
Formula AcrossPlane::lifted(const Formula &formula) const
{
  const Formula plane = renumbered(formula);
  Formula result = plane;
  for (const Side side : both_sides) {
    if (!has_swirl[side])
      continue;
    const Slots velocity = slots_of_flow(*equations.flows[side], slot::value);
    for (const Slots &other : vectors_apart_from_flows())
      if (!depends_on(plane, other[2]))
        result = result + derivative(derivative(plane, velocity[0]), other[0]) *
                              variable(velocity[2]) * variable(other[2]);
  }
  return result;
}

std::vector<AcrossPlane::Slots> AcrossPlane::vectors_apart_from_flows() const
{
  std::vector<Slots> vectors;
  const auto add = [&](const unsigned first) { vectors.push_back({first, first + 1, first + 2}); };
  add(slot::normal);
  add(slot::tension_gradient);
  for (const unsigned f : equations.all_fields())
    if (equations.field(f).role != Role::velocity)
      add(slot::gradient(f, 0));
  return vectors;
}

std::vector<AcrossPlane::Slots> AcrossPlane::all_vectors() const
{
  std::vector<Slots> vectors = vectors_apart_from_flows();
  for (const Side side : both_sides)
    if (equations.flows[side])
      for (const auto slot_of : {slot::value, slot::normal_derivative, slot::flux})
        vectors.push_back(slots_of_flow(*equations.flows[side], slot_of));
  return vectors;
}

/// The flux must be a sum of vectors, each with a coefficient.
void AcrossPlane::add_flux_across(const unsigned field)
{
  std::vector<Formula> &flux = equations.field(field).typed_flux;
  for (Formula &component : flux)
    component = renumbered(component);
  Formula across;
  for (const Slots &vector : all_vectors()) {
    const auto slope = [&](const unsigned a, const unsigned b) {
      return held_derivative(flux[a], vector[b]);
    };
    if (!are_written_alike(slope(0, 0), slope(1, 1)) || !is_zero(slope(0, 1)) ||
        !is_zero(slope(1, 0)))
      refuse_waves(equations.field(field).flux_subject, "is not typed alike in both directions");
    across = across + slope(0, 0) * variable(vector[2]);
  }
  flux.push_back(across);
}

Formula AcrossPlane::condition_across(const std::vector<Term> &conditions, const Side side,
                                      const bool prefers_traction) const
{
  const FlowEquation &flow = *equations.flows[side];
  for (const Term &condition : conditions)
    if (depends_on_gradient(condition.formula, flow.first) ||
        depends_on_gradient(condition.formula, flow.first + 1))
      refuse_waves(condition.subject, "uses a flow's derivatives in place of traction()");
  const TurnedCondition by_traction(conditions, {slots_of_flow(flow, slot::flux)}, all_vectors()),
      by_velocity(conditions,
                  {slots_of_flow(flow, slot::value), slots_of_flow(flow, slot::normal_derivative)},
                  all_vectors());
  return prefers_traction ? selected(by_traction.exists, by_traction.sum, by_velocity.sum)
                          : selected(by_velocity.exists, by_velocity.sum, by_traction.sum);
}

/// One that was typed as traction(w) = 0 lacks its share of the forces along the tilted normal.
void AcrossPlane::complete_swirl_conditions(Equations &part) const
{
  const std::vector<Term> typed(part.interface_conditions.begin(), part.interface_conditions.end());
  for (InterfaceCondition &condition : part.interface_conditions)
    for (const Side side : both_sides)
      if (has_swirl[side] && !depends_on(condition.formula, slot::normal + 2)) {
        const Slots traction = slots_of_flow(*equations.flows[side], slot::flux);
        const TurnedCondition forces(typed, {traction}, vectors_apart_from_flows());
        condition.formula =
            condition.formula + derivative(condition.formula, traction[2]) *
                                    selected(forces.exists, forces.sum / forces.strength, 0.);
      }
}

Equations AcrossPlane::on_part(const std::string &name, const PerSide<bool> &sides) const
{
  Equations part = equations.on_part(name, sides);
  const std::vector<Term> typed(part.interface_conditions.begin(), part.interface_conditions.end());
  complete_swirl_conditions(part);
  // Between two flows, one new condition balances the tractions and the other joins the velocities.
  bool is_first = true;
  for (const Side side : both_sides)
    if (equations.flows[side] && sides[side] && !has_swirl[side])
      part.interface_conditions.push_back(
          {{condition_across(typed, side, std::exchange(is_first, false)), typed[0].subject},
           "across the plane",
           "",
           name});
  return part;
}

std::vector<WallCondition> AcrossPlane::on_wall(std::vector<WallCondition> conditions,
                                                const Side side) const
{
  const std::optional<FlowEquation> &flow = equations.flows[side];
  std::vector<Term> on_flow;
  for (WallCondition &condition : conditions) {
    condition.formula = lifted(condition.formula);
    condition.field = new_numbers[condition.field];
    if (flow && condition.field == flow->first)
      on_flow.push_back(condition);
  }
  if (!on_flow.empty() && !has_swirl[side])
    conditions.push_back(
        {{condition_across(on_flow, side, true), on_flow[0].subject}, "", flow.value().first});
  return conditions;
}
} // namespace steadyfront
