#include "iteration/invariants.h"

#include "base/text.h"

namespace steadyfront
{
namespace
{
/// Inflow and outflow that differ by less than this share differ by the discretisation error.
constexpr double flow_balance = 1e-2;
/// A flow rate below this share of the top speed times the interface's size is no flow.
constexpr double no_flow = 1e-6;

double least_flow(const Front &front, const Side side)
{
  return no_flow * front.traces().magnitudes[front.problem().equations().flows[side]->first] *
         front.traces().surface->area();
}

void check_outlet(const Front &front, const std::vector<Side> &sides, const bool with_interface)
{
  const Traces &traces = front.traces();
  const Index n = traces.outflows.rows() - (with_interface ? 0 : 1);
  double net = 0, gross = 0;
  for (const Side side : sides) {
    const unsigned pressure = front.problem().equations().flows[side]->pressure();
    net += traces.outflows.col(pressure).head(n).sum();
    gross += traces.gross_outflows.col(pressure).head(n).sum();
  }
  if (std::abs(net) > std::max(flow_balance * gross, least_flow(front, sides[0])))
    throw InputError(
        front.problem().equations().flows[sides[0]]->origin,
        std::string(net < 0 ? "inflow cannot leave" : "outflow is not replaced") +
            ": the conditions give the normal velocity all round the flow, and a net " +
            number(std::abs(net), 3) + (net < 0 ? " enters" : " leaves") +
            ". Balance them, or leave the normal velocity free on an outlet.");
}

/// Whether a material condition leaves a sealed side's volume open: as the residual, or else
/// because the residual can be met by the pressure's level.
bool leaves_volume_open(const Front &front, const Side side)
{
  const Equations &equations = front.problem().equations();
  const Index residual = place_of_largest(front.velocity().vector);
  if (!depends_on(equations.interface_conditions[residual].formula,
                  slot::value(equations.flows[side]->pressure())))
    return equations.is_material(residual);
  for (std::size_t row = 0; row < equations.interface_conditions.size(); ++row)
    if (equations.is_material(row))
      return true;
  return false;
}

/// The outlets, and the walls on which the interface ends in a stream: moving that end changes the
/// inflow.
std::vector<bool> open_walls(const Front &front, const Side side)
{
  std::vector<bool> is_open = front.fixed().coupled_system().outlets(side);
  const unsigned pressure = front.problem().equations().flows[side]->pressure();
  for (const InterfaceMesh::ContactEdge &edge : front.motion().mesh.contact_edges())
    if (const int wall = edge.walls[side];
        wall >= 0 && front.traces().gross_outflows(wall, pressure) > least_flow(front, side))
      is_open[wall] = true;
  return is_open;
}

/// The first guess counts as the final mesh has it, so that all meshes aim at the same. Round walls
/// count as this mesh has them, since it may miss their volume by more than a small body has.
double initial_volume(const Front &front, const Side side)
{
  const Problem &problem = front.problem();
  const Geometry &first =
      problem.geometry->original ? *problem.geometry->original : *problem.geometry;
  const auto volume_at = [&](Resolution resolution) {
    const InterfaceMesh mesh(first.layout, resolution);
    if (first.is_layered)
      resolution.across = {1, 1};
    return side_volume(*first.start(mesh, problem.has_conditions), side, resolution);
  };
  const auto enclosed_at = [&](const Resolution &resolution) {
    const InterfaceMesh mesh(first.layout, resolution);
    return outward_sign(side) * Surface(mesh, first.initial_interface(mesh)).enclosed_volume();
  };
  const Resolution &own = front.motion().mesh.resolution,
                   finest = first.resolution(front.settings().degree, front.settings().refinements);
  if (!first.is_layered)
    return volume_at(own);
  return first.core_volume ? volume_at(own) + enclosed_at(finest) - enclosed_at(own)
                           : volume_at(finest);
}

/// As the first guess has them. Once bodies have merged or split, as this mesh was made.
Values initial_volumes(const Front &front, const Bodies &bodies)
{
  const auto sizes_on = [&](const Geometry &geometry, const Bodies &which) {
    const InterfaceMesh mesh(geometry.layout, front.motion().mesh.resolution);
    return which.sizes(*geometry.start(mesh, front.problem().has_conditions));
  };
  const auto all_sizes_on = [&](const Geometry &geometry) {
    return sizes_on(geometry, Bodies(geometry.layout, bodies.side,
                                     std::vector<bool>(geometry.layout.walls.size())));
  };
  const Geometry &now = *front.problem().geometry;
  Bodies::Sizes own = sizes_on(now, bodies);
  if (now.original)
    if (const Bodies::Sizes first = all_sizes_on(*now.original);
        first.volumes.size() == all_sizes_on(now).volumes.size())
      for (Index body = 0; body < bodies.count; ++body)
        own.volumes[body] = first.volume_near(own.centres.col(body));
  return own.volumes;
}

/// Those of `others` whose outlines are no sum or difference of the outlines before them.
std::vector<Index> independent_of(const Bodies &first, const Bodies &others,
                                  const InterfaceMesh &mesh)
{
  Matrix outlines(mesh.n_nodes(), first.count + others.count);
  outlines << first.on_interface(mesh), others.on_interface(mesh);
  std::vector<Index> independent;
  for (Index k = 0; k < outlines.cols(); ++k) {
    if (outlines.col(k).norm() < 1e-6)
      continue;
    if (k >= first.count)
      independent.push_back(k - first.count);
    const Values unit = outlines.col(k).normalized();
    for (Index later = k + 1; later < outlines.cols(); ++later)
      outlines.col(later) -= unit.dot(outlines.col(later)) * unit;
  }
  return independent;
}
} // namespace

Invariants::Invariants(const Front &front)
{
  if (front.own_solver() != nullptr)
    return; // Only formulas show what is conserved.
  const Equations &equations = front.problem().equations();
  const CoupledSystem &system = front.fixed().coupled_system();
  for (const std::vector<Side> &sides : system.floating_pressures())
    check_outlet(front, sides, sides.size() == 1);
  std::vector<Bodies> sealed;
  for (const Side side : both_sides)
    if (equations.flows[side] && leaves_volume_open(front, side))
      if (const Bodies own(front.problem().layout(), side, open_walls(front, side)); own.count > 0)
        sealed.push_back(own);
  if (sealed.size() == 2 && sealed[1].count > sealed[0].count)
    std::swap(sealed[0], sealed[1]);
  if (!sealed.empty()) {
    sealed_side = sealed[0].side;
    if (sealed[0].fill_the_side)
      check_outlet(front, {sealed[0].side}, false);
    if (!sealed[0].is_the_side())
      bodies = sealed[0];
  }
  if (sealed.size() == 2)
    independent_others = independent_of(sealed[0], sealed[1], front.motion().mesh);
  if (!independent_others.empty()) {
    other_bodies = sealed[1];
    other_volumes = initial_volumes(front, sealed[1]);
  }
  const Values volumes = bodies ? initial_volumes(front, *bodies) : Values();
  shares = volumes / volumes.sum();
  if (equations.constraints.size() > equations.unknowns.size() && !sealed_side)
    throw InputError(equations.constraints.back().subject +
                     " is too many: the conditions conserve no volume, so each constraint needs "
                     "one of Model/Unknown constants.");
  if (sealed_side && equations.constraints.size() == equations.unknowns.size())
    kept_volume =
        bodies && !bodies->fill_the_side ? volumes.sum() : initial_volume(front, *sealed_side);
  free_motions = free_motions_of(front);
}
} // namespace steadyfront
