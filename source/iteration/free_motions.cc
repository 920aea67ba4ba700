#include "iteration/free_motions.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// A motion runs along a wall if it crosses it by less than this share of its speed.
constexpr double most_crossing = 1e-7;

/// Whether any formula that holds for the whole interface or a side reads this variable.
bool is_read(const Equations &equations, const unsigned slot)
{
  const auto reads = [&](const Formula &formula) { return depends_on(formula, slot); };
  const auto any_of = [&](const auto &terms) {
    return std::any_of(terms.begin(), terms.end(),
                       [&](const Term &term) { return reads(term.formula); });
  };
  return any_of(equations.interface_conditions) || any_of(equations.interface_laws()) ||
         any_of(equations.end_conditions) || any_of(equations.functionals) ||
         any_of(equations.contact_conditions) ||
         std::any_of(equations.fields.begin(), equations.fields.end(), [&](const auto &field) {
           return reads(field.source.formula) ||
                  std::any_of(field.flux.begin(), field.flux.end(), reads);
         });
}

bool is_read(const Problem &problem, const unsigned slot)
{
  return is_read(problem.equations(), slot) ||
         std::any_of(problem.parts.begin(), problem.parts.end(), [&](const Equations &part) {
           // A tension may count at junctions alone.
           return part.surface_tension && problem.parts.size() > 2 &&
                  depends_on(part.surface_tension->formula, slot);
         });
}

struct EndOnWall
{
  Vec3 place, normal;
};

/// Empty if one is pinned.
std::optional<std::vector<EndOnWall>> sliding_ends(const Front &front)
{
  const InterfaceMesh &mesh = front.motion().mesh;
  std::vector<EndOnWall> ends;
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges()) {
    if (front.problem().is_pinned(mesh, edge))
      return std::nullopt;
    const unsigned point = mesh.face_points(mesh.basis.face_nodes(edge.edge)[0], edge.face);
    const Vec3 place = front.motion().interface_points().col(point);
    ends.push_back({place, front.motion().wall_normal(edge.any_wall(), point, place)});
  }
  return ends;
}

bool is_free(const RigidMotion &motion, const std::vector<EndOnWall> &ends, const Surface &surface)
{
  for (const EndOnWall &end : ends)
    if (std::abs(motion.at(end.place).dot(end.normal)) > most_crossing)
      return false;
  // A slide that changes a volume is for a constraint to stop.
  const Values shift = motion.across(surface);
  const InterfaceMesh &mesh = surface.mesh;
  for (const Side side : mesh.layout.sides()) {
    Values weights = surface.node_weights;
    for (Index node = 0; node < weights.size(); ++node)
      weights[node] *= mesh.layout.parts[mesh.part_of_node(node)].has_side[side] ? 1 : 0;
    if (!(std::abs(weights.dot(shift)) < 0.1 * weights.dot(shift.cwiseAbs())))
      return false;
  }
  return largest(shift) > 0.5;
}

/// About the centre of a round wall, if all ends lie on one. A turn about the interface's own axis
/// would change nothing in the end.
std::vector<RigidMotion> turns_in_round_wall(const Front &front, const std::vector<EndOnWall> &ends)
{
  const Surface &surface = *front.traces().surface;
  const InterfaceMesh &mesh = surface.mesh;
  const InterfaceMesh::ContactEdge edge = mesh.contact_edges()[0];
  const std::optional<RoundShape> wall =
      front.motion().round_wall(mesh.face_points(mesh.basis.face_nodes(edge.edge)[0], edge.face));
  if (!wall)
    return {};
  const Vec3 heading = (surface.normals * surface.node_weights).normalized();
  std::vector<Vec3> axes = {heading.unitOrthogonal(), heading.cross(heading.unitOrthogonal())};
  if (mesh.layout.dim == 2 || !wall->axis.isZero(0))
    axes = {mesh.layout.dim == 2 ? Vec3::UnitZ() : wall->axis};
  std::vector<RigidMotion> turns;
  for (const Vec3 &axis : axes)
    if (const RigidMotion turn{Vec3::Zero(), axis / wall->radius, wall->centre};
        axis.cross(heading).norm() > 0.5 && is_free(turn, ends, surface))
      turns.push_back(turn);
  return turns;
}
} // namespace

Vec3 RigidMotion::at(const Vec3 &place) const
{
  return shift + spin.cross(place - origin);
}

Values RigidMotion::across(const Surface &surface) const
{
  Values result(surface.mesh.n_nodes());
  for (Index node = 0; node < result.size(); ++node)
    result[node] = at(surface.position(node)).dot(surface.normals.col(node));
  return result;
}

std::vector<RigidMotion> free_motions_of(const Front &front)
{
  const Equations &equations = front.problem().equations();
  const Layout &layout = front.problem().layout();
  const auto ends = sliding_ends(front);
  // Fields feel how far the walls are.
  if (!ends || (!equations.fields.empty() && layout.has_walls()))
    return {};
  std::vector<RigidMotion> motions;
  bool is_isotropic = !layout.is_axisymmetric;
  for (unsigned d = layout.is_axisymmetric ? 1 : 0; d < layout.dim; ++d) {
    const bool is_tied = is_read(front.problem(), slot::position + d);
    is_isotropic &= !is_tied && !is_read(front.problem(), slot::normal + d);
    if (const RigidMotion slide{Vec3::Unit(d)};
        !is_tied && is_free(slide, *ends, *front.traces().surface))
      motions.push_back(slide);
  }
  if (is_isotropic && !ends->empty())
    for (const RigidMotion &turn : turns_in_round_wall(front, *ends))
      motions.push_back(turn);
  return motions;
}
} // namespace steadyfront
