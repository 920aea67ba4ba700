#include "discretization/coupled_system.h"

#include "base/parallel.h"
#include "base/timing.h"

namespace steadyfront
{
CoupledSystem::CoupledSystem(const Problem &problem, const Resolution &resolution, MPI_Comm comm)
    : dofs(problem.layout(), resolution, problem.n_fields(), comm)
{
  for (const Side side : dofs.layout.sides()) {
    fields[side] = problem.equations().fields_on(side);
    bulk[side] = std::make_unique<BulkTerms>(dofs, side);
  }
}

void CoupledSystem::set_conditions(const Problem &problem, const Values &velocity)
{
  const PhaseTimer timer(Phase::assembly);
  const Equations &equations = problem.equations();
  faces.clear();
  faces.emplace_back(dofs, NitscheLaw(problem.on_interface, dofs.layout.dim, velocity));
  for (const Side side : dofs.layout.sides()) {
    bulk[side]->set_equations(equations);
    for (std::size_t wall = 0; wall < dofs.layout.walls.size(); ++wall)
      if (const auto &conditions = problem.wall_conditions[side][wall]; !conditions.empty())
        faces.emplace_back(dofs, NitscheLaw(equations, dofs.layout.dim, side, conditions), side,
                           wall);
  }
}

void CoupledSystem::set_geometry(const MeshMotion &motion, const double gamma,
                                 const bool is_lenient)
{
  const PhaseTimer timer(Phase::assembly);
  fail_together(distribution().comm, [&] {
    for (const Side side : dofs.layout.sides())
      bulk[side]->set_geometry(motion, is_lenient);
    for (FaceTerms &terms : faces)
      terms.set_geometry(motion, gamma);
  });
}

void CoupledSystem::assemble(Values &solution, Values &residual, const Linearization linearization)
{
  const PhaseTimer timer(Phase::assembly);
  distribution().update_ghosts(solution);
  residual.setZero(solution.size());
  fail_together(distribution().comm, [&] {
    for (const Side side : dofs.layout.sides())
      bulk[side]->assemble(solution, residual, linearization);
    for (FaceTerms &terms : faces)
      terms.assemble(solution, residual, linearization);
  });
  distribution().compress(residual);
}

Traces CoupledSystem::traces(Values &solution, const MeshMotion &motion)
{
  const PhaseTimer timer(Phase::velocity);
  const InterfaceMesh &mesh = dofs.interface;
  const Index n = dofs.sides.minus.n_fields + dofs.sides.plus.n_fields;
  const auto n_walls = static_cast<Index>(dofs.layout.walls.size());
  const Matrix shapes = ShapeTable(mesh.basis, faces.front().rule.points).values;
  MPI_Comm comm = distribution().comm;

  Traces result;
  result.outflows.setZero(n_walls + 1, n);
  Matrix moments = Matrix::Zero(mesh.n_nodes(), 3 * n + 1);
  Values integrand(moments.cols());
  const auto collect = [&](const int wall, const NitscheLaw &law, const FacePoint &point,
                           const Matrix &state, Index face, Index q) {
    for (Index k = 0; k < state.rows(); ++k) {
      const Index field = law.fields[k];
      result.outflows(wall < 0 ? n_walls : wall, field) += point.weight * law.tested(k, 0);
      integrand[field] = law.traces(k, 0);
      integrand[n + field] = law.traces(k, 1);
      integrand[2 * n + 1 + field] = std::abs(law.traces(k, 1) - state(k, 1));
    }
    integrand[2 * n] = law.residual;
    for (Index i = 0; i < shapes.cols() && wall < 0; ++i)
      moments.row(mesh.face_nodes(i, face)) += point.weight * shapes(q, i) * integrand;
  };
  distribution().update_ghosts(solution);
  fail_together(comm, [&] {
    for (FaceTerms &terms : faces)
      terms.observe(solution, [&](const auto &...arguments) { collect(terms.wall, arguments...); });
  });
  reduce_in_place(moments.data(), moments.size(), MPI_SUM, comm);
  reduce_in_place(result.outflows.data(), result.outflows.size(), MPI_SUM, comm);

  result.surface = std::make_shared<Surface>(mesh, motion.interface_points());
  // Each rank projects its share of the functions.
  Matrix nodal = Matrix::Zero(mesh.n_nodes(), 2 * n + 1);
  const Index first = nodal.cols() * rank_of(comm) / n_ranks(comm),
              last = nodal.cols() * (rank_of(comm) + 1) / n_ranks(comm);
  nodal.middleCols(first, last - first) =
      result.surface->projected(moments.middleCols(first, last - first));
  reduce_in_place(nodal.data(), nodal.size(), MPI_SUM, comm);
  result.values = nodal.leftCols(n);
  result.normal_derivatives = nodal.middleCols(n, n);
  result.residual = nodal.col(2 * n);
  result.flux_noise.resize(n);
  for (Index f = 0; f < n; ++f) {
    Values gaps = moments.col(2 * n + 1 + f).cwiseQuotient(result.surface->node_weights).cwiseAbs();
    std::nth_element(gaps.begin(), gaps.begin() + gaps.size() / 2, gaps.end());
    result.flux_noise[f] = gaps[gaps.size() / 2];
  }
  result.magnitudes = magnitudes(solution);
  for (const Side side : dofs.layout.sides())
    result.volumes[side] = reduced(bulk[side]->volume, MPI_SUM, comm);
  return result;
}

Values CoupledSystem::magnitudes(const Values &vector) const
{
  Values result = Values::Zero(dofs.sides.minus.n_fields + dofs.sides.plus.n_fields);
  for (const Side side : both_sides)
    for (unsigned k = 0; k < fields[side].size() && dofs.sides[side].end > dofs.sides[side].begin;
         ++k)
      result[fields[side][k]] = dofs.field_part(vector, side, k).cwiseAbs().maxCoeff();
  reduce_in_place(result.data(), result.size(), MPI_MAX, distribution().comm);
  return result;
}

Values CoupledSystem::spread(const Values &per_field) const
{
  Values vector = Values::Ones(distribution().n_local());
  for (const Side side : both_sides)
    for (unsigned k = 0; k < fields[side].size(); ++k)
      dofs.field_part(vector, side, k).setConstant(per_field[fields[side][k]]);
  return vector;
}

void CoupledSystem::multiply(Values &vector, Values &result) const
{
  distribution().update_ghosts(vector);
  result.setZero();
  for (const Side side : dofs.layout.sides())
    bulk[side]->matrix.add_product(vector, result);
  for (const FaceTerms &terms : faces)
    terms.add_product(vector, result);
  distribution().compress(result);
}

void CoupledSystem::export_rows(const RowSink &sink) const
{
  for (const Side side : dofs.layout.sides())
    bulk[side]->matrix.export_rows(sink);
  for (const FaceTerms &terms : faces)
    terms.export_rows(sink);
}

LocalMatrix CoupledSystem::inverse_block_diagonal() const
{
  const Index n_minus = dofs.sides.minus.n_fields, n_plus = dofs.sides.plus.n_fields,
              n = n_minus + n_plus;
  Matrix blocks = Matrix::Zero(distribution().n_local(), std::max(n_minus, n_plus));
  Matrix glued_blocks = Matrix::Zero(n * n, dofs.interface.n_nodes());
  for (const Side side : dofs.layout.sides())
    bulk[side]->matrix.add_block_diagonal(blocks);
  for (const FaceTerms &terms : faces)
    terms.add_block_diagonal(blocks, glued_blocks);
  reduce_in_place(glued_blocks.data(), glued_blocks.size(), MPI_SUM, distribution().comm);
  for (Index k = 0; k < blocks.cols(); ++k) {
    Values column = blocks.col(k);
    distribution().compress(column);
    distribution().update_ghosts(column);
    blocks.col(k) = column;
  }

  std::vector<const Dofs::GluedNode *> glued_at(distribution().n_local());
  for (const Dofs::GluedNode &glued : dofs.glued_nodes)
    glued_at[glued.local.minus] = glued_at[glued.local.plus] = &glued;
  LocalMatrix inverse;
  Matrix system;
  for (const Side side : dofs.layout.sides()) {
    const Index n_own = dofs.sides[side].n_fields;
    for (Index node = dofs.sides[side].begin; node < dofs.sides[side].end; node += n_own) {
      const Dofs::GluedNode *glued = glued_at[node];
      const Index size = glued != nullptr ? n : n_own,
                  first_row = glued != nullptr && side == Side::plus ? n_minus : 0;
      system.resize(size, 2 * size);
      system.rightCols(size).setIdentity();
      if (glued != nullptr) {
        system.leftCols(n) = glued_blocks.col(glued->node).reshaped(n, n);
        system.topLeftCorner(n_minus, n_minus) =
            blocks.block(glued->local.minus, 0, n_minus, n_minus);
        system.block(n_minus, n_minus, n_plus, n_plus) =
            blocks.block(glued->local.plus, 0, n_plus, n_plus);
      } else {
        system.leftCols(size) = blocks.block(node, 0, size, size);
      }
      if (!solve_in_place(system))
        system.setZero();
      for (Index i = first_row; i < first_row + n_own; ++i) {
        for (Index j = 0; j < size; ++j)
          if (system(i, size + j) != 0)
            inverse.add(glued == nullptr ? node + j
                        : j < n_minus    ? glued->local.minus + j
                                         : glued->local.plus + j - n_minus,
                        system(i, size + j));
        inverse.end_row();
      }
    }
  }
  return inverse;
}

Values CoupledSystem::noise() const
{
  Values vector = Values::Zero(distribution().n_local());
  for (const Side side : dofs.layout.sides()) {
    const Dofs::SideDofs &own = dofs.sides[side];
    for (std::size_t cell = 0; cell < own.cells.size(); ++cell) {
      std::uint64_t state = 2 * own.cells[cell].key(dofs.resolution.cells(side, dofs.layout.dim)) +
                            static_cast<int>(side) + 1;
      for (Index k = 0; k < dofs.basis.size() * own.n_fields; ++k) {
        state = (state ^ (state >> 29U)) * 0x9E3779B97F4A7C15U + 1;
        vector[dofs.nodes_of(side, cell)[k / own.n_fields] + k % own.n_fields] +=
            static_cast<double>(state >> 54U) - 511.5;
      }
    }
  }
  distribution().compress(vector);
  return vector;
}
} // namespace steadyfront
