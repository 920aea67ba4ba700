#include "base/parallel.h"
#include "base/text.h"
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
    depth = std::min(depth, front.traces().volumes[side] / surface.area());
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

struct Body
{
  Vec3 centre = Vec3::Zero();
  double volume = 0;
};

/// A label for each block, which is the same within a connected body.
std::vector<unsigned> bodies_of_blocks(const Layout &layout, const Side side)
{
  Partition joined(layout.vertices.size());
  for (unsigned v = 0; v < layout.representatives.size(); ++v)
    joined.join(v, layout.representatives[v]);
  for (const Block &block : layout.blocks[side])
    for (unsigned v = 1; v < power(2, layout.dim); ++v)
      joined.join(block.vertices[v], block.vertices[0]);
  std::vector<unsigned> labels;
  for (const Block &block : layout.blocks[side])
    labels.push_back(joined.group(block.vertices[0]));
  return labels;
}

std::map<unsigned, Body> bodies_of(const MeshMotion &motion, const Side side)
{
  const Layout &layout = motion.mesh.layout;
  const Resolution &resolution = motion.mesh.resolution;
  const std::vector<unsigned> labels = bodies_of_blocks(layout, side);
  const Index3 cells = resolution.cells(side, layout.dim);
  CellGeometry geometry(Basis::get(layout.dim, resolution.degree), layout.is_axisymmetric);
  std::map<unsigned, Body> bodies;
  Points nodes;
  for (unsigned block = 0; block < labels.size(); ++block)
    for (unsigned k = 0; k < cells[0] * cells[1] * cells[2]; ++k) {
      motion.cell_points(side, {block, unravel(k, cells)}, resolution, nodes);
      geometry.reinit(nodes);
      bodies[labels[block]].volume += geometry.weights.sum();
      bodies[labels[block]].centre += geometry.positions * geometry.weights;
    }
  for (auto &[label, body] : bodies)
    body.centre /= body.volume;
  return bodies;
}

/// The run keeps the sum of a sealed side's bodies, but each should keep its own volume.
Check check_sealed_volumes(const Front &front, const Side side, const double kept)
{
  double change = std::abs(front.traces().volumes[side] / kept - 1);
  Vec3 place = front.traces().surface->position(0);
  const Geometry &now = *front.problem().geometry, &first = now.original ? *now.original : now;
  const auto count_bodies = [&](const Geometry &geometry) {
    const std::vector<unsigned> labels = bodies_of_blocks(geometry.layout, side);
    return std::set(labels.begin(), labels.end()).size();
  };
  if (const std::size_t n = count_bodies(now); n > 1 && n == count_bodies(first)) {
    const InterfaceMesh mesh(first.layout, front.motion().mesh.resolution);
    const auto before = bodies_of(*first.start(mesh, front.problem().has_conditions), side);
    for (const auto &entry : bodies_of(front.motion(), side)) {
      const Body &body = entry.second;
      const auto nearest = std::min_element(before.begin(), before.end(), [&](auto &a, auto &b) {
        return (a.second.centre - body.centre).norm() < (b.second.centre - body.centre).norm();
      });
      if (const double own = std::abs(body.volume / nearest->second.volume - 1); own > change) {
        change = own;
        place = body.centre;
      }
    }
  }
  return {"sealed_volume",
          name_of(side),
          change,
          std::max(most_volume_change, iteration_error(front)),
          "the body at " + point_text(place.data(), now.layout.dim) +
              " has changed its volume by " + number(100 * change, 2) +
              "%, although nothing can enter or leave it. Only the total of a side is kept: solve "
              "each sealed body in a run of its own.",
          true};
}

/// A motion that costs nothing is held, which is right only if nothing drives it.
Check check_drift(const Front &front, const Invariants &invariants)
{
  const Surface &surface = *front.traces().surface;
  const FrozenInterface frozen(front.problem(), front.motion(), front.traces());
  const double rate = StepScaling(frozen, front.velocity().vector, front.traces()).typical_rate;
  // As the change of shape that such a residual would call for in any other mode.
  double force = 0;
  for (const RigidMotion &motion : invariants.free_motions)
    force = std::max(force, std::abs(front.traces().moments.dot(motion.across(surface)) /
                                     (surface.area() * rate * surface.extent())));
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
  if (invariants.sealed_side && invariants.kept_volume)
    checks.push_back(check_sealed_volumes(front, *invariants.sealed_side, *invariants.kept_volume));
  if (!invariants.free_motions.empty())
    checks.push_back(check_drift(front, invariants));
  return checks;
}
} // namespace steadyfront
