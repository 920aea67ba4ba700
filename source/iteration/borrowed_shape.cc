#include "iteration/borrowed_shape.h"

#include "base/failure.h"
#include "base/heartbeat.h"

namespace steadyfront
{
namespace
{
/// A motion with the mesh and the geometry that it needs.
struct LoneMotion
{
  LoneMotion(const Geometry &on, const Resolution &resolution,
             std::vector<bool> has_conditions = {})
      : geometry(on.shared_from_this()), mesh(on.layout, resolution)
  {
    has_conditions.resize(on.layout.boundaries.size());
    motion = on.start(mesh, has_conditions);
    motion->move_to(motion->displacement());
  }

  void restore(const Shape &shape) const
  {
    if (!motion->restore(mesh, shape.state))
      throw InputError("the checkpoint's interface does not fit this geometry. Start without it.");
  }

  const std::shared_ptr<const Geometry> geometry;
  const InterfaceMesh mesh;
  std::unique_ptr<MeshMotion> motion;
};

std::set<Index> pinned_nodes(const Problem &problem, const InterfaceMesh &mesh)
{
  std::set<Index> nodes;
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    if (problem.is_pinned(mesh, edge))
      for (const Index i : mesh.basis.face_nodes(edge.edge))
        nodes.insert(mesh.face_nodes(i, edge.face));
  return nodes;
}

/// An interface, bent so that it passes through some points.
class BentTarget
{
public:
  BentTarget(const Facets &target, std::vector<Vec3> points)
      : target(target), pins(std::move(points)), tree(pins)
  {
    for (const Vec3 &pin : pins) {
      misses.emplace_back(target.nearest(pin).point - pin);
      reach = std::max(reach, 2 * misses.back().norm());
    }
  }

  /// The way to its nearest point.
  Vec3 from(Vec3 place) const
  {
    if (reach > 0) {
      const Index pin = tree.nearest(place);
      place += std::exp(-(place - pins[pin]).squaredNorm() / (reach * reach)) * misses[pin];
    }
    return target.nearest(place).point - place;
  }

private:
  const Facets &target;
  const std::vector<Vec3> pins;
  const NearestPoints tree;
  std::vector<Vec3> misses;
  double reach = 0;
};

/// How far each node has to go along its guide, if the target were parallel to it.
Values way_to(const BentTarget &target, const MeshMotion &motion, const std::set<Index> &pinned)
{
  constexpr double rigid = 1e12, least_cosine = 0.1;
  const Surface surface(motion.mesh, motion.interface_points(), false);
  Values gaps(motion.mesh.n_nodes());
  for (Index node = 0; node < gaps.size(); ++node)
    gaps[node] = target.from(surface.position(node)).dot(surface.normals.col(node));
  // From afar, the nearest points jump. A membrane keeps that from kinking the interface.
  SparseMatrix membrane = surface.mass + std::pow(largest(gaps), 2) * surface.stiffness();
  for (const Index node : pinned)
    membrane.coeffRef(node, node) *= rigid;
  const Values smooth = SymmetricSolver(membrane).solve(surface.mass * gaps);
  const Values cosines = surface.normals.cwiseProduct(motion.guides()).colwise().sum();
  Values way = smooth.cwiseQuotient(cosines.cwiseMax(least_cosine));
  for (Index node = 0; node < way.size(); ++node)
    if (pinned.count(node) > 0 || motion.guides().col(node).isZero(0))
      way[node] = 0;
  return way;
}
} // namespace

Facets facets_of(const Shape &shape, const Geometry &geometry)
{
  const LoneMotion lone(shape.geometry ? *shape.geometry : geometry, shape.resolution);
  lone.restore(shape);
  return {lone.mesh, lone.motion->interface_points()};
}

bool keeps_pinned_ends(const Shape &shape, const Problem &problem)
{
  // There a pinned end knows its place, and the first step takes it back.
  if (problem.geometry->is_layered || problem.given.contact_conditions.empty())
    return true;
  const Problem moved = shape.geometry ? Problem(problem.given, shape.geometry) : problem;
  const LoneMotion drawn(*problem.geometry, shape.resolution),
      borrowed(*moved.geometry, shape.resolution);
  borrowed.restore(shape);
  const Facets guess(drawn.mesh, drawn.motion->interface_points());
  const std::set<Index> pinned = pinned_nodes(moved, borrowed.mesh);
  return std::all_of(pinned.begin(), pinned.end(), [&](const Index node) {
    const Vec3 place = borrowed.motion->interface_points().col(borrowed.mesh.point_of_node[node]);
    return guess.nearest(place).distance < 1e-7 * problem.geometry->size;
  });
}

std::optional<Shape> shape_near(const Facets &target, const Problem &problem,
                                const Settings &settings)
{
  constexpr unsigned most_moves = 200;
  constexpr double blocked_share = 0.15;
  const Resolution resolution = problem.geometry->resolution(settings.degree, settings.refinements);
  Problem present = problem;
  std::optional<LoneMotion> lone(std::in_place, *problem.geometry, resolution,
                                 problem.has_conditions);
  std::vector<Vec3> pins;
  for (const Index node : pinned_nodes(problem, lone->mesh))
    pins.emplace_back(lone->motion->interface_points().col(lone->mesh.point_of_node[node]));
  const BentTarget bent(target, pins);
  for (unsigned move = 0; move < most_moves; ++move) {
    Heartbeat::beat();
    MeshMotion &motion = *lone->motion;
    const Values way = way_to(bent, motion, pinned_nodes(present, lone->mesh));
    const double cell = Surface(lone->mesh, motion.interface_points(), false).face_sizes.minCoeff();
    const double fraction = motion.safe_fraction(way);
    motion.move_to(motion.displacement() + fraction * way);
    if (!motion.collision().empty())
      break;
    // Newton's method takes over from here.
    if (fraction == 1 && largest(way) < 1e-3 * cell)
      return Shape{
          resolution, motion.state(), {}, present.geometry->original ? present.geometry : nullptr};
    motion.renew_reference();
    motion.move_to(motion.displacement());
    if (!settings.remesh || present.geometry->is_layered ||
        !(motion.is_worn() || fraction < blocked_share))
      continue;
    try {
      present = Problem(problem.given, motion.remeshed((1 - fraction) * way));
      lone.emplace(*present.geometry, resolution, present.has_conditions);
    } catch (const RemeshingError &) {
      if (fraction < blocked_share)
        break;
    } catch (const Failure &) { // It has vanished on the way.
      break;
    }
  }
  return std::nullopt;
}
} // namespace steadyfront
