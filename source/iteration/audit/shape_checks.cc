#include "base/parallel.h"
#include "base/text.h"
#include "discretization/interface_fields.h"
#include "iteration/audit/audit.h"
#include "iteration/invariants.h"
#include "iteration/theory/step_scaling.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
constexpr double most_off_wall = 0.5, most_volume_gap = 1e-3, most_volume_change = 1e-5,
                 most_drift_force = 1e-2;

/// What the settings allow the iteration to leave, as a share of the thinner side.
double iteration_error(const Front &front)
{
  constexpr double margin = 10;
  const double distance = std::max(front.wanted_distance(), front.settings().accuracy.value_or(0));
  const Surface &surface = *front.traces().surface;
  double depth = surface.extent();
  for (const Side side : front.problem().layout().sides())
    depth = std::min(depth, front.traces().volumes[side] / surface.area_beside(side));
  return margin * distance / depth;
}

/// By Gauss' theorem, from this rank's faces on the side's outline.
double volume_within_outline(const Front &front, const Side side)
{
  const Dofs &dofs = front.dofs();
  const Layout &layout = dofs.layout;
  const Index3 counts = dofs.resolution.cells(side, layout.dim);
  const unsigned last = layout.dim - 1;
  const double level = front.motion().interface_points()(last, 0);
  const GaussRule rule(last, dofs.basis.degree + 2);
  std::vector<ShapeTable> tables;
  for (unsigned face = 0; face < 2 * layout.dim; ++face) {
    const Contact contact = layout.contact_on(0, face);
    tables.emplace_back(dofs.basis,
                        Points((contact.axes * rule.points).colwise() + contact.origin));
  }
  double volume = 0;
  Points nodes;
  for (const CellAddress &cell : dofs.sides[side].cells)
    for (unsigned face = 0; face < 2 * layout.dim; ++face) {
      const unsigned d = face / 2;
      if (layout.blocks[side][cell.block].faces[face] == inner_face ||
          cell.index[d] != face % 2 * (counts[d] - 1))
        continue;
      front.motion().cell_points(side, cell, dofs.resolution, nodes);
      for (Index q = 0; q < rule.weights.size(); ++q) {
        const Eigen::Matrix3d map = jacobian(nodes, tables[face], q, layout.dim);
        const Vec3 place = nodes * tables[face].values.row(q).transpose();
        volume += (face % 2 == 1 ? 1 : -1) * rule.weights[q] * layout.sweep(place) *
                  (place[last] - level) * map.col((d + 1) % 3).cross(map.col((d + 2) % 3))[last];
      }
    }
  return volume;
}

Check check_cells(const Front &front, const Side side)
{
  const double enclosed =
      reduced(volume_within_outline(front, side), MPI_SUM, front.dofs().distribution->comm);
  const double gap = std::abs(front.traces().volumes[side] / enclosed - 1);
  return {"cell_volume", name_of(side), gap, most_volume_gap,
          std::string("the cells of the ") + name_of(side) +
              " side miss the volume within its "
              "outline by " +
              number(100 * gap, 2) +
              "%, so some are too distorted to be "
              "trusted. Use a finer mesh, or a first guess nearer to the solution."};
}

Check check_volume_change(const Front &front, const Side side, const double change,
                          const Vec3 &place)
{
  return {"sealed_volume",
          name_of(side),
          change,
          std::max(most_volume_change, iteration_error(front)),
          "the body at " + point_text(place.data(), front.problem().layout().dim) +
              " has changed its volume by " + number(100 * change, 2) +
              "%, although nothing can enter or leave it. Lower Iteration/Tolerance, or use a "
              "finer mesh.",
          true};
}

/// For each side with sealed bodies, the one that has changed most.
void add_sealed_volumes(const Front &front, const Invariants &invariants,
                        std::vector<Check> &checks)
{
  const Values present = invariants.measure(front.traces());
  for (const Side side : both_sides) {
    std::optional<std::pair<double, Index>> worst;
    for (Index k = 0; k < present.size(); ++k)
      if (const Invariants::Amount &amount = invariants.amounts[k];
          amount.is_kept && amount.side == side)
        worst = std::max(worst, std::optional(std::pair(std::abs(present[k] / amount.initial - 1),
                                                        amount.number)));
    if (!worst)
      continue;
    const Bodies &bodies = invariants.sealed[side].value();
    checks.push_back(check_volume_change(
        front, side, worst->first,
        bodies.is_the_side() ? front.traces().surface->position(0)
                             : Vec3(bodies.sizes(front.motion()).centres.col(worst->second))));
  }
}

/// Where a total was held although a source changes it, the field's equation is left with a gain.
Check check_total(const Front &front, const Index k)
{
  const Traces &traces = front.traces();
  const Index n = traces.interface_fields.rows();
  Values moments = traces.all_moments();
  hand_over(interface_field_ties(front.problem(), front.motion().mesh), moments);
  for (const auto &[entry, target] : interface_field_targets(front.problem(), traces))
    moments[entry] = 0;
  // A field that has died out has no size to go by, so it counts as large as it started.
  const Matrix initial =
      initial_interface_fields(front.problem(), front.motion(), front.constants());
  const double throughput =
      law_scales(front.problem(), traces)[k].rate *
      traces.surface->node_weights.dot(
          traces.interface_fields.col(k).cwiseAbs().cwiseMax(initial.col(k).cwiseAbs()));
  const std::string &name = front.problem().given.interface_fields[k].name;
  return {"interface_total",
          name,
          std::abs(moments.segment((k + 1) * n, n).sum()) / std::max(throughput, 1e-300),
          std::max(most_volume_change, iteration_error(front)),
          "the total of " + in_quotes(name) +
              " was held as if it were conserved, but its source changes it. Give Model/Initial "
              "fields at which that source acts.",
          true};
}

/// A motion that costs nothing is held, which is right only if nothing drives it.
Check check_drift(const Front &front, const Invariants &invariants)
{
  const Surface &surface = *front.traces().surface;
  const Values rates = StepScaling(frozen_parts(front.problem(), front.motion(), front.traces()),
                                   front.velocity().vector, front.traces(), front.cache()->comm)
                           .typical_rates;
  // As the change of shape that such a residual would call for in any other mode.
  double force = 0;
  for (const RigidMotion &motion : invariants.free_motions)
    force = std::max(
        force, std::abs(front.traces().moments.cwiseQuotient(rates).dot(motion.across(surface)) /
                        (surface.area() * surface.extent())));
  return {"drift",
          "",
          force,
          std::max(most_drift_force, iteration_error(front)),
          "the shape is steady, but a net force moves it as a whole, and nothing holds it. Balance "
          "that force with an unknown constant and a constraint on the position, such as "
          "integral(y, minus) = 0.",
          true};
}
} // namespace

std::optional<Check> check_ends(const Front &front)
{
  const std::optional<MeshMotion::StrayEnd> end = front.motion().farthest_end();
  if (!end)
    return std::nullopt;
  return Check{"end_on_wall",
               "",
               end->distance,
               most_off_wall,
               "the interface's end at " +
                   point_text(end->place.data(), front.problem().layout().dim) +
                   " has left the part of a curved wall whose shape is known. Give the wall's "
                   "equation in Geometry/Walls, or draw the first guess so that it covers more of "
                   "this wall.",
               true};
}

std::vector<Check> check_shapes(const Front &front, const bool is_steady)
{
  std::vector<Check> checks;
  for (const Side side : front.problem().layout().sides())
    checks.push_back(check_cells(front, side));
  if (!is_steady)
    return checks;
  if (const std::optional<Check> ends = check_ends(front))
    checks.push_back(*ends);
  const Invariants invariants(front);
  add_sealed_volumes(front, invariants, checks);
  for (Index k = 0; k < front.state().interface_fields.cols(); ++k)
    checks.push_back(check_total(front, k));
  if (!invariants.free_motions.empty())
    checks.push_back(check_drift(front, invariants));
  return checks;
}
} // namespace steadyfront
