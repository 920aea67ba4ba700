#include "geometry/remeshing/chords.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// Signed, and in size largest for a regular tetrahedron.
double roundness(const SimplexMesh &mesh, const std::vector<unsigned> &corners)
{
  const auto edge = [&](const unsigned a, const unsigned b) {
    return Vec3(mesh.vertices[corners[b]] - mesh.vertices[corners[a]]);
  };
  double squares = 0;
  for (unsigned a = 0; a < 4; ++a)
    for (unsigned b = 0; b < a; ++b)
      squares += edge(a, b).squaredNorm();
  return edge(0, 1).cross(edge(0, 2)).dot(edge(0, 3)) / std::pow(squares, 1.5);
}

/// Moves a vertex to where the worst of its cells is best, by a search along the axes.
void centre(SimplexMesh &mesh, const unsigned vertex, const std::vector<std::size_t> &cells,
            double stride)
{
  constexpr int n_sweeps = 30;
  std::vector<double> signs(cells.size());
  for (std::size_t k = 0; k < cells.size(); ++k)
    signs[k] = roundness(mesh, mesh.cells[cells[k]].corners) > 0 ? 1 : -1;
  // A sum is smooth where a minimum would stop the search at its ridges.
  const auto badness = [&] {
    double sum = 0;
    for (std::size_t k = 0; k < cells.size(); ++k)
      sum += std::pow(std::max(signs[k] * roundness(mesh, mesh.cells[cells[k]].corners), 0.), -2);
    return sum;
  };
  double least = badness();
  for (int sweep = 0; sweep < n_sweeps; ++sweep) {
    const double before = least;
    for (unsigned k = 0; k < 6; ++k) {
      const Vec3 start = mesh.vertices[vertex];
      mesh.vertices[vertex][k / 2] += k % 2 == 0 ? stride : -stride;
      if (const double found = badness(); found < least)
        least = found;
      else
        mesh.vertices[vertex] = start;
    }
    stride /= least < before ? 1 : 2;
  }
}

void split_edge(SimplexMesh &mesh, const unsigned from, const unsigned to)
{
  const auto vertex = static_cast<unsigned>(mesh.vertices.size());
  const Vec3 chord = mesh.vertices[to] - mesh.vertices[from];
  mesh.vertices.emplace_back(Vec3(mesh.vertices[from] + chord / 2));
  std::vector<std::size_t> around;
  for (std::size_t c = 0, n = mesh.cells.size(); c < n; ++c) {
    std::vector<unsigned> &corners = mesh.cells[c].corners;
    if (std::count(corners.begin(), corners.end(), from) == 0 ||
        std::count(corners.begin(), corners.end(), to) == 0)
      continue;
    SimplexMesh::Cell other = mesh.cells[c];
    std::replace(corners.begin(), corners.end(), from, vertex);
    std::replace(other.corners.begin(), other.corners.end(), to, vertex);
    around.insert(around.end(), {c, mesh.cells.size()});
    mesh.cells.push_back(other);
  }
  centre(mesh, vertex, around, chord.norm() / 8);
}
} // namespace

void split_chords(SimplexMesh &mesh, const std::set<unsigned> &on_interface)
{
  for (std::size_t c = 0; c < mesh.cells.size(); ++c) {
    const std::vector<unsigned> corners = mesh.cells[c].corners;
    if (!std::all_of(corners.begin(), corners.end(),
                     [&](const unsigned v) { return on_interface.count(v) > 0; }))
      continue;
    std::pair<unsigned, unsigned> longest;
    double length = 0;
    for (const unsigned a : corners)
      for (const unsigned b : corners)
        if (const double own = (mesh.vertices[a] - mesh.vertices[b]).norm();
            a < b && own > length && mesh.middles.count({a, b}) == 0) {
          longest = {a, b};
          length = own;
        }
    if (length > 0)
      split_edge(mesh, longest.first, longest.second);
  }
}
} // namespace steadyfront
