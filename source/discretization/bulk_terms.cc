#include "discretization/bulk_terms.h"

#include "base/failure.h"
#include "base/text.h"

namespace steadyfront
{
BulkTerms::BulkTerms(const Dofs &dofs, const Side side, const bool with_matrix)
    : dofs(dofs), side(side), fields(dofs.basis.size(), dofs.sides[side].n_fields)
{
  if (with_matrix && fields.cols() > 0)
    matrix.emplace(dofs, side);
}

void BulkTerms::set_equations(const Equations &equations)
{
  terms.emplace(equations, dofs.layout, side, dofs.basis);
  couplings.clear();
  const std::vector<unsigned> &own = terms->coefficients.fields;
  for (unsigned i = 0; i < own.size(); ++i)
    for (unsigned k = 0; k < own.size(); ++k)
      if (terms->is_laplacian && i == k)
        couplings.push_back(
            {i, i, 0, *constant_value(equations.diffusivities.at({own[i], own[i]}).entries[0])});
      else if (terms->coefficients.couples(i, k))
        couplings.push_back({i, k, static_cast<unsigned>(couplings.size()), 1});
}

double BulkTerms::material(const std::size_t cell) const
{
  return dofs.layout.blocks[side][dofs.sides[side].cells[cell].block].material;
}

void BulkTerms::reinit(const std::size_t cell)
{
  const CellAddress &address = dofs.sides[side].cells[cell];
  motion->cell_points(side, address, dofs.resolution, nodes);
  if (const Index q = terms->reinit(nodes, material(cell)); q >= 0 && !is_lenient)
    throw Failure("tangled",
                  "the mesh tangles at " +
                      point_text(terms->geometry.positions.col(q).data(), dofs.layout.dim));
  terms->pressure_level = address.key({2, 2, 2}) == 0 ? pressure_level : std::nullopt;
}

void BulkTerms::gather(const std::size_t cell, const Values &solution)
{
  for (Index f = 0; f < fields.cols(); ++f)
    for (Index i = 0; i < fields.rows(); ++i)
      fields(i, f) = solution[dofs.nodes_of(side, cell)[i] + f];
}

void BulkTerms::scatter(const std::size_t cell, const Matrix &local, Values &vector) const
{
  for (Index f = 0; f < local.cols(); ++f)
    for (Index i = 0; i < local.rows(); ++i)
      vector[dofs.nodes_of(side, cell)[i] + f] += local(i, f);
}

void BulkTerms::set_geometry(const MeshMotion &new_motion, const bool lenient)
{
  motion = &new_motion;
  is_lenient = lenient;
  if (!matrix || !terms->is_laplacian)
    return;
  volume = 0;
  matrix->reset(couplings);
  load.setZero(terms->has_sources ? dofs.distribution->n_local() : 0);
  fields.setZero();
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    reinit(cell);
    volume += terms->geometry.weights.sum();
    matrix->add_cell(0, cell, terms->laplacian());
    if (terms->has_sources)
      scatter(cell, terms->residual(fields, Linearization::none), load);
  }
}

void BulkTerms::assemble(const Values &solution, Values &residual,
                         const Linearization linearization)
{
  if (matrix && terms->is_laplacian) {
    matrix->add_product_of_differences(solution, residual);
    if (terms->has_sources)
      residual += load;
    return;
  }
  const bool is_linearized = matrix && linearization != Linearization::none;
  volume = compliance = 0;
  if (is_linearized)
    matrix->reset(couplings);
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    reinit(cell);
    volume += terms->geometry.weights.sum();
    gather(cell, solution);
    scatter(cell, terms->residual(fields, linearization), residual);
    compliance += terms->compliance;
    for (std::size_t c = 0; c < couplings.size() && is_linearized; ++c)
      matrix->add_cell(c, cell, terms->jacobian(couplings[c].row, couplings[c].column));
  }
}

Values BulkTerms::integrals(const Values &solution, const std::vector<Term> &integrands)
{
  TermValues values(integrands, {});
  Values sums = Values::Zero(static_cast<Index>(integrands.size()));
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    reinit(cell);
    gather(cell, solution);
    sums += terms->integrals(fields, values);
  }
  return sums;
}

void BulkTerms::differentiate(const Values &solution, const Values &probes, const SlopeSink &sink)
{
  Matrix base;
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size() && fields.cols() > 0; ++cell) {
    const unsigned *unknowns = dofs.nodes_of(side, cell);
    base.resize(0, 0);
    for (Index j = 0; j < fields.rows(); ++j) {
      const Index node = dofs.interface_node(unknowns[j]);
      if (node < 0)
        continue;
      if (base.size() == 0) {
        reinit(cell);
        gather(cell, solution);
        base = terms->residual(fields, Linearization::none);
      }
      Points moved = nodes;
      moved.col(j) += probes[node] * motion->guides().col(node);
      terms->reinit(moved, material(cell));
      const Matrix &changed = terms->residual(fields, Linearization::none);
      for (Index f = 0; f < base.cols(); ++f)
        for (Index i = 0; i < base.rows(); ++i)
          sink(unknowns[i] + f, node, (changed(i, f) - base(i, f)) / probes[node]);
    }
  }
}
} // namespace steadyfront
