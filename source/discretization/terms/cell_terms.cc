#include "discretization/terms/cell_terms.h"

#include "base/contracts.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
bool has_any_source(const Equations &equations, const Side side)
{
  return std::any_of(equations.fields.begin(), equations.fields.end(),
                     [side](const FieldEquation &field) {
                       return field.side == side && !is_zero(field.source.formula);
                     });
}
} // namespace

CellTerms::CellTerms(const Equations &equations, const Layout &layout, const Side side,
                     const Basis &basis)
    : geometry(basis, layout.is_axisymmetric), law(equations, side, Law::Use::cells),
      is_laplacian(equations.is_laplacian(side)), has_sources(has_any_source(equations, side)),
      equations(equations), side(side), dim(layout.dim), n_fields(law.fields.size()),
      n(basis.size()), channels((dim + 1) * n, n_fields), tested(channels), result(n, n_fields),
      weights(n_fields * n_fields, Matrix(n, 16)), extras(weights.size()),
      leans(n_fields, Points::Zero(3, n)), lean_slopes(weights.size())
{
  if (law.pressure >= 0 || law.has_transport())
    stabilization.emplace(basis);
  if (law.force_term >= 0) {
    to_potential = stabilization.value().potentials();
    forces.resize(dim * n);
    const bool is_exact = dim == 2 && !layout.is_axisymmetric && basis.degree <= 2;
    if (!is_exact && !is_zero(equations.flows[side]->density.formula))
      defect.emplace(basis, layout.is_axisymmetric);
  }
}

Index CellTerms::reinit(const Points &nodes, const double material)
{
  variables[slot::material(side)] = material;
  if (defect)
    cell_nodes = nodes;
  return geometry.reinit(nodes);
}

void CellTerms::evaluate(const Matrix &fields)
{
  AssertDimension(fields.rows(), n);
  AssertDimension(fields.cols(), n_fields);
  for (unsigned f = 0; f < n_fields; ++f)
    geometry.factorization.evaluate(&fields(0, f), &channels(0, f));
}

const Variables &CellTerms::variables_at_point(const Index q)
{
  Vec3::Map(&variables[slot::position]) = geometry.positions.col(q);
  for (unsigned f = 0; f < n_fields; ++f) {
    const Vec3 slopes(channels(q, f), channels(n + q, f), dim == 3 ? channels(2 * n + q, f) : 0);
    variables[slot::value(law.fields[f])] = channels(dim * n + q, f);
    set_gradient(variables, law.fields[f], geometry.inverse_jacobians[q].transpose() * slopes);
  }
  return variables;
}

const Matrix &CellTerms::residual(const Matrix &fields, const Linearization linearization)
{
  evaluate(fields);
  compliance = 0;
  if (linearization != Linearization::none) {
    for (std::size_t k = 0; k < weights.size(); ++k) {
      weights[k].setZero();
      extras[k].resize(0, 0);
      lean_slopes[k].resize(0, 0);
    }
    compliance_slopes.resize(0, 0);
  }
  for (Index q = 0; q < n; ++q)
    add_point_terms(q, linearization);

  result.setZero();
  for (unsigned i = 0; i < n_fields; ++i)
    if (law.is_carried(i) && !leans[i].isZero(0))
      add_streamline_terms(i, linearization);
  if (law.pressure >= 0)
    stabilize_pressure(fields, linearization);
  if (defect)
    result.middleCols(law.pressure - equations.flows[side]->n_components, dim) +=
        (*defect)(geometry, cell_nodes, to_potential * forces);
  offsets.resize(n);
  for (unsigned f = 0; f < n_fields; ++f) {
    geometry.factorization.integrate(&tested(0, f), offsets.data());
    result.col(f) += offsets;
  }
  return result;
}

const Matrix &CellTerms::load()
{
  tested.setZero();
  for (Index q = 0; q < n; ++q) {
    Vec3::Map(&variables[slot::position]) = geometry.positions.col(q);
    law.evaluate(variables, false);
    for (unsigned f = 0; f < n_fields; ++f)
      tested(dim * n + q, f) = -geometry.weights[q] * law.value(law.term(f, dim));
  }
  for (unsigned f = 0; f < n_fields; ++f)
    geometry.factorization.integrate(&tested(0, f), &result(0, f));
  return result;
}

void CellTerms::add_point_terms(const Index q, const Linearization linearization)
{
  law.evaluate(variables_at_point(q), linearization != Linearization::none);
  // In 2D the inverse's third row and column are the identity's, and stand for the value.
  to_cell.topLeftCorner<3, 3>() = geometry.inverse_jacobians[q];
  for (unsigned i = 0; i < n_fields; ++i) {
    Eigen::Vector4d test = Eigen::Vector4d::Zero();
    for (unsigned row = 0; row <= dim; ++row)
      test += law.value(law.term(i, row)) * to_cell.col(row);
    for (unsigned a = 0; a <= dim; ++a)
      tested(a * n + q, i) = -geometry.weights[q] * test[a];
    if (law.is_carried(i))
      find_upwind(q, i, linearization);
  }
  if (law.pressure >= 0)
    add_compliance(q, linearization);
  if (law.force_term >= 0)
    find_force(q);
  if (linearization != Linearization::none)
    add_point_slopes(q, linearization);
}

void CellTerms::add_weights(Matrix &matrix, const Index q, const Eigen::Vector4d &test,
                            const unsigned channel) const
{
  for (unsigned b = 0; b <= dim; ++b)
    if (const double share = to_cell(b, channel); share != 0)
      for (unsigned a = 0; a <= dim; ++a)
        matrix(q, a + 4 * b) += share * test[a];
}

void CellTerms::add_point_slopes(const Index q, const Linearization linearization)
{
  const auto add = [&](const unsigned i, const unsigned row, const unsigned k,
                       const unsigned channel, const double slope) {
    add_weights(weights[i * n_fields + k], q, -geometry.weights[q] * slope * to_cell.col(row),
                channel);
  };
  // Picard's method holds the coefficients of the fluxes, and differentiates only the sources.
  const bool is_picard = linearization == Linearization::picard;
  if (is_picard)
    for (const Law::HeldSlope &held : law.held_slopes())
      add(held.equation, held.row, held.field, held.channel, law.value(held.term));
  for (unsigned i = 0; i < n_fields; ++i)
    for (unsigned row = is_picard ? dim : 0; row <= dim; ++row)
      law.for_each_slope(law.term(i, row),
                         [&](const unsigned k, const unsigned channel, const double slope) {
                           add(i, row, k, channel, slope);
                         });
}

void CellTerms::find_upwind(const Index q, const unsigned i, const Linearization linearization)
{
  Vec3 carrier = Vec3::Zero();
  for (unsigned d = 0; d < dim; ++d)
    carrier[d] = law.value(law.carrier_term(i, d));
  const Stabilization::Upwind upwind =
      stabilization->upwind(geometry.inverse_jacobians[q], carrier, law.diffusivity(i));
  leans[i].col(q) = upwind.lean;
  if (linearization != Linearization::newton || upwind.lean.isZero(0))
    return;

  const auto add_slopes = [&](const Index term, const Vec3 &by_term) {
    law.for_each_slope(term, [&](const unsigned k, const unsigned channel, const double slope) {
      Matrix &slopes = lean_slopes[i * n_fields + k];
      if (slopes.size() == 0)
        slopes.setZero(n, 16);
      add_weights(slopes, q, slope * Eigen::Vector4d(by_term[0], by_term[1], by_term[2], 0),
                  channel);
    });
  };
  for (unsigned d = 0; d < dim; ++d)
    add_slopes(law.carrier_term(i, d), upwind.by_carrier.col(d));
  const Vec3 along = carrier.normalized();
  for (const Law::HeldSlope &held : law.held_slopes())
    if (held.equation == i && held.field == i && held.channel < dim)
      add_slopes(held.term, -along[held.row] * along[held.channel] * upwind.by_diffusivity);
}

void CellTerms::add_compliance(const Index q, const Linearization linearization)
{
  const double viscosity = -law.value(law.stiffness_term), share = geometry.weights[q] / viscosity;
  compliance += share;
  if (linearization != Linearization::newton)
    return;
  law.for_each_slope(
      law.stiffness_term, [&](const unsigned k, const unsigned channel, const double slope) {
        if (compliance_slopes.size() == 0)
          compliance_slopes.setZero(tested.rows(), tested.cols());
        for (unsigned b = 0; b <= dim; ++b)
          compliance_slopes(b * n + q, k) += share * slope / viscosity * to_cell(b, channel);
      });
}

void CellTerms::find_force(const Index q)
{
  Vec3 force = Vec3::Zero();
  for (unsigned d = 0; d < dim; ++d)
    force[d] = law.value(law.force_term + d);
  const Vec3 in_cell = geometry.inverse_jacobians[q].inverse().transpose() * force;
  for (unsigned d = 0; d < dim; ++d)
    forces[d * n + q] = in_cell[d];
}

/// (div q - f, τ b·∇φ).
void CellTerms::add_streamline_terms(const unsigned i, const Linearization linearization)
{
  const Matrix tests = stabilization->streamline_tests(leans[i]);
  const Values strong = stabilization->strong_residuals(tested.col(i));
  result.col(i) += tests * strong;
  for (unsigned k = 0; k < n_fields && linearization != Linearization::none; ++k) {
    const std::size_t pair = i * n_fields + k;
    if (law.couples(i, k))
      extras[pair] =
          tests * stabilization->strong_residuals(stabilization->weighted_shapes(weights[pair]));
    if (lean_slopes[pair].size() > 0)
      weights[pair] += strong.asDiagonal() * lean_slopes[pair];
  }
}

void CellTerms::stabilize_pressure(const Matrix &fields, const Linearization linearization)
{
  const auto p = static_cast<unsigned>(law.pressure);
  const auto n_nodes = static_cast<double>(n);
  offsets = fields.col(p).array() - fields(0, p);
  // On a curved cell a hydrostatic pressure has top modes too. Penalising those would stir a liquid
  // at rest.
  if (law.force_term >= 0)
    offsets -= to_potential * forces;
  Values penalized = stabilization->top_modes * offsets;
  if (pressure_level)
    penalized.array() += (fields.col(p).mean() - *pressure_level) / n_nodes;
  result.col(p) -= compliance * penalized;
  if (linearization == Linearization::none)
    return;

  // GeneralOperator applies the top modes' own matrix, as a tensor product.
  if (pressure_level)
    extras[p * n_fields + p].setConstant(n, n, -compliance / (n_nodes * n_nodes));
  for (unsigned k = 0; k < compliance_slopes.cols(); ++k) {
    if (compliance_slopes.col(k).isZero(0))
      continue;
    geometry.factorization.integrate(&compliance_slopes(0, k), offsets.data());
    Matrix &extra = extras[p * n_fields + k];
    if (extra.size() == 0)
      extra.setZero(n, n);
    extra -= penalized * offsets.transpose();
  }
}

void CellTerms::observe(const Matrix &fields, const PointObserver &observer)
{
  evaluate(fields);
  for (Index q = 0; q < n; ++q)
    observer(variables_at_point(q), geometry.signed_weights[q]);
}
} // namespace steadyfront
