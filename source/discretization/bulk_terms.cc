#include "discretization/bulk_terms.h"

#include "base/failure.h"
#include "base/text.h"

namespace steadyfront
{
BulkTerms::BulkTerms(const Dofs &dofs, const Side side, const bool with_jacobian)
    : dofs(dofs), side(side), with_jacobian(with_jacobian),
      fields(dofs.basis.size(), dofs.sides[side].n_fields)
{
}

void BulkTerms::set_equations(const Equations &equations)
{
  terms.emplace(equations, dofs.layout, side, dofs.basis);
  general.reset();
  if (!terms->is_laplacian) {
    laplacians.reset();
    if (with_jacobian)
      general.emplace(dofs, side, terms->coefficients);
    return;
  }
  if (!laplacians)
    laplacians.emplace(dofs, side);
  laplacians->factors.clear();
  for (const unsigned f : terms->coefficients.fields)
    laplacians->factors.push_back(*constant_value(equations.diffusivities.at({f, f}).entries[0]));
}

const CellOperator *BulkTerms::jacobian() const
{
  if (fields.cols() == 0)
    return nullptr;
  return general ? static_cast<const CellOperator *>(&*general) : &*laplacians;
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

void BulkTerms::take(const LaplaceOperator::Measures &measures)
{
  volume = measures.volume;
  if (measures.first_inverted_cell)
    reinit(*measures.first_inverted_cell); // It says where.
}

void BulkTerms::set_geometry(const MeshMotion &new_motion, const bool lenient)
{
  motion = &new_motion;
  is_lenient = lenient;
  if (!laplacians)
    return;
  if (with_jacobian)
    take(laplacians->set_geometry(*motion));
  load.setZero(terms->has_sources ? dofs.distribution->n_local() : 0);
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size() && terms->has_sources; ++cell) {
    reinit(cell);
    scatter(cell, terms->load(), load);
  }
}

void BulkTerms::assemble(const Values &solution, Values &residual,
                         const Linearization linearization)
{
  if (laplacians) {
    if (with_jacobian)
      laplacians->add_product(solution, residual);
    else
      take(laplacians->add_product(*motion, solution, residual));
    if (terms->has_sources)
      residual += load;
    return;
  }
  volume = compliance = 0;
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    reinit(cell);
    volume += terms->geometry.weights.sum();
    gather(cell, solution);
    scatter(cell, terms->residual(fields, linearization), residual);
    compliance += terms->compliance;
    if (general && linearization != Linearization::none)
      general->set_cell(cell, *terms);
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
