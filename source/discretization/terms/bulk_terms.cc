#include "discretization/terms/bulk_terms.h"

#include "base/contracts.h"
#include "base/failure.h"
#include "base/text.h"

namespace steadyfront
{
namespace
{
/// A batch of the widest kernels, so that threads do not share the Jacobian's cache lines.
constexpr std::size_t cells_per_job = 8;

bool is_first(const CellAddress &cell)
{
  return cell.key({2, 2, 2}) == 0;
}
} // namespace

BulkTerms::Workspace::Workspace(const Equations &equations, const Dofs &dofs, const Side side)
    : terms(equations, dofs.layout, side, dofs.basis),
      fields(dofs.basis.size(), dofs.sides[side].n_fields)
{
}

BulkTerms::BulkTerms(const Dofs &dofs, const Side side, const bool with_jacobian)
    : dofs(dofs), side(side), with_jacobian(with_jacobian)
{
}

void BulkTerms::set_equations(const Equations &equations)
{
  workspaces.clear();
  const CellTerms &terms = workspaces.emplace_back(equations, dofs, side).terms;
  if (!schedule && (!terms.is_laplacian || terms.has_sources))
    schedule.emplace(std::vector{&dofs.sides[side].cell_nodes}, cells_per_job * dofs.basis.size());
  while (schedule && workspaces.size() < schedule->n_workers())
    workspaces.emplace_back(equations, dofs, side);
  general.reset();
  if (!terms.is_laplacian) {
    laplacians.reset();
    if (with_jacobian)
      general.emplace(dofs, side, terms.law);
    return;
  }
  if (!laplacians)
    laplacians.emplace(dofs, side);
  laplacians->factors.clear();
  for (const unsigned f : terms.law.fields)
    laplacians->factors.push_back(*equations.fields[f].laplacian_factor);
}

const CellOperator *BulkTerms::jacobian() const
{
  if (dofs.sides[side].n_fields == 0)
    return nullptr;
  return general ? static_cast<const CellOperator *>(&*general) : &*laplacians;
}

double BulkTerms::material(const std::size_t cell) const
{
  return dofs.layout.blocks[side][dofs.sides[side].cells[cell].block].material;
}

void BulkTerms::reinit(const std::size_t cell, Workspace &work) const
{
  const CellAddress &address = dofs.sides[side].cells[cell];
  motion->cell_points(side, address, dofs.resolution, work.nodes);
  if (const Index q = work.terms.reinit(work.nodes, material(cell)); q >= 0 && !is_lenient)
    throw Failure(Status::tangled,
                  "the mesh tangles at " +
                      point_text(work.terms.geometry.positions.col(q).data(), dofs.layout.dim));
  work.terms.pressure_level = is_first(address) ? pressure_level : std::nullopt;
}

double BulkTerms::first_pressure(const Values &solution)
{
  const std::vector<CellAddress> &cells = dofs.sides[side].cells;
  const auto first = std::find_if(cells.begin(), cells.end(), is_first);
  if (first == cells.end())
    return 0;
  Workspace &work = workspaces[0];
  gather(first - cells.begin(), solution, work);
  return work.fields.col(work.terms.law.pressure).mean();
}

void BulkTerms::for_each_cell(const std::function<void(std::size_t, Workspace &)> &job)
{
  if (workspaces.size() > 1)
    motion->prepare_for_threads(dofs.resolution);
  schedule->run_with_workers([&](const std::size_t k, const std::size_t worker) {
    const std::size_t end = std::min((k + 1) * cells_per_job, dofs.sides[side].cells.size());
    for (std::size_t cell = k * cells_per_job; cell < end; ++cell) {
      reinit(cell, workspaces[worker]);
      job(cell, workspaces[worker]);
    }
  });
}

void BulkTerms::gather(const std::size_t cell, const Values &solution, Workspace &work) const
{
  for (Index f = 0; f < work.fields.cols(); ++f)
    for (Index i = 0; i < work.fields.rows(); ++i)
      work.fields(i, f) = solution[dofs.nodes_of(side, cell)[i] + f];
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
    reinit(*measures.first_inverted_cell, workspaces[0]); // It says where.
}

void BulkTerms::place(const MeshMotion &new_motion, const Values &constants, const bool lenient)
{
  Assert(!workspaces.empty(), ExcMessage("The equations must be set first."));
  for (Workspace &work : workspaces)
    work.terms.set_constants(constants);
  motion = &new_motion;
  is_lenient = lenient;
  if (!laplacians)
    return;
  if (with_jacobian)
    take(laplacians->set_geometry(*motion));
  load.setZero(workspaces[0].terms.has_sources ? dofs.distribution->n_local() : 0);
  if (load.size() > 0)
    for_each_cell(
        [&](const std::size_t cell, Workspace &work) { scatter(cell, work.terms.load(), load); });
}

void BulkTerms::assemble(const Values &solution, Values &residual,
                         const Linearization linearization)
{
  if (laplacians) {
    if (with_jacobian)
      laplacians->add_product(solution, residual, Precision::full);
    else
      take(laplacians->add_product(*motion, solution, residual));
    if (load.size() > 0)
      residual += load;
    return;
  }
  Matrix measures(2, dofs.sides[side].cells.size());
  for_each_cell([&](const std::size_t cell, Workspace &work) {
    gather(cell, solution, work);
    scatter(cell, work.terms.residual(work.fields, linearization), residual);
    measures.col(static_cast<Index>(cell)) << work.terms.geometry.weights.sum(),
        work.terms.compliance;
    if (general && linearization != Linearization::none)
      general->set_cell(cell, work.terms);
  });
  volume = measures.row(0).sum();
  compliance = measures.row(1).sum();
}

void BulkTerms::observe(const Values &solution, const PointObserver &observer)
{
  Workspace &work = workspaces[0];
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
    reinit(cell, work);
    gather(cell, solution, work);
    work.terms.observe(work.fields, observer);
  }
}

void BulkTerms::differentiate(const Values &solution, const Values &probes, const SlopeSink &sink)
{
  Workspace &work = workspaces[0];
  Matrix base;
  for (std::size_t cell = 0; cell < dofs.sides[side].cells.size() && work.fields.cols() > 0;
       ++cell) {
    const unsigned *unknowns = dofs.nodes_of(side, cell);
    base.resize(0, 0);
    for (Index j = 0; j < work.fields.rows(); ++j) {
      const Index here = dofs.interface_node(unknowns[j]);
      if (here < 0)
        continue;
      if (base.size() == 0) {
        reinit(cell, work);
        gather(cell, solution, work);
        base = work.terms.residual(work.fields, Linearization::none);
      }
      for (const Index node : dofs.interface.nodes_with(here)) {
        Points moved = work.nodes;
        moved.col(j) += probes[node] * motion->move_by(node);
        work.terms.reinit(moved, material(cell));
        const Matrix &changed = work.terms.residual(work.fields, Linearization::none);
        for (Index f = 0; f < base.cols(); ++f)
          for (Index i = 0; i < base.rows(); ++i)
            sink(unknowns[i] + f, node, (changed(i, f) - base(i, f)) / probes[node]);
      }
    }
  }
}
} // namespace steadyfront
