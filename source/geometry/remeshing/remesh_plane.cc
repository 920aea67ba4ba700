#include "geometry/facets.h"
#include "geometry/gmsh_process.h"
#include "geometry/remeshing/gap_sizes.h"

#include <gmsh.h>

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// An edge turns by at most this angle, but for that becomes no shorter than this share of the
/// local size. A closed curve has at least so many.
constexpr double most_turn = 0.7, least_share = 0.3, least_edges_around = 8;

/// The walls as the user gave them, so that no remeshing builds on another's errors.
class OriginalWalls
{
public:
  explicit OriginalWalls(const CoarseMesh &first) : facets(Basis::get(1, first.order))
  {
    for (const Side side : both_sides)
      for (unsigned b = 0; b < first.layout.blocks[side].size(); ++b)
        for (unsigned face = 0; face < 4; ++face)
          if (first.layout.blocks[side][b].faces[face] >= 0)
            facets.add(first.nodes(Eigen::all, first.face_nodes(side, b, face)));
  }

  /// A point that is on none, as on a wall's continuation, stays.
  Vec3 snapped(const Vec3 &point, const double edge) const
  {
    const double reach = 0.02 * edge;
    const Facets::Foot foot = facets.nearest(point, reach);
    return foot.distance < reach ? foot.point : point;
  }

private:
  Facets facets;
};

class PlaneMesher
{
public:
  PlaneMesher(const MovedMesh &moved, const LocalSizes &sizes, const unsigned attempt)
      : coarse(moved.coarse), sizes(sizes), sharpness(attempt > 0 ? 3 : 1),
        scale(attempt > 1 ? std::ldexp(2., -static_cast<int>(attempt)) : 1), outline(moved),
        walls(coarse.first())
  {
    outline.open_wedges();
    outline.change_topology(sizes);
    chains = outline.chains();
    const std::vector<std::vector<double>> in_gaps = sizes_in_gaps(outline, chains, sizes);
    for (std::size_t c = 0; c < chains.size(); ++c)
      add_edges(chains[c], kind_of(chains[c]) == Wall::Kind::seam
                               ? std::vector<double>(in_gaps[c].size(), INFINITY)
                               : in_gaps[c]);
  }

  SimplexMesh run()
  {
    fill_with_gmsh(mesh, [&] {
      describe();
      gmsh::model::mesh::setSizeCallback([&](int, int, const double x, const double y, auto...) {
        return sizes(origin() + coarse.size * Vec3(x, y, 0)) / coarse.size;
      });
      gmsh::option::setNumber("Mesh.Smoothing", 3);
      generate_mesh(2);
      return collect();
    });
    for (const SimplexMesh::Cell &cell : mesh.cells)
      open_wedge(cell.corners);
    return mesh;
  }

private:
  /// A closed path with its region on the left, by the numbers of its lines in Gmsh.
  struct Loop
  {
    Region region;
    std::vector<int> lines;
    std::vector<Vec3> polygon;
  };

  Vec3 origin() const { return mesh.vertices[0]; }
  Wall::Kind kind_of(const Outline::Chain &chain) const
  {
    return chain.wall < 0 ? Wall::Kind::outer : coarse.layout.walls[chain.wall].kind;
  }

  /// On a seam, the size at the twin counts too, so that both get the same nodes.
  double size_at(const Outline::Chain &chain, const Vec3 &place) const
  {
    double size = sizes(place);
    for (const Vec3 &period :
         kind_of(chain) == Wall::Kind::seam ? coarse.description.periods : std::vector<Vec3>())
      for (const double way : {-1., 1.})
        if (const Vec3 twin = place + way * period;
            (walls.snapped(twin + Vec3::Constant(1e-3 * size), size) - twin).norm() < 1.7e-3 * size)
          size = std::min(size, sizes(twin));
    return scale * size;
  }

  /// The ends and the middles of a chain's new edges in turn.
  std::vector<Vec3> nodes_along(const Outline::Chain &chain,
                                const std::vector<double> &in_gaps) const
  {
    std::vector<Vec3> path;
    for (const unsigned point : chain.points)
      path.push_back(outline.points[point].place);
    // Twins must be cut from the same end.
    const bool is_reversed =
        kind_of(chain) == Wall::Kind::seam && (path.back() - path[0]).dot(Vec3(1, M_E, 0)) < 0;
    if (is_reversed)
      std::reverse(path.begin(), path.end());
    std::vector<double> lengths = {0}, counts = {0};
    for (std::size_t k = 1; k < path.size(); ++k) {
      const Vec3 step = path[k] - path[k - 1],
                 next = k + 1 < path.size() ? Vec3(path[k + 1] - path[k]) : step;
      const double by_size = step.norm() / size_at(chain, (path[k] + path[k - 1]) / 2);
      const double by_turn = std::atan2(step.cross(next).norm(), step.dot(next)) / most_turn;
      lengths.push_back(lengths.back() + step.norm());
      const double by_gap = step.norm() / (scale * in_gaps[k - 1]);
      counts.push_back(counts.back() +
                       std::max(by_gap, std::clamp(sharpness * by_turn, by_size,
                                                   sharpness * by_size / least_share)));
    }
    const auto mapped = [](const std::vector<double> &from, const auto &to,
                           const double value) -> std::decay_t<decltype(to[0])> {
      const std::size_t k = std::clamp<std::size_t>(
          std::upper_bound(from.begin(), from.end(), value) - from.begin(), 1, from.size() - 1);
      return to[k - 1] + (value - from[k - 1]) / (from[k] - from[k - 1]) * (to[k] - to[k - 1]);
    };
    const bool is_closed = chain.points.front() == chain.points.back();
    const auto n =
        static_cast<int>(std::max(std::round(counts.back() + 0.2), is_closed ? least_edges_around
                                                                   : chain.wall < 0 ? 3
                                                                                    : 1));
    std::vector<Vec3> nodes = {path[0]};
    for (int k = 0; k < n; ++k) {
      const double from = mapped(counts, lengths, counts.back() * k / n),
                   to = mapped(counts, lengths, counts.back() * (k + 1) / n);
      for (const double length : {(from + to) / 2, to})
        nodes.push_back(chain.wall < 0 ? mapped(lengths, path, length)
                                       : walls.snapped(mapped(lengths, path, length), to - from));
    }
    if (is_reversed)
      std::reverse(nodes.begin(), nodes.end());
    return nodes;
  }

  /// A curved wall whose nodes have not moved keeps its edges.
  std::vector<Vec3> kept_nodes(const Outline::Chain &chain) const
  {
    const std::size_t per_edge = 2 * std::size_t{Outline::n_segments};
    const auto place = [&](const std::size_t k) { return outline.points[chain.points[k]].place; };
    const bool is_closed = chain.points.front() == chain.points.back();
    if (chain.wall < 0 || !is_closed || !coarse.has_simplices || scale < 1 ||
        (chain.points.size() - 1) % per_edge != 0 || !outline.points[chain.points[0]].is_vertex)
      return {};
    std::vector<Vec3> nodes;
    for (std::size_t k = 0; k < chain.points.size(); k += per_edge / 2)
      nodes.push_back(place(k));
    return nodes;
  }

  void add_edges(const Outline::Chain &chain, const std::vector<double> &in_gaps)
  {
    std::vector<Vec3> nodes = kept_nodes(chain);
    if (nodes.empty() || std::isfinite(in_gaps[0]))
      nodes = nodes_along(chain, in_gaps);
    std::vector<unsigned> &vertices = vertices_of_chain.emplace_back();
    for (std::size_t k = 0; k < nodes.size(); k += 2) {
      const unsigned point = k == 0 ? chain.points.front() : chain.points.back();
      const bool is_end = k == 0 || k + 1 == nodes.size();
      vertices.push_back(
          is_end ? vertex_of_point.try_emplace(point, mesh.vertices.size()).first->second
                 : mesh.vertices.size());
      if (vertices.back() == mesh.vertices.size())
        mesh.vertices.push_back(is_end ? outline.points[point].place : nodes[k]);
      if (k == 0)
        continue;
      const unsigned from = vertices[vertices.size() - 2], to = vertices.back();
      mesh.middles[std::minmax(from, to)] = nodes[k - 1];
      if (chain.wall < 0)
        interface_edges.insert(std::minmax(from, to));
      if (chain.wall >= 0)
        mesh.groups[{from, to}].insert(coarse.layout.walls[chain.wall].boundaries.begin(),
                                       coarse.layout.walls[chain.wall].boundaries.end());
      else if (const std::set<unsigned> groups = groups_of_part(coarse, chain.part);
               !groups.empty())
        mesh.groups[{from, to}] = groups;
    }
  }

  /// As the outline's wedges are opened, for the curved edge that now stands for them.
  void open_wedge(const std::vector<unsigned> &corners)
  {
    constexpr double least_share_of_angle = Outline::least_wedge_share;
    for (unsigned k = 0; k < 6; ++k) {
      const unsigned tip = corners[k / 2], along = corners[(k / 2 + 1 + k % 2) % 3],
                     on_wall = corners[(k / 2 + 2 - k % 2) % 3];
      const std::pair<unsigned, unsigned> edge = std::minmax(tip, along),
                                          wall = std::minmax(tip, on_wall);
      if (interface_edges.count(edge) == 0 || interface_edges.count(wall) > 0 ||
          mesh.middles.count(wall) == 0)
        continue;
      const Vec3 &start = mesh.vertices[tip];
      const Vec3 chord = mesh.vertices[along] - start,
                 bulge = mesh.middles[edge] - start - chord / 2,
                 tangent = 4 * (mesh.middles[wall] - start) - (mesh.vertices[on_wall] - start);
      const double closing = -4 * tangent.cross(bulge)[2] / tangent.cross(chord)[2];
      if (closing > 1 - least_share_of_angle)
        mesh.middles[edge] = start + chord / 2 + (1 - least_share_of_angle) / closing * bulge;
    }
  }

  /// Gives Gmsh the lines, and returns the loops that they form.
  std::vector<Loop> add_lines(std::vector<Loop> &embedded) const
  {
    std::multimap<std::pair<Region, unsigned>, std::pair<int, unsigned>> leaving;
    for (std::size_t c = 0; c < chains.size(); ++c)
      for (std::size_t k = 1; k < vertices_of_chain[c].size(); ++k) {
        const unsigned from = vertices_of_chain[c][k - 1], to = vertices_of_chain[c][k];
        const int line =
            gmsh::model::geo::addLine(static_cast<int>(from + 1), static_cast<int>(to + 1));
        gmsh::model::geo::mesh::setTransfiniteCurve(line, 2);
        if (chains[c].left == chains[c].right) {
          embedded.push_back(
              {chains[c].left, {line}, {(mesh.vertices[from] + mesh.vertices[to]) / 2}});
          continue;
        }
        if (chains[c].left)
          leaving.insert({{chains[c].left, from}, {line, to}});
        if (chains[c].right)
          leaving.insert({{chains[c].right, to}, {-line, from}});
      }
    std::vector<Loop> loops;
    while (!leaving.empty()) {
      Loop &loop = loops.emplace_back(Loop{leaving.begin()->first.first, {}, {}});
      const unsigned start = leaving.begin()->first.second;
      for (auto edge = leaving.begin(); edge != leaving.end();) {
        const auto [line, to] = edge->second;
        loop.lines.push_back(line);
        loop.polygon.push_back(mesh.vertices[to]);
        leaving.erase(edge);
        edge = to == start ? leaving.end() : leaving.find({loop.region, to});
      }
    }
    return loops;
  }

  void describe()
  {
    for (std::size_t v = 0; v < mesh.vertices.size(); ++v) {
      const Vec3 place = (mesh.vertices[v] - origin()) / coarse.size;
      gmsh::model::geo::addPoint(place[0], place[1], 0, 0, static_cast<int>(v + 1));
    }
    std::vector<Loop> embedded, loops = add_lines(embedded);
    // The smallest loop around a hole is the one that it belongs to.
    std::sort(loops.begin(), loops.end(), [](const Loop &a, const Loop &b) {
      return doubled_area(a.polygon) < doubled_area(b.polygon);
    });
    const auto first_outer = std::find_if(loops.begin(), loops.end(), [](const Loop &loop) {
      return doubled_area(loop.polygon) > 0;
    });
    const auto surface_around = [&](const Loop &inner) {
      return std::find_if(first_outer, loops.end(),
                          [&](const Loop &outer) {
                            return outer.region == inner.region &&
                                   encloses(outer.polygon, inner.polygon[0]);
                          }) -
             first_outer;
    };
    std::vector<std::vector<int>> boundaries;
    for (auto loop = first_outer; loop != loops.end(); ++loop) {
      boundaries.push_back({gmsh::model::geo::addCurveLoop(loop->lines)});
      regions.push_back(loop->region);
    }
    for (auto hole = loops.begin(); hole != first_outer; ++hole)
      boundaries.at(surface_around(*hole)).push_back(gmsh::model::geo::addCurveLoop(hole->lines));
    for (std::size_t s = 0; s < boundaries.size(); ++s)
      gmsh::model::geo::addPlaneSurface(boundaries[s], static_cast<int>(s + 1));
    gmsh::model::geo::synchronize();
    for (const Loop &line : embedded)
      gmsh::model::mesh::embed(1, line.lines, 2, static_cast<int>(surface_around(line) + 1));
  }

  /// False if Gmsh has left out a surface or has cut an edge.
  bool collect()
  {
    std::map<std::size_t, unsigned> vertex_of_tag;
    std::vector<std::size_t> tags, nodes;
    std::vector<double> coordinates, unused;
    for (unsigned v = 0, n = mesh.vertices.size(); v < n; ++v) {
      gmsh::model::mesh::getNodes(tags, coordinates, unused, 0, static_cast<int>(v + 1), false,
                                  false);
      vertex_of_tag[tags.at(0)] = v;
    }
    gmsh::model::mesh::getNodes(tags, coordinates, unused, 2, -1, false, false);
    for (std::size_t k = 0; k < tags.size(); ++k) {
      vertex_of_tag[tags[k]] = mesh.vertices.size();
      mesh.vertices.emplace_back(origin() + coarse.size * Vec3(&coordinates[3 * k]));
    }
    for (std::size_t s = 0; s < regions.size(); ++s) {
      tags.clear();
      nodes.clear();
      gmsh::model::mesh::getElementsByType(2, tags, nodes, static_cast<int>(s + 1));
      for (std::size_t k = 0; k < nodes.size(); k += 3)
        mesh.cells.push_back({regions[s]->first,
                              regions[s]->second,
                              {vertex_of_tag.at(nodes[k]), vertex_of_tag.at(nodes[k + 1]),
                               vertex_of_tag.at(nodes[k + 2])}});
      if (nodes.empty())
        return false;
    }
    return !regions.empty();
  }

  const CoarseMesh &coarse;
  const LocalSizes &sizes;
  /// If curved edges have inverted a cell, bends get shorter edges first, and then all curves do.
  const double sharpness, scale;
  Outline outline;
  const OriginalWalls walls;
  std::vector<Outline::Chain> chains;
  std::vector<std::vector<unsigned>> vertices_of_chain;
  std::map<unsigned, unsigned> vertex_of_point;
  std::set<std::pair<unsigned, unsigned>> interface_edges;
  /// Of each of Gmsh's surfaces.
  std::vector<Region> regions;
  SimplexMesh mesh;
};
} // namespace

SimplexMesh remesh_plane(const MovedMesh &moved, const LocalSizes &sizes, const unsigned attempt)
{
  return PlaneMesher(moved, sizes, attempt).run();
}
} // namespace steadyfront
