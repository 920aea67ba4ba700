#include "model/flow.h"

#include "base/contracts.h"
#include "base/text.h"
#include "model/derivatives.h"
#include "model/functions.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
using Vector = std::array<Formula, 3>;

using Tensor = std::array<Vector, 3>;

const FlowEquation &flow_of(const Equations &equations, const unsigned field,
                            const std::string &function)
{
  if (equations.field(field).role != Role::velocity)
    throw InputError(function + "() takes a component of a flow. Name one from Model/Minus flow or "
                                "Model/Plus flow.");
  return *equations.flows[equations.fields[field].side];
}

Formula component(const FlowEquation &flow, const unsigned i)
{
  return i < flow.n_components ? variable(slot::value(flow.first + i)) : Formula(0.);
}

Formula slope(const FlowEquation &flow, const unsigned i, const unsigned direction)
{
  return i < flow.n_components ? variable(slot::gradient(flow.first + i, direction)) : Formula(0.);
}

/// Entry (i, j) is the derivative of component i along direction j. In axisymmetry the third
/// direction runs around the axis, and `over_radius(i)` is component i over x. Else that is zero.
Tensor velocity_gradient(const FlowEquation &flow,
                         const std::function<Formula(unsigned)> &over_radius)
{
  Tensor gradient;
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = 0; j < 3; ++j)
      gradient[i][j] = slope(flow, i, j);
  gradient[0][2] = gradient[0][2] - over_radius(2);
  gradient[2][2] = gradient[2][2] + over_radius(0);
  return gradient;
}

void write_out(Equations &equations, const FlowEquation &flow)
{
  if (flow.n_components > equations.dim && !equations.is_axisymmetric)
    throw InputError(flow.origin,
                     "a flow in 2D has 2 components and a pressure, and a swirl only in "
                     "axisymmetry. Name them as in u, v, p, or set "
                     "Geometry/Coordinates = axisymmetric.");
  const Formula inverse_radius = equations.is_axisymmetric ? 1. / Formula::coordinate(0) : 0.;
  const Tensor gradient = velocity_gradient(
      flow, [&](const unsigned i) { return component(flow, i) * inverse_radius; });
  const auto stress = [&](const unsigned i, const unsigned j) {
    const Formula viscous = flow.viscosity.formula * (gradient[i][j] + gradient[j][i]);
    return i == j ? viscous - variable(slot::value(flow.pressure())) : viscous;
  };

  // What the divergence of a tensor has beyond that of its rows.
  const Vector turning = {-stress(2, 2) * inverse_radius, 0., stress(0, 2) * inverse_radius};
  for (unsigned i = 0; i < flow.n_components; ++i) {
    FieldEquation &equation = equations.fields[flow.first + i];
    for (unsigned j = 0; j < equations.dim; ++j)
      equation.flux[j] = -stress(i, j);
    if (is_affine_in_fields(equation.source.formula))
      equation.force = at_zero_fields(equation.source.formula);
    Formula acceleration;
    for (unsigned j = 0; j < 3; ++j)
      acceleration = acceleration + component(flow, j) * gradient[i][j];
    equation.source.formula =
        equation.source.formula - flow.density.formula * acceleration + turning[i];
  }
  equations.fields[flow.pressure()].source.formula =
      gradient[0][0] + gradient[1][1] + gradient[2][2];
}

/// The direction in which a condition holds the flow: by its tractions, or else by its velocities.
Vector held_direction(const Formula &condition, const FlowEquation &flow)
{
  const auto slopes = [&](const auto &slot_of) {
    Vector result;
    for (unsigned i = 0; i < flow.n_components; ++i)
      result[i] = derivative(condition, slot_of(i));
    return result;
  };
  if (flow.has_traction_in(condition))
    return slopes([&](const unsigned i) { return slot::flux(flow.first + i); });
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

void write_out_flows(Equations &equations)
{
  for (const Side side : both_sides)
    if (equations.flows[side])
      write_out(equations, *equations.flows[side]);
}

Formula traction_of(const Equations &equations, const unsigned field)
{
  flow_of(equations, field, "traction");
  return -flux_of(equations, field);
}

Formula capillary_force_of(const Equations &equations, const unsigned field)
{
  const unsigned d = field - flow_of(equations, field, "capillary").first;
  return variable(slot::tension_gradient + d) -
         Formula::tension() * Formula::curvature() * Formula::normal(d);
}

Formula shear_rate_of(const Equations &equations, const unsigned field)
{
  const FlowEquation &flow = flow_of(equations, field, "shear_rate");
  // Derived fields ask for it on the axis too, where the quotient is the slope.
  const Formula x = Formula::coordinate(0);
  Tensor gradient = velocity_gradient(flow, [&](const unsigned i) {
    return selected(variable(slot::is_axisymmetric),
                    selected(x, component(flow, i) / x, slope(flow, i, 0)), 0.);
  });
  if (flow.n_components == 2)
    gradient[2][2] = gradient[2][2] + variable(slot::stretch_across(equations.fields[field].side));
  Formula sum;
  for (unsigned i = 0; i < 3; ++i)
    for (unsigned j = i; j < 3; ++j) {
      const Formula rate = gradient[i][j] + gradient[j][i];
      sum = sum + (i == j ? 0.5 : 1.) * rate * rate;
    }
  return named_call("sqrt", {sum});
}

std::vector<std::size_t> stress_rows(const Equations &given, const unsigned dim)
{
  if (!given.has_flow())
    return {};
  const FlowEquation &flow = given.flows.minus ? *given.flows.minus : *given.flows.plus;
  std::vector<std::size_t> rows;
  for (unsigned d = 0; d < dim; ++d) {
    for (std::size_t row = 0; row < given.interface_conditions.size(); ++row) {
      const Formula slope =
          derivative(given.interface_conditions[row].formula, slot::flux(flow.first + d));
      if (is_zero(slope))
        continue;
      if (!constant_value(slope) || std::count(rows.begin(), rows.end(), row) > 0)
        return {};
      rows.push_back(row);
    }
    if (rows.size() != d + 1)
      return {};
  }
  return rows;
}

Equations with_turned_stresses(Equations given, const unsigned dim, const double friction)
{
  const std::vector<std::size_t> rows = stress_rows(given, dim);
  AssertDimension(rows.size(), dim);
  const FlowEquation &flow = given.flows.minus ? *given.flows.minus : *given.flows.plus;
  Vector balance, normal;
  for (unsigned d = 0; d < dim; ++d) {
    const Formula &formula = given.interface_conditions[rows[d]].formula;
    balance[d] = formula / derivative(formula, slot::flux(flow.first + d));
    normal[d] = Formula::normal(d);
  }
  std::vector<Vector> directions = free_directions({normal}, dim);
  directions.insert(directions.begin(), normal);
  for (unsigned k = 0; k < dim; ++k) {
    const Formula drag =
        k == 0 ? 0.
               : outward_sign(given.fields[flow.first].side) * friction * flow.viscosity.formula;
    Formula along;
    for (unsigned d = 0; d < dim; ++d)
      along = along + directions[k][d] * (balance[d] - drag * component(flow, d));
    given.interface_conditions[rows[k]].formula = along;
  }
  return given;
}

std::vector<WallCondition> completed_flow_conditions(const FlowEquation &flow,
                                                     std::vector<WallCondition> conditions)
{
  std::vector<Vector> held;
  for (const WallCondition &condition : conditions) {
    held.push_back(held_direction(condition.formula, flow));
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
      traction = traction - direction[i] * variable(slot::flux(flow.first + i));
    conditions.push_back({{traction, flow.viscosity.subject}, "", flow.first});
  }
  return conditions;
}
} // namespace steadyfront
