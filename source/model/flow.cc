#include "model/flow.h"

#include "base/text.h"
#include "model/functions.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
using Vector = std::array<Formula, 3>;

Formula slope(const FlowEquation &flow, const unsigned component, const unsigned direction)
{
  return variable(slot::gradient(flow.first + component, direction));
}

Formula with_tractions_written_out(Formula formula, const Equations &equations)
{
  for (const Side side : both_sides)
    for (unsigned i = 0; equations.flows[side] && i < equations.flows[side]->n_components; ++i) {
      const FlowEquation &flow = *equations.flows[side];
      Formula rate;
      for (unsigned j = 0; j < flow.n_components; ++j)
        rate = rate + (slope(flow, i, j) + slope(flow, j, i)) * Formula::normal(j);
      formula = substituted(formula, slot::traction(side, i),
                            flow.viscosity.formula * rate -
                                variable(slot::value(flow.pressure())) * Formula::normal(i));
    }
  return formula;
}

void write_out(Equations &equations, const FlowEquation &flow, const unsigned dim,
               const bool is_axisymmetric)
{
  const Formula &viscosity = flow.viscosity.formula;
  Formula divergence;
  for (unsigned i = 0; i < dim; ++i) {
    Formula acceleration;
    for (unsigned j = 0; j < dim; ++j) {
      std::vector<Formula> entries;
      for (unsigned k = 0; k < dim * dim; ++k)
        entries.push_back(viscosity * ((i == j && k / dim == k % dim ? 1. : 0.) +
                                       (k / dim == j && k % dim == i ? 1. : 0.)));
      equations.diffusivities[{flow.first + i, flow.first + j}] = {entries, flow.viscosity.subject};
      acceleration = acceleration + variable(slot::value(flow.first + j)) * slope(flow, i, j);
    }
    Formula &force = equations.fields[flow.first + i].source.formula;
    force = force - flow.density.formula * acceleration;
    divergence = divergence + slope(flow, i, i);
  }
  if (is_axisymmetric) {
    const Formula radius = Formula::coordinate(0),
                  hoop_rate = variable(slot::value(flow.first)) / radius;
    Formula &force = equations.fields[flow.first].source.formula;
    force = force - (2. * viscosity * hoop_rate - variable(slot::value(flow.pressure()))) / radius;
    divergence = divergence + hoop_rate;
  }
  equations.fields[flow.pressure()].source.formula = divergence;
}

/// The direction in which a condition holds the flow: by its tractions, or else by its velocities.
Vector held_direction(const Formula &condition, const FlowEquation &flow, const Side side)
{
  const auto slopes = [&](const auto &slot_of) {
    Vector result;
    for (unsigned i = 0; i < flow.n_components; ++i)
      result[i] = derivative(condition, slot_of(i));
    return result;
  };
  if (depends_on_traction(condition, side))
    return slopes([&](const unsigned i) { return slot::traction(side, i); });
  Vector result = slopes([&](const unsigned i) { return slot::value(flow.first + i); });
  if (!std::all_of(result.begin(), result.end(), is_zero))
    return result;
  result = slopes([&](const unsigned i) { return slot::normal_derivative(flow.first + i); });
  for (unsigned i = 0; i < flow.n_components; ++i)
    for (unsigned d = 0; d < flow.n_components; ++d)
      result[i] =
          result[i] + Formula::normal(d) * derivative(condition, slot::gradient(flow.first + i, d));
  return result;
}

Vector cross(const Vector &a, const Vector &b)
{
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

/// Directions that are orthogonal to those held.
std::vector<Vector> free_directions(std::vector<Vector> held, const unsigned dim)
{
  if (held.size() == dim)
    return {};
  if (held.empty()) {
    std::vector<Vector> axes(dim);
    for (unsigned d = 0; d < dim; ++d)
      axes[d][d] = 1.;
    return axes;
  }
  if (dim == 2)
    held.push_back({0., 0., 1.});
  if (held.size() == 2)
    return {cross(held[0], held[1])};
  const Vector &a = held[0];
  const Formula leans_on_x = named_call(">", {a[0] * a[0], a[1] * a[1]});
  const Vector first = cross(a, {1. - leans_on_x, leans_on_x, 0.});
  return {first, cross(a, first)};
}
} // namespace

Equations with_flows_written_out(Equations equations, const unsigned dim,
                                 const bool is_axisymmetric)
{
  for (const Side side : both_sides)
    if (equations.flows[side])
      write_out(equations, *equations.flows[side], dim, is_axisymmetric);
  for (Term &term : equations.interface_conditions)
    term.formula = with_tractions_written_out(term.formula, equations);
  for (Term &term : equations.functionals)
    term.formula = with_tractions_written_out(term.formula, equations);
  return equations;
}

std::vector<WallCondition> completed_flow_conditions(const Equations &equations, const Side side,
                                                     std::vector<WallCondition> conditions)
{
  const FlowEquation &flow = *equations.flows[side];
  std::vector<Vector> held;
  for (const WallCondition &condition : conditions) {
    held.push_back(held_direction(condition.formula, flow, side));
    const auto is_parallel = [&](const Vector &other) {
      const Vector product = cross(held.back(), other);
      return std::all_of(product.begin(), product.end(), is_zero);
    };
    if (held.size() > flow.n_components || std::any_of(held.begin(), held.end() - 1, is_parallel))
      throw InputError(condition.subject + " is one too many for the flow on that wall. Give at "
                                           "most one condition for each direction.");
  }
  for (const Vector &direction : free_directions(held, flow.n_components)) {
    Formula traction;
    for (unsigned i = 0; i < flow.n_components; ++i)
      traction = traction + direction[i] * variable(slot::traction(side, i));
    conditions.push_back({{traction, flow.viscosity.subject}, "", flow.first});
  }
  for (Term &term : conditions)
    term.formula = with_tractions_written_out(term.formula, equations);
  return conditions;
}
} // namespace steadyfront
