#include "geometry/motion/collisions.h"

#include "base/text.h"

namespace steadyfront
{
namespace
{
/// Appends the segments or triangles between neighbouring nodes of a face.
void add_simplices(const Basis &basis, const std::vector<unsigned> &nodes, const bool is_moving,
                   std::vector<Simplex> &simplices)
{
  const Index row = basis.degree + 1;
  for (Index i = 0; i < basis.size(); ++i) {
    if (basis.digits(i)[0] == basis.degree || basis.digits(i)[1] == basis.degree)
      continue;
    simplices.push_back({{nodes[i], nodes[i + 1], basis.dim == 2 ? nodes[i + row] : 0}, is_moving});
    if (basis.dim == 2)
      simplices.push_back({{nodes[i + row + 1], nodes[i + 1], nodes[i + row]}, is_moving});
  }
}

/// The name of the wall at the nearest wall node, and how far that is.
std::pair<std::string, double> nearest_wall(const SlidingWalls &walls, const Points &coarse_nodes,
                                            const Layout &layout, const Vec3 &point)
{
  const Wall *nearest = nullptr;
  double least = INFINITY;
  for (const SlidingWalls::Face &face : walls.faces)
    for (const unsigned node : face.nodes)
      if (const double distance = (coarse_nodes.col(node) - point).norm(); distance < least)
        std::tie(nearest, least) = std::pair(&layout.walls[face.wall], distance);
  if (nearest != nullptr && nearest->kind == Wall::Kind::axis)
    return {"the axis", least};
  if (nearest != nullptr && !nearest->boundaries.empty())
    return {"the wall " + in_quotes(layout.boundaries[nearest->boundaries[0]].name), least};
  return {nearest != nullptr && nearest->kind == Wall::Kind::inner ? "a border between materials"
                                                                   : "a wall",
          least};
}
} // namespace

std::string describe_crushed(const SlidingWalls &walls, const Points &coarse_nodes,
                             const Layout &layout, const std::vector<unsigned> &element)
{
  const Points corners = coarse_nodes(Eigen::all, element);
  const Vec3 where = corners.rowwise().mean();
  const auto [wall, distance] = nearest_wall(walls, coarse_nodes, layout, where);
  const bool is_at_wall = distance < 2 * (corners.colwise() - where).colwise().norm().maxCoeff();
  return "the interface runs into " + (is_at_wall ? wall : "itself") + " at " +
         point_text(where.data(), layout.dim);
}

std::string describe_crossing(const SlidingWalls &walls, const Points &coarse_nodes,
                              const InterfaceMesh &mesh, const Points &points)
{
  const Layout &layout = mesh.layout;
  // Faces at the ends touch the walls or each other by right.
  std::set<Index> at_ends;
  std::set<unsigned> end_vertices;
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    at_ends.insert(edge.face);
  for (Index face = 0; face < mesh.n_faces() && !mesh.junctions.empty(); ++face)
    for (const unsigned node : mesh.face_nodes.col(face))
      if (mesh.junction_at(node) != nullptr)
        at_ends.insert(face);
  for (const Patch &patch : layout.patches)
    end_vertices.insert(patch.vertices.begin(), patch.vertices.begin() + power(2, layout.dim - 1));

  std::vector<Simplex> simplices;
  for (Index face = 0; face < mesh.n_faces(); ++face)
    if (at_ends.count(face) == 0)
      add_simplices(mesh.basis,
                    {mesh.face_points.col(face).begin(), mesh.face_points.col(face).end()}, true,
                    simplices);
  for (SlidingWalls::Face face : walls.faces) {
    if (std::any_of(face.vertices.begin(), face.vertices.end(),
                    [&](unsigned vertex) { return end_vertices.count(vertex) > 0; }))
      continue;
    for (unsigned &node : face.nodes)
      node += points.cols();
    add_simplices(walls.face_basis(), face.nodes, false, simplices);
  }
  Points all(3, points.cols() + coarse_nodes.cols());
  all << points, coarse_nodes;
  const auto crossing = find_crossing(all, simplices, layout.dim);
  if (!crossing)
    return "";
  const auto &[where, other] = *crossing;
  return "the interface runs into " +
         (other.is_moving ? "itself" : nearest_wall(walls, coarse_nodes, layout, where).first) +
         " at " + point_text(where.data(), layout.dim);
}
} // namespace steadyfront
