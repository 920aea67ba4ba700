#include "iteration/creases.h"

#include "base/fallbacks.h"
#include "base/heartbeat.h"
#include "base/timing.h"
#include "geometry/facets.h"
#include "geometry/surface.h"

namespace steadyfront
{
namespace
{
/// A face's normal leaves that of a node on a crease by more than 30 degrees. The rounding goes on
/// down to 15.
constexpr double crease_cosine = 0.866, rounded_cosine = 0.966;

constexpr int most_roundings = 5;

std::set<unsigned> nodes_on_creases(const Surface &surface, const double cosine)
{
  const InterfaceMesh &mesh = surface.mesh;
  std::set<unsigned> nodes;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Points points = surface.points(Eigen::all, mesh.face_points.col(face));
    for (Index i = 0; i < points.cols(); ++i)
      if (const unsigned node = mesh.face_nodes(i, face);
          std::abs(Facets::normal(mesh.basis, points, mesh.basis.nodes.col(i))
                       .dot(surface.normals.col(node))) < cosine)
        nodes.insert(node);
  }
  return nodes;
}

/// The junctions, and the ends that something may hold. Where a contact angle places them, nothing
/// does.
std::set<unsigned> nodes_that_stay(const Problem &problem, const InterfaceMesh &mesh)
{
  std::set<unsigned> nodes;
  for (const InterfaceMesh::Junction &junction : mesh.junctions)
    nodes.insert(junction.nodes.begin(), junction.nodes.end());
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges()) {
    bool stays = mesh.layout.walls[edge.any_wall()].kind == Wall::Kind::inner ||
                 problem.is_pinned(mesh, edge);
    for (unsigned boundary = 0; boundary < problem.has_conditions.size(); ++boundary)
      stays |= !problem.parts[mesh.patch_of(edge.face).part].uses_curvature() &&
               problem.has_conditions[boundary] && mesh.touches(edge, boundary);
    for (const Index i : stays ? mesh.basis.face_nodes(edge.edge) : std::vector<Index>())
      nodes.insert(mesh.face_nodes(i, edge.face));
  }
  return nodes;
}

std::set<unsigned> loose_creases(const Problem &problem, const Surface &surface,
                                 const double cosine)
{
  std::set<unsigned> nodes = nodes_on_creases(surface, cosine);
  for (const unsigned node : nodes_that_stay(problem, surface.mesh))
    nodes.erase(node);
  return nodes;
}

/// One implicit step of the flow by curvature, which only the creases drive.
Values rounding_move(const Problem &problem, const Surface &surface,
                     const std::set<unsigned> &creases)
{
  constexpr double rigid = 1e12;
  const double radius = surface.face_sizes(std::vector(creases.begin(), creases.end())).mean();
  const Points bends = surface.bends(surface.points);
  Values pull = Values::Zero(surface.mesh.n_nodes());
  for (const unsigned node : creases)
    pull[node] = -radius * radius * bends.col(node).dot(surface.normals.col(node));
  SparseMatrix membrane = surface.mass + radius * radius * surface.stiffness();
  for (const unsigned node : nodes_that_stay(problem, surface.mesh))
    membrane.coeffRef(node, node) *= rigid;
  return SymmetricSolver(membrane).solve(pull);
}
} // namespace

std::shared_ptr<const Geometry> with_rounded_creases(const Problem &problem)
{
  const PhaseTimer timer(Phase::meshes);
  std::shared_ptr<const Geometry> rounded;
  for (int round = 0; round < most_roundings; ++round) {
    Heartbeat::beat();
    const std::shared_ptr<const Geometry> geometry = rounded ? rounded : problem.geometry;
    const InterfaceMesh mesh(geometry->layout, geometry->resolution(2, 0));
    const Surface surface(mesh, geometry->initial_interface(mesh));
    if (loose_creases(problem, surface, rounded ? rounded_cosine : crease_cosine).empty())
      break;
    const std::unique_ptr<MeshMotion> motion = geometry->start(mesh, problem.has_conditions);
    const Values move =
        rounding_move(problem, surface, loose_creases(problem, surface, rounded_cosine));
    motion->move_to(motion->safe_fraction(move) * move);
    try {
      rounded = motion->remeshed(Values::Zero(move.size()));
    } catch (const RemeshingError &error) {
      note_fallback(Fallback::remeshing_failed, error.what());
      break;
    }
  }
  return rounded;
}
} // namespace steadyfront
