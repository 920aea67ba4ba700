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

/// How far each node has to go along its guide, if the target were parallel to it.
Values way_to(const Facets &target, const MeshMotion &motion, const std::set<Index> &pinned)
{
  constexpr double rigid = 1e12, least_cosine = 0.1, reach_of_pins = 2;
  const Surface surface(motion.mesh, motion.interface_points(), false);
  Values gaps(motion.mesh.n_nodes());
  for (Index node = 0; node < gaps.size(); ++node) {
    const Vec3 place = surface.position(node);
    gaps[node] = (target.nearest(place).point - place).dot(surface.normals.col(node));
  }
  // What the pinned nodes cannot follow fades out, as in a stretched membrane.
  const auto membrane = [&](const double length) {
    SparseMatrix matrix = surface.mass + length * length * surface.stiffness();
    for (const Index node : pinned)
      matrix.coeffRef(node, node) *= rigid;
    return matrix;
  };
  if (!pinned.empty()) {
    Values pull = Values::Zero(gaps.size());
    for (const Index node : pinned)
      pull[node] = gaps[node];
    const SparseMatrix matrix = membrane(reach_of_pins * largest(pull));
    gaps -= SymmetricSolver(matrix).solve(pull.cwiseProduct(matrix.diagonal()));
  }
  // From afar, the nearest points jump. Smoothing keeps that from kinking the interface.
  const Values smooth = SymmetricSolver(membrane(largest(gaps))).solve(surface.mass * gaps);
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
  for (unsigned move = 0; move < most_moves; ++move) {
    Heartbeat::beat();
    MeshMotion &motion = *lone->motion;
    const Values way = way_to(target, motion, pinned_nodes(present, lone->mesh));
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
