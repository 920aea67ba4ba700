#include "discretization/terms/nitsche.h"

#include "base/contracts.h"
#include "base/failure.h"
#include "base/fallbacks.h"
#include "base/text.h"

namespace steadyfront
{
NitscheLaw::NitscheLaw(const Equations &equations, const unsigned dim, const Values &velocity)
    : equations(equations), dim(dim), velocity(velocity)
{
  AssertDimension(velocity.size(), equations.interface_conditions.size());
  for (const Side side : both_sides)
    if (equations.is_beside[side])
      add_side(side, outward_sign(side));
  set_conditions({equations.interface_conditions.begin(), equations.interface_conditions.end()});
}

NitscheLaw::NitscheLaw(const Equations &equations, const unsigned dim, const Side side,
                       const std::vector<WallCondition> &wall_conditions, const Wall::Kind kind)
    : equations(equations), dim(dim)
{
  // Through an inner wall only the sum of both cells' fluxes is known, so δ must not answer for the
  // flux of one. This penalty leaves δ at rounding level.
  constexpr double rigid = 1e10;
  // The axis is seen from a little way off, where only its values hold.
  constexpr double firm = 1e6;
  add_side(side, 1);
  for (Index k = 0; k < signs.size(); ++k) {
    const Role role = equations.fields[fields[k]].role;
    const unsigned field = role == Role::scalar ? fields[k] : equations.flows[side]->first;
    const auto own =
        std::find_if(wall_conditions.begin(), wall_conditions.end(),
                     [&](const WallCondition &condition) { return condition.field == field; });
    if (own == wall_conditions.end() && role != Role::pressure)
      insulated.push_back(k);
    if (kind == Wall::Kind::axis)
      penalty_factors[k] = firm;
    else if (kind != Wall::Kind::outer && (own == wall_conditions.end() || !own->gives_values()))
      penalty_factors[k] = rigid;
  }
  set_conditions({wall_conditions.begin(), wall_conditions.end()});
}

void NitscheLaw::add_side(const Side side, const double sign)
{
  const std::vector<unsigned> on_side = equations.fields_on(side);
  if (on_side.empty())
    return;
  const SideLaw &own =
      sides.emplace_back(SideLaw{{equations, side, Law::Use::faces}, signs.size()});
  has_transport |= own.law.has_transport();
  has_jumps |= own.law.uses_jumps();
  fields.insert(fields.end(), on_side.begin(), on_side.end());
  signs.conservativeResize(static_cast<Index>(fields.size()));
  signs.tail(static_cast<Index>(on_side.size())).setConstant(sign);
  // A coefficient that depends on the gradient can be far larger on a face than in its cell, as
  // where a liquid has not yielded. The penalty must outweigh that.
  constexpr double contrast = 10;
  penalty_factors.conservativeResize(signs.size());
  penalty_factors.tail(static_cast<Index>(on_side.size()))
      .setConstant(own.law.uses_jumps() ? contrast : 1);
  if (own.law.pressure >= 0)
    pressures.push_back(own.first + own.law.pressure);
}

void NitscheLaw::set_conditions(const std::vector<Term> &terms)
{
  uses_gradients = equations.uses_gradients_on_faces();
  std::vector<unsigned> slots = trace_slots(fields);
  for (const unsigned slot : uses_gradients ? gradient_slots(fields) : std::vector<unsigned>())
    slots.push_back(slot);
  for (std::size_t k = 0; k < fields.size() && has_jumps; ++k)
    slots.push_back(slot::jump(fields[k]));
  conditions = TermValues(terms, slots);
  if (has_jumps)
    held_conditions = TermValues(terms, slots, Slopes::held);
  n_conditions = static_cast<Index>(terms.size());
  n_channels = uses_gradients ? dim + 1 : 2;
  has_uniform_fluxes = std::all_of(fields.begin(), fields.end(), [&](const unsigned f) {
    return equations.fields[f].laplacian_factor.has_value();
  });
  is_linear = std::all_of(terms.begin(), terms.end(),
                          [](const Term &term) { return is_affine_in_fields(term.formula); }) &&
              (insulated.empty() || equations.has_linear_operators());
  const Index n = signs.size(),
              n_rows = n_conditions + static_cast<Index>(insulated.size() + pressures.size());
  AssertDimension(n_rows, n + (velocity.size() > 0 ? 1 : 0));
  mismatch.setZero(n_rows);
  const Index n_traces = n * (n_channels + (has_jumps ? 1 : 0));
  mismatch_slopes.setZero(n_rows, n_traces);
  flux_slopes.resize(n, n_traces);
  direct_slopes.setIdentity(n_traces, n * n_channels);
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
    const double jump = penalties[k] * signs[k] * delta[k];
    variables[slot::jump(fields[k])] = jump;
    variables[slot::normal_derivative(fields[k])] = traces(k, 1) = state(k, 1) + jump;
    Vec3 gradient = traces(k, 1) * point.frame.col(0);
    for (Index c = 2; c < n_channels; ++c)
      gradient += (traces(k, c) = state(k, c)) * point.frame.col(c - 1);
    set_gradient(variables, fields[k], gradient);
  }
}

// The loops here and below are written out: at these sizes, Eigen's set-up would cost more.
void NitscheLaw::add_slope(const FacePoint &point, const Index field, const unsigned channel,
                           const double factor, Matrix &matrix, const Index row) const
{
  if (channel == dim)
    matrix(row, field) += factor;
  if (channel > dim)
    matrix(row, n_channels * signs.size() + field) += factor;
  for (Index c = 1; c < n_channels && channel < dim; ++c)
    matrix(row, c * signs.size() + field) += factor * point.frame(channel, c - 1);
}

void NitscheLaw::add_slopes(const FacePoint &point, const SideLaw &side, const Index term,
                            const double factor, Matrix &matrix, const Index row) const
{
  side.law.for_each_slope(term, [&](const unsigned k, const unsigned channel, const double slope) {
    add_slope(point, side.first + k, channel, factor * slope, matrix, row);
  });
}

void NitscheLaw::find_fluxes(const FacePoint &point, const Linearization linearization)
{
  const Index n = signs.size();
  if (has_uniform_fluxes) {
    if (!std::exchange(knows_fluxes, true)) {
      flux_slopes.setZero();
      for (Index i = 0; i < n; ++i)
        flux_slopes(i, n + i) = *equations.fields[fields[i]].laplacian_factor;
    }
    for (Index i = 0; i < n; ++i)
      conormal_fluxes[i] = flux_slopes(i, n + i) * traces(i, 1);
    return;
  }

  if (linearization != Linearization::none)
    flux_slopes.setZero();
  conormal_fluxes.setZero();
  for (SideLaw &side : sides) {
    Law &law = side.law;
    law.evaluate(variables, linearization == Linearization::newton);
    for (unsigned i = 0; i < law.fields.size(); ++i)
      for (unsigned d = 0; d < dim; ++d) {
        conormal_fluxes[side.first + i] -= point.frame(d, 0) * law.value(law.term(i, d));
        if (linearization == Linearization::newton)
          add_slopes(point, side, law.term(i, d), -point.frame(d, 0), flux_slopes, side.first + i);
      }
    if (linearization == Linearization::picard)
      for (const Law::HeldSlope &held : law.held_slopes())
        add_slope(point, side.first + held.field, held.channel,
                  -point.frame(held.row, 0) * law.value(held.term), flux_slopes,
                  side.first + held.equation);
  }
}

/// Where a field is carried into its side, the penalty also stands for the upwind flux.
void NitscheLaw::set_penalties(const FacePoint &point, const Matrix &state,
                               const Linearization linearization)
{
  for (Index k = 0; k < signs.size(); ++k) {
    delta[k] = 0;
    penalties[k] = point.penalty * penalty_factors[k];
  }
  if (!has_transport)
    return;
  set_traces(point, state);
  const bool with_slopes = linearization == Linearization::newton;
  if (with_slopes)
    penalty_slopes.setZero(flux_slopes.rows(), flux_slopes.cols());
  for (SideLaw &side : sides) {
    if (!side.law.has_transport())
      continue;
    side.law.evaluate(variables, with_slopes);
    for (unsigned i = 0; i < side.law.fields.size(); ++i) {
      const Index k = side.first + i, term = side.law.peclet_term(i);
      if (!side.law.is_carried(i) || signs[k] * side.law.value(term) >= 0)
        continue;
      penalties[k] -= signs[k] * side.law.value(term);
      if (with_slopes)
        add_slopes(point, side, term, -signs[k], penalty_slopes, k);
    }
  }
}

/// The mismatch's slopes, from those of the conditions and of the last fluxes.
void NitscheLaw::take_slopes(const FacePoint &point, const TermValues &terms)
{
  const Index n = signs.size();
  for (Index i = 0; i < n_conditions; ++i)
    for (Index k = 0; k < n; ++k) {
      mismatch_slopes(i, k) = terms.slope(i, n + k);
      mismatch_slopes(i, n + k) = terms.slope(i, k);
    }
  for (Index k = 0; k < n && uses_gradients; ++k)
    for (Index c = 1; c < n_channels; ++c) {
      auto column = mismatch_slopes.col(c * n + k).head(n_conditions);
      column *= c == 1 ? 1 : 0;
      column += terms.slopes(2 * n + 3 * k, 3).lazyProduct(point.frame.col(c - 1));
    }
  if (has_jumps)
    mismatch_slopes.topRightCorner(n_conditions, n) = terms.slopes(5 * n, n);
  for (std::size_t k = 0; k < insulated.size(); ++k)
    mismatch_slopes.row(n_conditions + static_cast<Index>(k)) = flux_slopes.row(insulated[k]);
}

/// At the traces that the present δ gives.
bool NitscheLaw::find_mismatch(const FacePoint &point, const Matrix &state,
                               const bool must_be_finite)
{
  set_traces(point, state);
  if (must_be_finite)
    conditions.evaluate(variables, equations, dim);
  else if (!conditions.try_at(variables))
    return false;
  if (!insulated.empty())
    find_fluxes(point, Linearization::newton);
  take_slopes(point, conditions);
  for (Index i = 0; i < n_conditions; ++i)
    mismatch[i] = conditions.value(i);
  for (std::size_t k = 0; k < insulated.size(); ++k) {
    mismatch[n_conditions + static_cast<Index>(k)] = conormal_fluxes[insulated[k]];
  }
  return true;
}

/// The unknowns are the change of δ and, on the interface, R. The first right-hand side is the
/// mismatch, and the others are its slopes.
void NitscheLaw::solve_linearized(const FacePoint &point, const bool with_slopes)
{
  const Index n = signs.size(), rows = mismatch.size(), size = n * n_channels;
  system.resize(rows, rows + 1 + (with_slopes ? size : 0));
  for (Index i = 0; i < rows; ++i) {
    for (Index k = 0; k < n; ++k) {
      const double by_jump =
          mismatch_slopes(i, n + k) + (has_jumps ? mismatch_slopes(i, size + k) : 0);
      system(i, k) = mismatch_slopes(i, k) + by_jump * penalties[k] * signs[k];
    }
    if (rows > n)
      system(i, n) = i < n_conditions ? -velocity[i] : 0;
    system(i, rows) = -mismatch[i];
    for (Index k = 0; k < size && with_slopes; ++k)
      system(i, rows + 1 + k) = -mismatch_slopes(i, k);
  }
  if (with_slopes && has_transport)
    system.rightCols(size).noalias() = -mismatch_slopes.lazyProduct(direct_slopes);
  for (std::size_t k = 0; k < pressures.size(); ++k)
    system(rows - 1 - static_cast<Index>(k), pressures[k]) = 1;
  if (!solve_in_place(system) || !std::isfinite(system.col(rows).sum()))
    throw Failure(Status::singular,
                  std::string("the ") + (rows > n ? "interface" : "boundary") +
                      " conditions do not determine the fields at " +
                      point_text(point.position.data(), dim) +
                      ", so the fixed problem is singular. Check their coefficients "
                      "there, or choose another Iteration/Velocity.");
}

void NitscheLaw::solve_for_delta(const FacePoint &point, const Matrix &state)
{
  const Index n = signs.size(), rows = mismatch.size();

  double last_size = INFINITY;
  for (int iteration = 0; iteration < 60; ++iteration) {
    solve_linearized(point, false);
    residual = rows > n ? system(n, rows) : 0;
    auto step = system.col(rows).head(n);
    delta += step;
    for (int halving = 0; !find_mismatch(point, state, halving == 20); ++halving) {
      note_fallback(Fallback::point_step_halved);
      step /= 2;
      delta -= step;
    }

    // Measured by what the step does to each condition, against the size of that condition's terms.
    // A value that vanishes has the rounding errors of its slope, and the other way round.
    constexpr double share_of_other = 1e-4;
    double size = 0;
    for (Index i = 0; i < rows; ++i) {
      const auto by_value = mismatch_slopes.row(i).head(n).cwiseAbs(),
                 by_flux = mismatch_slopes.row(i).segment(n, n).cwiseAbs();
      const double change = (by_value + point.penalty * by_flux).dot(step.cwiseAbs());
      const double terms = by_value.dot(traces.col(0).cwiseAbs() + delta.cwiseAbs() +
                                        share_of_other / point.penalty * traces.col(1).cwiseAbs()) +
                           by_flux.dot(traces.col(1).cwiseAbs() +
                                       point.penalty * (delta.cwiseAbs() +
                                                        share_of_other * state.col(0).cwiseAbs()));
      size = std::max(size, change > 0 ? change / terms : 0.);
    }
    if (size < 1e-9 || (iteration > 8 && size >= last_size && size < 1e-5))
      return;
    last_size = size;
  }
  throw Failure(
      Status::nonlinear_solver_failed,
      "no fields near the present ones meet the nonlinear conditions at " +
          point_text(point.position.data(), dim) +
          ". Check that they can be met, or give Model/Initial fields nearer to the solution.");
}

void NitscheLaw::evaluate(const FacePoint &point, const Matrix &state,
                          const Linearization linearization)
{
  const Index n = signs.size(), size = n * n_channels, rows = mismatch.size();
  AssertDimension(state.rows(), n);
  AssertDimension(state.cols(), n_channels);
  const bool is_linearized = linearization != Linearization::none;
  set_penalties(point, state, linearization);
  find_mismatch(point, state, true);
  // One solve gives δ and its slopes, unless those depend on δ.
  const bool is_one_solve = is_linear && !has_transport;
  if (is_linear) {
    solve_linearized(point, is_linearized && is_one_solve);
    residual = rows > n ? system(n, rows) : 0;
    for (Index k = 0; k < n; ++k)
      delta[k] = system(k, rows);
    set_traces(point, state);
  } else {
    solve_for_delta(point, state);
  }

  find_fluxes(point, linearization);
  for (Index k = 0; k < n; ++k)
    for (Index c = 0; c < n_channels; ++c)
      tested(k, c) = c == 0 ? -signs[k] * conormal_fluxes[k] : 0;
  if (is_linearized) {
    if (has_jumps && linearization == Linearization::picard) {
      held_conditions.try_at(variables);
      take_slopes(point, held_conditions);
    }
    if (has_transport)
      find_direct_slopes(linearization);
    if (!is_one_solve)
      solve_linearized(point, true);
    differentiate_traces();
    jacobian.setZero(size, size);
    jacobian.topRows(n).noalias() = flux_slopes.lazyProduct(trace_slopes);
    jacobian.topRows(n).array().colwise() *= -signs.array();
  }
  add_adjoint_terms(point, linearization);
}

/// The penalty depends on the state, and with it the jump.
void NitscheLaw::find_direct_slopes(const Linearization linearization)
{
  const Index n = signs.size(), size = n * n_channels;
  direct_slopes.setIdentity();
  for (Index k = 0; k < n && linearization == Linearization::newton; ++k) {
    direct_slopes.row(n + k) += signs[k] * delta[k] * penalty_slopes.row(k).head(size);
    if (has_jumps)
      direct_slopes.row(size + k) = signs[k] * delta[k] * penalty_slopes.row(k).head(size);
  }
}

/// From the solved system of solve_linearized().
void NitscheLaw::differentiate_traces()
{
  const Index n = signs.size(), size = n * n_channels;
  delta_slopes = system.topRightCorner(n, size);
  trace_slopes = direct_slopes;
  trace_slopes.topRows(n) += delta_slopes;
  trace_slopes.middleRows(n, n) += penalties.cwiseProduct(signs).asDiagonal() * delta_slopes;
  if (has_jumps)
    trace_slopes.bottomRows(n) += penalties.cwiseProduct(signs).asDiagonal() * delta_slopes;
  if (mismatch.size() > n)
    residual_slopes = system.row(n).tail(size);
  // A derivative that a condition fixes must not depend on the state by a rounding error.
  trace_slopes.diagonal() =
      (trace_slopes.diagonal().array().abs() < 1e-14).select(0., trace_slopes.diagonal());
}

/// The terms that δ brings: Nitsche's symmetry term, and a pressure's share of the divergence.
void NitscheLaw::add_adjoint_terms(const FacePoint &point, const Linearization linearization)
{
  const Index n = signs.size();
  const auto add = [&](const Index field, const Index channel, const Index of_delta,
                       const double factor) {
    tested(field, channel) += factor * delta[of_delta];
    if (linearization != Linearization::none)
      jacobian.row(channel * n + field) += factor * delta_slopes.row(of_delta);
  };
  if (has_uniform_fluxes) {
    for (Index i = 0; i < n; ++i)
      add(i, 1, i, signs[i] * flux_slopes(i, n + i));
    return;
  }

  if (linearization == Linearization::newton)
    adjoint_slopes.setZero(jacobian.rows(), trace_slopes.rows());
  for (const SideLaw &side : sides)
    for (const Law::HeldSlope &held : side.law.held_slopes()) {
      const Index i = side.first + held.equation, j = side.first + held.field;
      const auto add_held = [&](const Index field, const Index channel, const Index of_delta,
                                const double share) {
        add(field, channel, of_delta, share * side.law.value(held.term));
        if (linearization == Linearization::newton)
          add_slopes(point, side, held.term, share * delta[of_delta], adjoint_slopes,
                     channel * n + field);
      };
      for (Index c = 1; c < n_channels && held.channel < dim; ++c)
        add_held(i, c, j, -signs[i] * point.frame(held.row, c - 1) * point.frame(held.channel, 0));
      if (held.channel == dim && static_cast<int>(held.field) == side.law.pressure &&
          equations.fields[fields[i]].role == Role::velocity)
        add_held(j, 0, i, -signs[i] * point.frame(held.row, 0));
    }
  if (linearization == Linearization::newton && !adjoint_slopes.isZero(0))
    jacobian.noalias() += adjoint_slopes.lazyProduct(trace_slopes);
}

double NitscheLaw::response_to_pressure(const PerSide<double> &given) const
{
  double largest = 0;
  for (Index i = 0; i < signs.size(); ++i) {
    if (equations.fields[fields[i]].role != Role::velocity)
      continue;
    // All of the slope but the pressure's own share of the traction.
    double response = 0;
    for (const Index p : pressures)
      response +=
          (jacobian(i, p) + signs[i] * flux_slopes(i, p)) * given[equations.fields[fields[p]].side];
    largest = std::max(largest, std::abs(response));
  }
  return largest;
}
} // namespace steadyfront
