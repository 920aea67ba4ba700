#include "discretization/terms/cell_terms.h"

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
    : geometry(basis, layout.is_axisymmetric), coefficients(equations, side, layout.dim),
      is_laplacian(equations.is_laplacian(side)), has_sources(has_any_source(equations, side)),
      equations(equations), side(side), dim(layout.dim), n_fields(coefficients.fields.size()),
      n(basis.size()), gradients(3, n_fields), channels((dim + 1) * n, n_fields), tested(channels),
      result(n, n_fields), weights(std::max(n_fields * n_fields, 1U), Matrix(n, 16)),
      streamline_tests(n_fields), upwind(n_fields, Points(3, n))
{
  if (coefficients.uses_gradients)
    stabilization.emplace(basis);
}

Index CellTerms::reinit(const Points &nodes, const double material)
{
  variables[slot::material(side)] = material;
  return geometry.reinit(nodes);
}

void CellTerms::evaluate(const Matrix &fields)
{
  for (unsigned f = 0; f < n_fields; ++f)
    geometry.factorization.evaluate(&fields(0, f), &channels(0, f));
}

const Variables &CellTerms::variables_at_point(const Index q)
{
  Vec3::Map(&variables[slot::position]) = geometry.positions.col(q);
  for (unsigned f = 0; f < n_fields; ++f) {
    const Vec3 slopes(channels(q, f), channels(n + q, f), dim == 3 ? channels(2 * n + q, f) : 0);
    gradients.col(f).noalias() = geometry.inverse_jacobians[q].transpose() * slopes;
    variables[slot::value(coefficients.fields[f])] = channels(dim * n + q, f);
    set_gradient(variables, coefficients.fields[f], gradients.col(f));
  }
  return variables;
}

const Matrix &CellTerms::residual(const Matrix &fields, const Linearization linearization)
{
  evaluate(fields);
  tested.setZero();
  compliance = 0;
  for (std::size_t k = 0; k < weights.size() && linearization != Linearization::none; ++k)
    weights[k].setZero();
  for (Index q = 0; q < n; ++q)
    add_point_terms(q, linearization);
  result.setZero();
  if (stabilization)
    stabilize(fields);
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
    coefficients.evaluate(variables);
    for (unsigned f = 0; f < n_fields; ++f)
      tested(dim * n + q, f) = -geometry.weights[q] * coefficients.source(f);
  }
  for (unsigned f = 0; f < n_fields; ++f)
    geometry.factorization.integrate(&tested(0, f), &result(0, f));
  return result;
}

void CellTerms::add_point_terms(const Index q, const Linearization linearization)
{
  coefficients.evaluate(variables_at_point(q));
  const Eigen::Matrix3d &inverse = geometry.inverse_jacobians[q];
  const double weight = geometry.weights[q];
  const auto add_flux = [&](const unsigned i, const Vec3 &flux) {
    const Vec3 mapped = weight * inverse * flux;
    for (unsigned a = 0; a < dim; ++a)
      tested(a * n + q, i) += mapped[a];
  };
  for (std::size_t e = 0; e < coefficients.entries().size(); ++e) {
    const Coefficients::Entry &entry = coefficients.entries()[e];
    add_flux(entry.i, coefficients.value(e) * coefficients.times(entry, gradients.col(entry.j)));
  }
  if (coefficients.pressure >= 0) {
    for (unsigned d = 0; d < dim; ++d)
      add_flux(coefficients.velocity + d,
               -channels(dim * n + q, coefficients.pressure) * Vec3::Unit(d));
    compliance += weight / coefficients.form(coefficients.velocity, coefficients.velocity,
                                             Vec3::UnitY(), Vec3::UnitY());
  }
  for (unsigned i = 0; i < n_fields; ++i) {
    tested(dim * n + q, i) = -weight * coefficients.source(i);
    const Vec3 carrier = -coefficients.source_gradient_slope(i, i), along = carrier.normalized();
    upwind[i].col(q) = carrier.isZero(0)
                           ? carrier
                           : stabilization->upwind(inverse * carrier, carrier.norm(),
                                                   coefficients.form(i, i, along, along));
  }
  if (linearization != Linearization::none)
    add_point_slopes(q, linearization);
}

void CellTerms::add_point_slopes(const Index q, const Linearization linearization)
{
  const Eigen::Matrix3d &inverse = geometry.inverse_jacobians[q];
  const double weight = geometry.weights[q];
  // Adds the outer product of a test function's channels and a trial function's.
  const auto add = [&](const unsigned i, const unsigned k, const Vec3 &flux, const double source,
                       const Vec3 &by_gradient, const double by_value) {
    Eigen::Vector4d test, trial;
    test.head<3>() = weight * inverse * flux;
    trial.head<3>() = inverse * by_gradient;
    test[dim] = -weight * source;
    trial[dim] = by_value;
    Matrix &terms = weights[i * n_fields + k];
    for (unsigned b = 0; b <= dim; ++b)
      for (unsigned a = 0; a <= dim && trial[b] != 0; ++a)
        terms(q, a + 4 * b) += test[a] * trial[b];
  };
  for (unsigned i = 0; i < n_fields; ++i)
    for (unsigned k = 0; k < n_fields; ++k)
      add(i, k, Vec3::Zero(), 1, coefficients.source_gradient_slope(i, k),
          coefficients.source_slope(i, k));
  for (unsigned d = 0; d < dim && coefficients.pressure >= 0; ++d)
    add(coefficients.velocity + d, coefficients.pressure, -Vec3::Unit(d), 0, Vec3::Zero(), 1);
  for (std::size_t e = 0; e < coefficients.entries().size(); ++e) {
    const Coefficients::Entry &entry = coefficients.entries()[e];
    Matrix &terms = weights[entry.i * n_fields + entry.j];
    for (unsigned a = 0; a < dim; ++a)
      for (unsigned b = 0; b < dim; ++b)
        terms(q, a + 4 * b) += weight * coefficients.value(e) *
                               inverse.row(a).dot(coefficients.times(entry, inverse.row(b)));
    for (unsigned k = 0; k < n_fields && linearization == Linearization::newton; ++k)
      if (const Vec3 slope = coefficients.gradient_slope(e, k);
          coefficients.has_slope(e, k) || !slope.isZero(0))
        add(entry.i, k, coefficients.times(entry, gradients.col(entry.j)), 0, slope,
            coefficients.slope(e, k));
  }
}

void CellTerms::stabilize(const Matrix &fields)
{
  for (unsigned f = 0; f < n_fields; ++f) {
    streamline_tests[f] =
        upwind[f].isZero(0) ? Matrix() : stabilization->streamline_tests(upwind[f]);
    if (streamline_tests[f].size() > 0)
      result.col(f) += streamline_tests[f] * tested.col(f);
  }
  if (const int p = coefficients.pressure; p >= 0) {
    offsets = fields.col(p).array() - fields(0, p);
    result.col(p) -= compliance * (stabilization->top_modes * offsets);
    if (pressure_level)
      result.col(p).array() -=
          compliance * (fields.col(p).mean() - *pressure_level) / static_cast<double>(n);
  }
}

Matrix CellTerms::extra_jacobian(const unsigned i, const unsigned k) const
{
  if (pressure_level && i == k && static_cast<int>(i) == coefficients.pressure)
    return Matrix::Constant(n, n, -compliance / static_cast<double>(n * n));
  if (streamline_tests[i].size() == 0)
    return {};
  return streamline_tests[i] * stabilization->weighted_shapes(jacobian_weights(i, k));
}

Values CellTerms::integrals(const Matrix &fields, TermValues &terms)
{
  evaluate(fields);
  Values sums = Values::Zero(terms.values().size());
  for (Index q = 0; q < n; ++q) {
    terms.evaluate(variables_at_point(q), equations, dim);
    sums += geometry.weights[q] * terms.values();
  }
  return sums;
}
} // namespace steadyfront
