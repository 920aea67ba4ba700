#include "discretization/coupled_system.h"

#include "base/contracts.h"
#include "base/heartbeat.h"
#include "base/parallel.h"
#include "base/timing.h"
#include "discretization/interface_fields.h"
#include "discretization/operators/block_inverse.h"
#include "discretization/terms/curvature.h"

namespace steadyfront
{
namespace
{
/// At rest, a velocity that is this much below what the pressure could drive counts as zero.
constexpr double share_at_rest = 1e-2;
} // namespace

Placement placement_of(const Problem &problem, const MeshMotion &motion, const Values &constants,
                       const TestFunctions &tests, const Matrix &interface_fields)
{
  const PhaseTimer timer(Phase::velocity);
  Placement placement{&motion, constants, {}, tests, nullptr, interface_fields};
  const bool needs_curvature = problem.equations().needs_curvature();
  if (needs_curvature || interface_fields.size() > 0)
    placement.surface = std::make_shared<Surface>(motion.mesh, motion.interface_points());
  if (needs_curvature)
    placement.curvature =
        Curvature(problem, motion, *placement.surface, constants, interface_fields).at_nodes();
  return placement;
}

CoupledSystem::CoupledSystem(std::shared_ptr<const Dofs> given, const Problem &problem,
                             const Values &velocity, const double penalty, const bool with_jacobian)
    : shared_dofs(std::move(given)), dofs(*shared_dofs), problem(problem), penalty(penalty)
{
  Assert(dofs.layout.patches.size() == problem.layout().patches.size(),
         ExcMessage("The unknowns are of another geometry."));
  for (const Side side : dofs.layout.sides())
    bulk[side] = std::make_unique<BulkTerms>(dofs, side, with_jacobian);
  set_conditions(velocity);
}

std::unique_ptr<CoupledSystem> CoupledSystem::on(std::shared_ptr<const Dofs> other_dofs) const
{
  return std::make_unique<CoupledSystem>(std::move(other_dofs), problem, velocity, penalty);
}

std::unique_ptr<CoupledSystem> CoupledSystem::without_jacobian(const Problem &other_problem) const
{
  auto twin = std::make_unique<CoupledSystem>(shared_dofs, other_problem, velocity, penalty, false);
  for (const Side side : dofs.layout.sides())
    twin->bulk[side]->pressure_level = bulk[side]->pressure_level;
  return twin;
}

void CoupledSystem::set_conditions(const Values &new_velocity)
{
  const PhaseTimer timer(Phase::assembly);
  if (velocity.size() > 0 && velocity != new_velocity) // Other pressures may float now.
    for (const Side side : dofs.layout.sides())
      bulk[side]->pressure_level.reset();
  velocity = new_velocity;
  const Equations &equations = problem.equations();
  const Layout &layout = dofs.layout;
  faces.clear();
  for (unsigned part = 0; part < problem.parts.size(); ++part)
    faces.emplace_back(
        dofs, NitscheLaw(problem.parts[part], layout.dim, problem.velocity_on(part, velocity)),
        part);
  for (const Side side : layout.sides()) {
    fields[side] = equations.fields_on(side);
    bulk[side]->set_equations(equations);
    for (int wall = 0; wall < static_cast<int>(layout.walls.size()); ++wall) {
      const auto &conditions = problem.wall_conditions[side][wall];
      const Wall::Kind kind = layout.walls[wall].kind;

      const bool is_measured = std::any_of(
          equations.functionals.begin(), equations.functionals.end(), [&](const Functional &f) {
            return problem.integrates_over(f, side, wall) && kind != Wall::Kind::axis;
          });
      if (!conditions.empty() || is_measured)
        faces.emplace_back(dofs, NitscheLaw(equations, layout.dim, side, conditions, kind), side,
                           wall);
    }
  }
}

void CoupledSystem::place(const Placement &new_placement, const bool is_lenient)
{
  AssertDimension(new_placement.constants.size(), problem.equations().unknowns.size());
  const PhaseTimer timer(Phase::assembly);
  Heartbeat::beat();
  placement = new_placement;
  fail_together(distribution().comm, [&] {
    for (const Side side : dofs.layout.sides())
      bulk[side]->place(*placement.motion, placement.constants,
                        is_lenient || problem.geometry->is_hollow);
    for (FaceTerms &terms : faces)
      terms.place(placement, penalty);
  });
}

void CoupledSystem::assemble(Values &solution, Residuals &residuals,
                             const Linearization linearization)
{
  const PhaseTimer timer(Phase::assembly);
  Assert(placement.motion != nullptr, ExcMessage("The system must be placed first."));
  AssertDimension(solution.size(), distribution().n_local());
  Heartbeat::beat();
  MPI_Comm comm = distribution().comm;
  distribution().update_ghosts(solution);
  residuals.fields.resize(solution.size());
  assign(residuals.fields, Values::Zero(solution.size()));
  const bool has_laws =
      placement.interface_fields.size() > 0 && &dofs.interface == &placement.motion->mesh;
  residuals.moments.setZero(dofs.interface.n_nodes() +
                            (has_laws ? placement.interface_fields.size() : 0));
  fail_together(comm, [&] {
    for (FaceTerms &terms : faces)
      terms.assemble(solution, residuals.fields, residuals.moments, linearization);
  });
  if (linearization != Linearization::none && problem.equations().has_flow())
    find_floating_pressures(solution);
  fail_together(comm, [&] {
    for (const Side side : dofs.layout.sides())
      bulk[side]->assemble(solution, residuals.fields, linearization);
  });
  distribution().compress(residuals.fields);
  reduce_in_place(residuals.moments.data(), residuals.moments.size(), MPI_SUM, comm);
  if (has_laws)
    add_end_fluxes(problem, placement, residuals.moments);
}

void CoupledSystem::find_floating_pressures(Values &solution)
{
  // Responses are either rounding errors or of order one.
  constexpr double least_response = 1e-8;
  // The interface, then each wall.
  const auto n_walls = static_cast<Index>(dofs.layout.walls.size());
  Eigen::Array3Xd responses = Eigen::Array3Xd::Zero(3, 1 + n_walls);
  for (const FaceTerms &terms : faces) {
    auto column = responses.col(terms.wall < 0 ? 0 : 1 + terms.wall);
    column = column.max(terms.pressure_responses());
  }
  reduce_in_place(responses.data(), responses.size(), MPI_MAX, distribution().comm);
  const auto &flows = problem.equations().flows;
  floating.clear();
  PerSide<bool> sealed;
  for (const Side side : both_sides) {
    const auto own = responses.row(static_cast<int>(side));
    open_walls[side].resize(n_walls);
    for (Index wall = 0; wall < n_walls; ++wall)
      open_walls[side][wall] = own[1 + wall] >= least_response;
    sealed[side] = flows[side] && (own.tail(n_walls) < least_response).all();
    if (sealed[side] && own[0] < least_response)
      floating.push_back({side});
  }
  if (floating.empty() && sealed.minus && sealed.plus && responses(2, 0) < least_response)
    floating.push_back({Side::plus, Side::minus});
  // A level is held where it stands, so that fields from another mesh start with a small error.
  for (const std::vector<Side> &sides : floating)
    if (std::optional<double> &level = bulk[sides[0]]->pressure_level; !level)
      level = held_pressure(sides, solution);
}

double CoupledSystem::held_pressure(const std::vector<Side> &sides, Values &vector) const
{
  distribution().update_ghosts(vector);
  return reduced(bulk[sides[0]]->first_pressure(vector), MPI_SUM, distribution().comm);
}

double CoupledSystem::mean_pressure(const std::vector<Side> &sides, Values &solution)
{
  Values sums = Values::Zero(2);
  for (const Side side : sides) {
    const Formula pressure = field_at(problem.equations().flows[side]->pressure()).value;
    sums += integrals(side, solution, {{pressure, "the pressure"}, {1., ""}});
  }
  return sums[0] / sums[1];
}

void CoupledSystem::shift_pressures(const std::vector<Side> &sides, const double shift,
                                    Values &solution)
{
  for (const Side side : sides) {
    if (std::optional<double> &level = bulk[side]->pressure_level)
      *level += shift;
    dofs.field_part(solution, side, pressure_of(side)).array() += shift;
  }
}

void CoupledSystem::centre_pressures(Values &solution)
{
  for (const std::vector<Side> &sides : floating)
    shift_pressures(sides, -mean_pressure(sides, solution), solution);
}

bool CoupledSystem::level_pressure_by(const Traces &traces, Values &solution)
{
  if (floating.empty() || floating[0].size() > 1)
    return false;
  const unsigned pressure = problem.equations().flows[floating[0][0]]->pressure();
  for (unsigned part = 0; part < problem.parts.size(); ++part) {
    const Values own = problem.velocity_on(part, velocity);
    const Index row = place_of_largest(own);
    const InterfaceMesh::Range nodes = dofs.interface.nodes_of(part);
    TermValues residual({problem.parts[part].interface_conditions[row]}, {slot::value(pressure)});
    residual.try_at(traces.variables(nodes.first));
    if (residual.slope(0, 0) == 0)
      continue;
    const double mean = traces.moments.segment(nodes.first, nodes.size).sum() /
                        traces.surface->node_weights.segment(nodes.first, nodes.size).sum();
    shift_pressures(floating[0], -mean * own[row] / residual.slope(0, 0), solution);
    if (const std::vector<Side> both(both_sides.begin(), both_sides.end()); floating.size() > 1)
      shift_pressures(both, -mean_pressure(both, solution), solution);
    return true;
  }
  return false;
}

int CoupledSystem::pressure_of(const Side side) const
{
  const auto &flow = problem.equations().flows[side];
  return flow ? static_cast<int>(
                    std::find(fields[side].begin(), fields[side].end(), flow->pressure()) -
                    fields[side].begin())
              : -1;
}

void CoupledSystem::differentiate(const Values &solution, const Values &probes,
                                  const SlopeSink &residual_sink, const SlopeSink &moment_sink)
{
  const PhaseTimer timer(Phase::assembly);
  fail_together(distribution().comm, [&] {
    for (const Side side : dofs.layout.sides())
      bulk[side]->differentiate(solution, probes, residual_sink);
    for (FaceTerms &terms : faces)
      terms.differentiate(solution, probes, residual_sink, moment_sink);
  });
}

void CoupledSystem::differentiate_laws(const Values &solution, const SlopeSink &sink)
{
  constexpr double share_of_field = 1e-6;
  const Values sizes = balanced(magnitudes(solution));
  const Values probes = share_of_field * (sizes.array() > 0).select(sizes, 1.);
  fail_together(distribution().comm, [&] {
    for (FaceTerms &terms : faces)
      if (terms.wall < 0)
        terms.differentiate_laws(solution, probes, sink);
  });
}

void CoupledSystem::add_moment_product(const Values &vector, Values &moments) const
{
  for (const FaceTerms &terms : faces)
    if (terms.wall < 0)
      terms.add_moment_product(vector, moments);
}

void CoupledSystem::export_moment_rows(const RowSink &sink) const
{
  for (const FaceTerms &terms : faces)
    if (terms.wall < 0)
      terms.export_moment_rows(sink);
}

double CoupledSystem::typical_density(const Side side) const
{
  return FormulaProgram({problem.equations().flows[side]->density.formula})(
      variables_at(placement.motion->interface_points().col(0), placement.constants));
}

double CoupledSystem::mean_compliance(const Side side) const
{
  return reduced(bulk[side]->compliance, MPI_SUM, distribution().comm) /
         reduced(bulk[side]->volume, MPI_SUM, distribution().comm);
}

double CoupledSystem::reynolds_number(const Values &solution) const
{
  if (!problem.equations().has_inertia())
    return 0;
  const Values sizes = magnitudes(solution);
  double most = 0;
  for (const Side side : both_sides)
    if (const auto &flow = problem.equations().flows[side])
      most =
          std::fmax(most, typical_density(side) * mean_compliance(side) * problem.geometry->size *
                              sizes.segment(flow->first, flow->n_components).maxCoeff());
  return most;
}

double CoupledSystem::inertia_margin(const Values &solution) const
{
  if (!problem.equations().has_inertia())
    return 1;
  const Values sizes = magnitudes(solution), scales = balanced(sizes);

  double margin = 1;
  for (const Side side : both_sides)
    if (const auto &flow = problem.equations().flows[side]) {
      const double density = typical_density(side);
      const double speed = std::max(share_at_rest * std::sqrt(scales[flow->pressure()] / density),
                                    sizes.segment(flow->first, flow->n_components).maxCoeff());
      margin = std::fmin(margin, speed / scales[flow->first]);
    }
  return margin;
}

Values CoupledSystem::balanced(Values sizes) const
{
  for (const Side side : both_sides)
    if (const auto &flow = problem.equations().flows[side]) {
      const double speed_per_pressure = problem.geometry->size * mean_compliance(side);
      auto velocity = sizes.segment(flow->first, flow->n_components);
      double &pressure = sizes[flow->pressure()];
      velocity.setConstant(
          std::max(velocity.maxCoeff(), share_at_rest * pressure * speed_per_pressure));
      pressure = std::max(pressure, 10 * velocity[0] / speed_per_pressure);
    }
  return sizes;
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

void CoupledSystem::add_product(Values &vector, Values &result, const Precision precision) const
{
  AssertDimension(vector.size(), distribution().n_local());
  AssertDimension(result.size(), distribution().n_local());
  distribution().update_ghosts(vector);
  result.tail(result.size() - distribution().n_owned).setZero();
  for (const Side side : dofs.layout.sides())
    if (const CellOperator *cells = bulk[side]->jacobian())
      cells->add_product(vector, result, precision);
  for (const FaceTerms &terms : faces)
    terms.jacobian().add_product(vector, result);
  distribution().compress(result);
}

void CoupledSystem::export_rows(const RowSink &sink) const
{
  for (const Side side : dofs.layout.sides())
    if (const CellOperator *cells = bulk[side]->jacobian())
      cells->export_rows(sink);
  for (const FaceTerms &terms : faces)
    terms.jacobian().export_rows(sink);
}

BlockInverse CoupledSystem::inverse_block_diagonal() const
{
  BlockDiagonal blocks(dofs);
  for (const Side side : dofs.layout.sides())
    if (const CellOperator *cells = bulk[side]->jacobian())
      cells->add_block_diagonal(blocks.at_nodes);
  for (const FaceTerms &terms : faces)
    terms.jacobian().add_block_diagonal(blocks.at_nodes, blocks.glued);
  return blocks.inverse({pressure_of(Side::minus), pressure_of(Side::plus)});
}

Values CoupledSystem::noise() const
{
  Values vector = Values::Zero(distribution().n_local());
  for (const Side side : dofs.layout.sides()) {
    const Dofs::SideDofs &own = dofs.sides[side];
    for (std::size_t cell = 0; cell < own.cells.size(); ++cell) {
      std::uint64_t state = 2 * own.cells[cell].key(dofs.resolution.cells(side, dofs.layout.dim)) +
                            static_cast<int>(side) + 1;
      for (Index i = 0; i < dofs.basis.size(); ++i)
        for (unsigned f = 0; f < own.n_fields; ++f) {
          state = (state ^ (state >> 29U)) * 0x9E3779B97F4A7C15U + 1;
          vector[dofs.nodes_of(side, cell)[i] + f] += static_cast<int>(state >> 54U) - 511.5;
        }
    }
  }
  distribution().compress(vector);
  return vector;
}
} // namespace steadyfront
