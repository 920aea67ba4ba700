#include "discretization/terms/nitsche.h"

#include "base/failure.h"
#include "base/text.h"

namespace steadyfront
{
NitscheLaw::NitscheLaw(const Equations &equations, const unsigned dim, const Values &velocity)
    : equations(equations), dim(dim), velocity(velocity)
{
  for (const Side side : both_sides)
    add_side(side, outward_sign(side));
  set_conditions({equations.interface_conditions.begin(), equations.interface_conditions.end()});
}

NitscheLaw::NitscheLaw(const Equations &equations, const unsigned dim, const Side side,
                       const std::vector<WallCondition> &wall_conditions, const bool is_inner)
    : equations(equations), dim(dim)
{
  // Through an inner wall only the sum of both cells' fluxes is known, so δ must not answer for the
  // flux of one. This penalty leaves δ at rounding level.
  constexpr double rigid = 1e10;
  add_side(side, 1);
  for (Index k = 0; k < signs.size(); ++k) {
    const Role role = equations.fields[fields[k]].role;
    const unsigned field = role == Role::scalar ? fields[k] : equations.flows[side]->first;
    const auto own =
        std::find_if(wall_conditions.begin(), wall_conditions.end(),
                     [&](const WallCondition &condition) { return condition.field == field; });
    if (own == wall_conditions.end() && role != Role::pressure)
      insulated.push_back(k);
    if (is_inner &&
        (own == wall_conditions.end() || depends_on(own->formula, slot::normal_derivative(field)) ||
         depends_on_gradients(own->formula)))
      penalty_factors[k] = rigid;
  }
  set_conditions({wall_conditions.begin(), wall_conditions.end()});
}

void NitscheLaw::add_side(const Side side, const double sign)
{
  const std::vector<unsigned> on_side = equations.fields_on(side);
  if (on_side.empty())
    return;
  first_fields.push_back(signs.size());
  coefficients.emplace_back(equations, side, dim, false); // A source may be singular on a face.
  fields.insert(fields.end(), on_side.begin(), on_side.end());
  signs.conservativeResize(static_cast<Index>(fields.size()));
  signs.tail(static_cast<Index>(on_side.size())).setConstant(sign);
  penalty_factors.setOnes(signs.size());
  if (coefficients.back().pressure >= 0)
    pressures.push_back(first_fields.back() + coefficients.back().pressure);
}

void NitscheLaw::set_conditions(const std::vector<Term> &terms)
{
  uses_gradients = equations.uses_gradients_on_faces() || equations.has_flow();
  std::vector<unsigned> slots = trace_slots(fields);
  for (const unsigned slot : uses_gradients ? gradient_slots(fields) : std::vector<unsigned>())
    slots.push_back(slot);
  conditions = TermValues(terms, slots);
  n_conditions = static_cast<Index>(terms.size());
  n_channels = equations.is_isotropic() && !uses_gradients ? 2 : dim + 1;

  std::vector<Term> carriers;
  for (const unsigned slot : gradient_slots(fields))
    carriers.push_back(
        {derivative(equations.fields[fields[carriers.size() / 3]].source.formula, slot), ""});
  if (!std::all_of(carriers.begin(), carriers.end(),
                   [](const Term &term) { return is_zero(term.formula); }))
    advection.emplace(carriers, std::vector<unsigned>());
  has_linear_operators = equations.has_linear_operators();
  has_uniform_fluxes =
      n_channels == 2 && std::all_of(equations.diffusivities.begin(), equations.diffusivities.end(),
                                     [](const auto &entry) {
                                       return constant_value(entry.second.entries[0]).has_value();
                                     });
  is_linear = std::all_of(terms.begin(), terms.end(),
                          [](const Term &term) { return is_affine_in_fields(term.formula); }) &&
              (insulated.empty() || has_linear_operators);
  const Index n = signs.size(),
              n_rows = n_conditions + static_cast<Index>(insulated.size() + pressures.size());
  mismatch.setZero(n_rows);
  mismatch_slopes = Matrix::Zero(n_rows, n * n_channels);
  flux_slopes.resize(n, n * n_channels);
  conormal_fluxes.resize(n);
  delta.resize(n);
  penalties.resize(n);
  traces.resize(n, n_channels);
  tested.resize(n, n_channels);
}

void NitscheLaw::set_traces(const FacePoint &point, const Matrix &state)
{
  Vec3::Map(&variables[slot::position]) = point.position;
  Vec3::Map(&variables[slot::normal]) = point.frame.col(0);
  variables[slot::curvature] = point.curvature;
  for (const Side side : both_sides)
    variables[slot::material(side)] = point.materials[side];
  for (Index k = 0; k < signs.size(); ++k) {
    variables[slot::value(fields[k])] = traces(k, 0) = state(k, 0) + delta[k];
    variables[slot::normal_derivative(fields[k])] = traces(k, 1) =
        state(k, 1) + penalties[k] * signs[k] * delta[k];
    Vec3 gradient = traces(k, 1) * point.frame.col(0);
    for (Index c = 2; c < n_channels; ++c)
      gradient += (traces(k, c) = state(k, c)) * point.frame.col(c - 1);
    set_gradient(variables, fields[k], gradient);
  }
}

/// Where a field is carried into its side, the penalty also stands for the upwind flux.
void NitscheLaw::set_penalties(const FacePoint &point, const Matrix &state)
{
  for (Index k = 0; k < signs.size(); ++k) {
    delta[k] = 0;
    penalties[k] = point.penalty * penalty_factors[k];
  }
  if (!advection)
    return;
  evaluate_at(point, state, true);
  if (!advection->try_at(variables))
    return;
  const Vec3 normal = point.frame.col(0);
  for (std::size_t s = 0; s < coefficients.size(); ++s)
    for (unsigned i = 0; i < coefficients[s].fields.size(); ++i) {
      const Index k = first_fields[s] + i;
      if (const double inflow = signs[k] * normal.dot(advection->values().segment<3>(3 * k));
          inflow > 0)
        penalties[k] += inflow / coefficients[s].form(i, i, normal, normal);
    }
}

bool NitscheLaw::evaluate_at(const FacePoint &point, const Matrix &state, const bool must_be_finite)
{
  set_traces(point, state);
  if (must_be_finite)
    conditions.evaluate(variables, equations, dim);
  else if (!conditions.try_at(variables))
    return false;
  for (Coefficients &side : coefficients)
    side.evaluate(variables);
  differentiate_fluxes(point, !has_linear_operators);

  set_mismatch(point);
  return true;
}

// The loops here and below are written out: at these sizes, Eigen's set-up would cost more.
void NitscheLaw::set_mismatch(const FacePoint &point)
{
  const Index n = signs.size();
  for (Index i = 0; i < n_conditions; ++i) {
    mismatch[i] = conditions.value(i);
    for (Index k = 0; k < n; ++k) {
      mismatch_slopes(i, k) = conditions.slope(i, n + k);
      mismatch_slopes(i, n + k) = conditions.slope(i, k);
    }
  }
  for (Index k = 0; k < n && uses_gradients; ++k)
    for (Index c = 1; c < n_channels; ++c) {
      auto column = mismatch_slopes.col(c * n + k).head(n_conditions);
      column *= c == 1 ? 1 : 0;
      column += conditions.slopes(2 * n + 3 * k, 3).lazyProduct(point.frame.col(c - 1));
    }
  for (std::size_t k = 0; k < insulated.size(); ++k) {
    mismatch[n_conditions + static_cast<Index>(k)] = conormal_fluxes[insulated[k]];
    mismatch_slopes.row(n_conditions + static_cast<Index>(k)) = flux_slopes.row(insulated[k]);
  }
}

void NitscheLaw::differentiate_fluxes(const FacePoint &point, const bool with_coefficient_slopes)
{
  const Index n = signs.size();
  if (has_uniform_fluxes && std::exchange(knows_fluxes, true)) {
    for (Index i = 0; i < n; ++i) {
      double flux = 0;
      for (Index j = 0; j < n; ++j)
        flux += flux_slopes(i, n + j) * traces(j, 1);
      conormal_fluxes[i] = flux;
    }
    return;
  }
  flux_slopes.setZero();
  conormal_fluxes.setZero();
  for (std::size_t s = 0; s < coefficients.size(); ++s) {
    const Coefficients &side = coefficients[s];
    for (std::size_t e = 0; e < side.entries().size(); ++e) {
      const Coefficients::Entry &entry = side.entries()[e];
      const Index i = first_fields[s] + entry.i, j = first_fields[s] + entry.j;
      for (Index c = 1; c < n_channels; ++c) {
        const double share = point.frame.col(0).dot(side.times(entry, point.frame.col(c - 1)));
        conormal_fluxes[i] += side.value(e) * share * traces(j, c);
        flux_slopes(i, c * n + j) += side.value(e) * share;
        for (unsigned k = 0; k < side.fields.size() && with_coefficient_slopes; ++k) {
          flux_slopes(i, first_fields[s] + k) += side.slope(e, k) * share * traces(j, c);
          for (Index b = 1; b < n_channels && side.uses_gradients; ++b)
            flux_slopes(i, b * n + first_fields[s] + k) +=
                side.gradient_slope(e, k).dot(point.frame.col(b - 1)) * share * traces(j, c);
        }
      }
    }
    for (unsigned d = 0; d < dim && side.pressure >= 0; ++d) {
      const Index i = first_fields[s] + side.velocity + d, p = first_fields[s] + side.pressure;
      conormal_fluxes[i] -= traces(p, 0) * point.frame(d, 0);
      flux_slopes(i, p) -= point.frame(d, 0);
    }
  }
}

/// The unknowns are the change of δ and, on the interface, R. The first right-hand side is the
/// mismatch, and the others are its slopes.
void NitscheLaw::solve_linearized(const FacePoint &point, const Index n_right_hand_sides)
{
  const Index n = signs.size(), rows = mismatch.size();
  system.resize(rows, rows + n_right_hand_sides);
  for (Index i = 0; i < rows; ++i) {
    for (Index k = 0; k < n; ++k)
      system(i, k) = mismatch_slopes(i, k) + mismatch_slopes(i, n + k) * penalties[k] * signs[k];
    if (rows > n)
      system(i, n) = i < n_conditions ? -velocity[i] : 0;
    system(i, rows) = -mismatch[i];
    for (Index k = 1; k < n_right_hand_sides; ++k)
      system(i, rows + k) = -mismatch_slopes(i, k - 1);
  }
  for (std::size_t k = 0; k < pressures.size(); ++k)
    system(rows - 1 - static_cast<Index>(k), pressures[k]) = 1;
  if (!solve_in_place(system) || !std::isfinite(system.col(rows).sum()))
    throw Failure("singular", std::string("the ") + (rows > n ? "interface" : "boundary") +
                                  " conditions do not determine the fields at " +
                                  point_text(point.position.data(), dim) +
                                  ", so the fixed problem is singular. Check their coefficients "
                                  "there, or choose another Iteration/Velocity.");
}

void NitscheLaw::solve_linear_conditions(const FacePoint &point, const Matrix &state,
                                         const bool with_slopes)
{
  const Index n = signs.size(), rows = mismatch.size();
  solve_linearized(point, with_slopes ? 1 + n * n_channels : 1);
  residual = rows > n ? system(n, rows) : 0;
  for (Index k = 0; k < n; ++k)
    delta[k] = system(k, rows);
  set_traces(point, state);
  for (std::size_t s = 0; s < coefficients.size() && !has_linear_operators; ++s)
    coefficients[s].evaluate(variables);
  differentiate_fluxes(point, !has_linear_operators);
}

void NitscheLaw::solve_for_delta(const FacePoint &point, const Matrix &state)
{
  const Index n = signs.size(), rows = mismatch.size();

  double last_size = INFINITY;
  for (int iteration = 0; iteration < 60; ++iteration) {
    solve_linearized(point, 1);
    residual = rows > n ? system(n, rows) : 0;
    auto step = system.col(rows).head(n);
    delta += step;
    for (int halving = 0; !evaluate_at(point, state, halving == 20); ++halving) {
      step /= 2;
      delta -= step;
    }

    // Measured by what the step does to each condition, against the size of that condition's terms.
    double size = 0;
    for (Index i = 0; i < rows; ++i) {
      const auto by_value = mismatch_slopes.row(i).head(n).cwiseAbs(),
                 by_flux = mismatch_slopes.row(i).segment(n, n).cwiseAbs();
      const double change = (by_value + point.penalty * by_flux).dot(step.cwiseAbs());
      const double terms =
          by_value.dot(traces.col(0).cwiseAbs() + delta.cwiseAbs()) +
          by_flux.dot(traces.col(1).cwiseAbs() +
                      point.penalty * (delta.cwiseAbs() + 1e-4 * state.col(0).cwiseAbs()));
      size = std::max(size, change > 0 ? change / terms : 0.);
    }
    if (size < 1e-9 || (iteration > 8 && size >= last_size && size < 1e-5))
      return;
    last_size = size;
  }
  throw Failure(
      "nonlinear solver failed",
      "no fields near the present ones meet the nonlinear conditions at " +
          point_text(point.position.data(), dim) +
          ". Check that they can be met, or give Model/Initial fields nearer to the solution.");
}

void NitscheLaw::evaluate(const FacePoint &point, const Matrix &state,
                          const Linearization linearization)
{
  const Index n = signs.size(), size = n * n_channels;
  set_penalties(point, state);
  evaluate_at(point, state, true);
  if (is_linear)
    solve_linear_conditions(point, state, linearization != Linearization::none);
  else
    solve_for_delta(point, state);
  for (Index k = 0; k < n; ++k)
    for (Index c = 0; c < n_channels; ++c)
      tested(k, c) = c == 0 ? -signs[k] * conormal_fluxes[k] : 0;
  if (linearization != Linearization::none) {
    if (!is_linear)
      solve_linearized(point, 1 + size);
    delta_slopes = system.topRightCorner(n, size);
    trace_slopes.setIdentity(size, size);
    trace_slopes.topRows(n) += delta_slopes;
    trace_slopes.middleRows(n, n) += penalties.cwiseProduct(signs).asDiagonal() * delta_slopes;
    if (mismatch.size() > n)
      residual_slopes = system.row(n).tail(size);
    // A derivative that a condition fixes must not depend on the state by a rounding error.
    trace_slopes.diagonal() =
        (trace_slopes.diagonal().array().abs() < 1e-14).select(0., trace_slopes.diagonal());
    if (linearization == Linearization::picard && !has_linear_operators)
      differentiate_fluxes(point, false);
    jacobian.setZero(size, size);
    jacobian.topRows(n).noalias() = flux_slopes.lazyProduct(trace_slopes);
    jacobian.topRows(n).array().colwise() *= -signs.array();
  }
  add_symmetry_term(point, linearization);
  add_pressure_terms(point, linearization);
}

/// The adjoint term of the pressure: the divergence's share of δ.
void NitscheLaw::add_pressure_terms(const FacePoint &point, const Linearization linearization)
{
  for (const Index p : pressures)
    for (unsigned d = 0; d < dim; ++d) {
      const double share = -signs[p] * point.frame(d, 0);
      tested(p, 0) += share * delta[p - dim + d];
      if (linearization != Linearization::none)
        jacobian.row(p) += share * delta_slopes.row(p - dim + d);
    }
}

double NitscheLaw::response_to_pressure(const FacePoint &point, const PerSide<double> &given) const
{
  const auto pressure = [&](const Index p) { return given[equations.fields[fields[p]].side]; };
  double largest = 0;
  for (const Index own : pressures)
    for (unsigned d = 0; d < dim; ++d) {
      double response = -signs[own] * point.frame(d, 0) * pressure(own);
      for (const Index p : pressures)
        response += jacobian(own - dim + d, p) * pressure(p);
      largest = std::max(largest, std::abs(response));
    }
  return largest;
}

void NitscheLaw::add_symmetry_term(const FacePoint &point, const Linearization linearization)
{
  const Index n = signs.size();
  for (std::size_t s = 0; s < coefficients.size(); ++s) {
    const Coefficients &side = coefficients[s];
    for (std::size_t e = 0; e < side.entries().size(); ++e) {
      const Coefficients::Entry &entry = side.entries()[e];
      const Index i = first_fields[s] + entry.i, j = first_fields[s] + entry.j;
      for (Index c = 1; c < n_channels; ++c) {
        const double share =
            n_channels == 2
                ? signs[i]
                : signs[i] * point.frame.col(c - 1).dot(side.times(entry, point.frame.col(0)));
        tested(i, c) += share * side.value(e) * delta[j];
        if (linearization != Linearization::none)
          jacobian.row(c * n + i) += share * side.value(e) * delta_slopes.row(j);
        for (unsigned k = 0; k < side.fields.size() && linearization == Linearization::newton; ++k)
          if (side.has_slope(e, k))
            jacobian.row(c * n + i) +=
                share * side.slope(e, k) * delta[j] * trace_slopes.row(first_fields[s] + k);
      }
    }
  }
}
} // namespace steadyfront
