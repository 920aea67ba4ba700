#include "discretization/bulk_terms.h"

#include "base/failure.h"
#include "base/text.h"

namespace steadyfront
{
BulkTerms::BulkTerms(const Dofs &dofs, const Side side)
    : matrix(dofs, side), dofs(dofs), side(side), geometry(dofs.basis), integrator(dofs.basis)
{
  const std::size_t n_fields = dofs.sides[side].n_fields;
  tested.fill(Matrix(dofs.basis.size(), n_fields));
  weights.assign(n_fields * n_fields, Matrix(dofs.basis.size(), 16));
}

void BulkTerms::set_equations(const Equations &equations)
{
  coefficients.emplace(equations, side, dofs.layout.dim);
  is_laplacian = equations.is_laplacian(side);
  has_sources = false;
  couplings.clear();
  const std::vector<unsigned> &fields = coefficients->fields;
  for (unsigned i = 0; i < fields.size(); ++i) {
    has_sources |= !is_zero(equations.fields[fields[i]].source.formula);
    if (is_laplacian) {
      couplings.push_back(
          {i, i, 0,
           *constant_value(equations.diffusivities.at({fields[i], fields[i]}).entries[0])});
      continue;
    }
    for (unsigned k = 0; k < fields.size(); ++k) {
      bool is_coupled = i == k || coefficients->has_source_slope(i, k);
      for (std::size_t e = 0; e < coefficients->entries().size(); ++e) {
        const Coefficients::Entry &entry = coefficients->entries()[e];
        is_coupled |= entry.i == i && (entry.j == k || coefficients->has_slope(e, k));
      }
      if (is_coupled)
        couplings.push_back({i, k, static_cast<unsigned>(couplings.size()), 1});
    }
  }
}

void BulkTerms::reinit(const std::size_t cell)
{
  motion->cell_points(side, dofs.sides[side].cells[cell], dofs.resolution, nodes);
  if (const Index q = geometry.reinit(nodes); q >= 0 && !is_lenient)
    throw Failure("tangled", "the mesh tangles at " +
                                 point_text(geometry.positions.col(q).data(), dofs.layout.dim));
  volume += geometry.weights.sum();
}

void BulkTerms::set_geometry(const MeshMotion &new_motion, const bool lenient)
{
  motion = &new_motion;
  is_lenient = lenient;
  if (!is_laplacian)
    return;
  volume = 0;
  matrix.reset(couplings);
  load.setZero(has_sources ? dofs.distribution->n_local() : 0);
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    reinit(cell);
    assemble_laplacian(cell);
  }
}

void BulkTerms::assemble_laplacian(const std::size_t cell)
{
  const Index n = dofs.basis.size();
  auto metric = weights[0].col(0);
  integrator.clear();
  for (unsigned a = 0; a < dofs.layout.dim; ++a)
    for (unsigned b = a; b < dofs.layout.dim; ++b) {
      for (Index q = 0; q < n; ++q)
        metric[q] = (a == b ? 0.5 : 1.) * geometry.weights[q] *
                    geometry.inverse_jacobians[q].row(a).dot(geometry.inverse_jacobians[q].row(b));
      integrator.add(a, b, metric.data());
    }
  matrix.add_cell(0, cell, integrator.matrix(true));

  for (Index q = 0; q < n && has_sources; ++q) {
    coefficients->evaluate(variables_at(geometry.positions.col(q)));
    for (unsigned f = 0; f < couplings.size(); ++f)
      for (Index i = 0; i < n; ++i)
        load[dofs.nodes_of(side, cell)[i] + f] +=
            geometry.weights[q] * coefficients->source(f) * geometry.table.values(q, i);
  }
}

void BulkTerms::assemble(const Values &solution, Values &residual,
                         const Linearization linearization)
{
  if (is_laplacian) {
    matrix.add_product_of_differences(solution, residual);
    if (has_sources)
      residual -= load;
    return;
  }
  const unsigned dim = dofs.layout.dim, n_fields = dofs.sides[side].n_fields;
  volume = 0;
  if (linearization != Linearization::none)
    matrix.reset(couplings);
  Matrix local;
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    reinit(cell);
    evaluate_fluxes(cell, solution, linearization);
    local.noalias() = geometry.table.values.transpose().lazyProduct(tested[dim]);
    for (unsigned d = 0; d < dim; ++d)
      local.noalias() += geometry.table.slopes[d].transpose().lazyProduct(tested[d]);
    for (Index i = 0; i < local.rows(); ++i)
      residual.segment(dofs.nodes_of(side, cell)[i], n_fields) += local.row(i);

    for (std::size_t c = 0; c < couplings.size() && linearization != Linearization::none; ++c) {
      const Matrix &terms = weights[couplings[c].row * n_fields + couplings[c].column];
      integrator.clear();
      for (unsigned k = 0; k < 16; ++k)
        if (k % 4 <= dim && k / 4 <= dim && !terms.col(k).isZero(0))
          integrator.add(k % 4, k / 4, terms.col(k).data());
      matrix.add_cell(c, cell, integrator.matrix(false));
    }
  }
}

void BulkTerms::evaluate_fluxes(const std::size_t cell, const Values &solution,
                                const Linearization linearization)
{
  const unsigned dim = dofs.layout.dim, n_fields = dofs.sides[side].n_fields;
  const Index n = dofs.basis.size();
  // Differences from one node keep a large constant out of the gradients' rounding error.
  const auto first = solution.segment(dofs.nodes_of(side, cell)[0], n_fields);
  Matrix offsets(n, n_fields);
  for (Index i = 0; i < n; ++i)
    offsets.row(i) = solution.segment(dofs.nodes_of(side, cell)[i], n_fields) - first;
  for (unsigned d = 0; d <= dim; ++d)
    tested[d].noalias() =
        (d == dim ? geometry.table.values : geometry.table.slopes[d]).lazyProduct(offsets);
  for (Matrix &terms : weights)
    terms.setZero();

  Points gradients(3, n_fields);
  for (Index q = 0; q < n; ++q) {
    Variables variables = variables_at(geometry.positions.col(q));
    gradients.setZero();
    for (unsigned f = 0; f < n_fields; ++f) {
      variables[slot::value(coefficients->fields[f])] = first[f] + tested[dim](q, f);
      for (unsigned d = 0; d < dim; ++d)
        gradients.col(f) +=
            std::exchange(tested[d](q, f), 0.) * geometry.inverse_jacobians[q].row(d);
    }
    coefficients->evaluate(variables);
    add_point_terms(q, gradients, linearization);
  }
}

void BulkTerms::add_point_terms(const Index q, const Points &gradients,
                                const Linearization linearization)
{
  const unsigned dim = dofs.layout.dim, n_fields = dofs.sides[side].n_fields;
  const Eigen::Matrix3d &inverse = geometry.inverse_jacobians[q];
  const double weight = geometry.weights[q];
  for (unsigned i = 0; i < n_fields; ++i) {
    tested[dim](q, i) = -weight * coefficients->source(i);
    for (unsigned k = 0; k < n_fields; ++k)
      weights[i * n_fields + k](q, dim + 4 * dim) = -weight * coefficients->source_slope(i, k);
  }
  for (std::size_t e = 0; e < coefficients->entries().size(); ++e) {
    const Coefficients::Entry &entry = coefficients->entries()[e];
    const Vec3 flux = weight * inverse * coefficients->times(entry, gradients.col(entry.j));
    for (unsigned a = 0; a < dim; ++a) {
      tested[a](q, entry.i) += coefficients->value(e) * flux[a];
      for (unsigned b = 0; b < dim && linearization != Linearization::none; ++b)
        weights[entry.i * n_fields + entry.j](q, a + 4 * b) +=
            weight * coefficients->value(e) *
            inverse.row(a).dot(coefficients->times(entry, inverse.row(b)));
      for (unsigned k = 0; k < n_fields && linearization == Linearization::newton; ++k)
        weights[entry.i * n_fields + k](q, a + 4 * dim) += coefficients->slope(e, k) * flux[a];
    }
  }
}
} // namespace steadyfront
