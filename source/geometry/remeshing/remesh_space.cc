#include "base/failure.h"
#include "base/text.h"
#include "geometry/gmsh_process.h"
#include "geometry/remeshing/chords.h"
#include "geometry/remeshing/skin.h"

#include <Eigen/Geometry>
#include <gmsh.h>

namespace steadyfront
{
namespace
{
/// Parts of the interface are about to touch below this share of the local size.
constexpr double touching_width = 0.05;

/// Meshes the walls and the interface anew, and has Gmsh fill the volumes between them.
class SpaceMesher
{
public:
  SpaceMesher(const MovedMesh &moved, const LocalSizes &sizes)
      : moved(moved), coarse(moved.coarse), sizes(sizes), volumes(coarse.elements.size())
  {
    find_faces();
    for (const std::vector<std::size_t> &part : parts_of(interface_faces()))
      if (is_closed(part))
        remove_if_vanishing(part);
    if (std::none_of(faces.begin(), faces.end(),
                     [](const Face &face) { return face.wall == interface_face; }))
      report_vanishing(moved.motion.interface_points().col(0), 3);
    check_for_necks();
    remesh_faces();
  }

  /// Cautious attempts bend the interface's edges less.
  SimplexMesh run(const double bend)
  {
    std::map<unsigned, std::vector<std::size_t>> faces_of_volume;
    for (std::size_t f = 0; f < faces.size(); ++f) {
      const Face &face = faces[f];
      for (const unsigned element : face.elements)
        faces_of_volume[volumes.group(element)].push_back(f);
      std::set<unsigned> &groups = mesh.groups[{face.corners.begin(), face.corners.end()}];
      if (face.wall >= 0)
        groups.insert(coarse.layout.walls[face.wall].boundaries.begin(),
                      coarse.layout.walls[face.wall].boundaries.end());
      else
        groups = groups_of_part(coarse, face.part);
      for (unsigned k = 0; k < 3; ++k) {
        const Edge edge = edge_of(face.corners, k);
        const Vec3 straight = (mesh.vertices[edge.first] + mesh.vertices[edge.second]) / 2;
        if (face.wall >= 0 || mesh.middles.count(edge) == 0)
          mesh.middles[edge] =
              straight + (face.wall >= 0 ? 1 : bend) * (middles.at(edge) - straight);
      }
    }
    for (const auto &entry : faces_of_volume)
      fill_with_gmsh(mesh, [&] { return fill(coarse.elements[entry.first], entry.second); });
    std::set<unsigned> on_interface;
    for (const std::size_t f : interface_faces())
      on_interface.insert(faces[f].corners.begin(), faces[f].corners.end());
    split_chords(mesh, on_interface);
    return mesh;
  }

private:
  struct Face
  {
    Triangle corners;
    std::vector<unsigned> elements;
    int wall = inner_face;
    /// On the interface: from minus to plus, and the speed in that direction.
    Vec3 normal = Vec3::Zero();
    double heading = 0;
    unsigned part = 0;
  };

  void find_faces()
  {
    const Layout &layout = coarse.layout;
    std::map<unsigned, unsigned> vertex_of_node;
    const auto vertex = [&](const unsigned node) {
      const auto [entry, is_new] = vertex_of_node.try_emplace(node, mesh.vertices.size());
      if (is_new)
        mesh.vertices.emplace_back(moved.nodes.col(node));
      return entry->second;
    };
    std::map<std::vector<unsigned>, Face> by_corners;
    for (unsigned e = 0; e < coarse.elements.size(); ++e)
      for (long k = 0; k < 4; ++k) {
        std::vector<unsigned> corners = coarse.elements[e].corners;
        corners.erase(corners.begin() + k);
        by_corners[corners].elements.push_back(e);
      }
    const auto face_with = [&](const unsigned *vertices) -> Face & {
      return by_corners.at(
          coarse.parents[*std::find_if(vertices, vertices + 4, [&](const unsigned v) {
            return coarse.parents[v].size() == 3;
          })]);
    };
    for (const Side side : both_sides)
      for (const Block &block : layout.blocks[side])
        for (unsigned face = 0; face < 6; ++face)
          if (block.faces[face] != inner_face) {
            const std::vector<unsigned> vertices = layout.face_vertices(block, face);
            face_with(vertices.data()).wall = block.faces[face];
            for (const unsigned v : vertices)
              if (const std::vector<unsigned> &ends = coarse.parents[v]; ends.size() == 2)
                middles[std::minmax({vertex(ends[0]), vertex(ends[1])})] =
                    moved.nodes.col(coarse.node_of_vertex[v]);
          }
    Values weights;
    for (unsigned p = 0; p < layout.patches.size(); ++p) {
      const auto nodes = moved.motion.mesh.face_nodes.col(
          moved.motion.mesh.locate(p, Vec3::Constant(0.5), weights));
      Face &face = face_with(layout.patches[p].vertices.data());
      face.part = layout.patches[p].part;
      face.normal = (moved.motion.guides()(Eigen::all, nodes) * weights).normalized();
      face.heading += face.normal.dot(moved.heading(Eigen::all, nodes) * weights) / 3;
    }
    for (auto &[corners, face] : by_corners)
      if (face.wall == inner_face) {
        volumes.join(face.elements[0], face.elements.back());
      } else {
        face.corners = {vertex(corners[0]), vertex(corners[1]), vertex(corners[2])};
        faces.push_back(face);
      }
  }

  std::vector<std::size_t> interface_faces() const
  {
    std::vector<std::size_t> result;
    for (std::size_t f = 0; f < faces.size(); ++f)
      if (faces[f].wall == interface_face)
        result.push_back(f);
    return result;
  }

  std::vector<std::vector<std::size_t>> parts_of(const std::vector<std::size_t> &some) const
  {
    Partition joined(mesh.vertices.size());
    for (const std::size_t f : some)
      for (const unsigned corner : faces[f].corners)
        joined.join(corner, faces[f].corners[0]);
    std::map<unsigned, std::vector<std::size_t>> parts;
    for (const std::size_t f : some)
      parts[joined.group(faces[f].corners[0])].push_back(f);
    std::vector<std::vector<std::size_t>> result;
    result.reserve(parts.size());
    for (const auto &[root, part] : parts)
      result.push_back(part);
    return result;
  }

  bool is_closed(const std::vector<std::size_t> &part) const
  {
    std::set<unsigned> corners;
    for (const std::size_t f : part)
      corners.insert(faces[f].corners.begin(), faces[f].corners.end());
    return std::none_of(faces.begin(), faces.end(), [&](const Face &face) {
      return face.wall >= 0 && std::any_of(face.corners.begin(), face.corners.end(),
                                           [&](const unsigned v) { return corners.count(v) > 0; });
    });
  }

  Vec3 centre_of(const Face &face) const
  {
    return (mesh.vertices[face.corners[0]] + mesh.vertices[face.corners[1]] +
            mesh.vertices[face.corners[2]]) /
           3;
  }

  void remove_if_vanishing(const std::vector<std::size_t> &part)
  {
    const Vec3 origin = centre_of(faces[part[0]]);
    double area = 0, volume = 0, growth = 0;
    for (const std::size_t f : part) {
      const auto &[a, b, c] = faces[f].corners;
      const Vec3 ab = mesh.vertices[b] - mesh.vertices[a],
                 cross = ab.cross(mesh.vertices[c] - mesh.vertices[a]) / 2;
      area += cross.norm();
      volume +=
          (cross.dot(faces[f].normal) > 0 ? 1 : -1) * cross.dot(mesh.vertices[a] - origin) / 3;
      growth += cross.norm() * faces[f].heading;
    }
    const bool is_last = part.size() == interface_faces().size();
    if (growth / volume < -0.25 &&
        6 * std::abs(volume) / area <
            (is_last ? last_vanishing_size : vanishing_size) * sizes(origin))
      remove_island(part, volume > 0 ? Side::minus : Side::plus);
  }

  void remove_island(const std::vector<std::size_t> &part, const Side inside)
  {
    std::optional<unsigned> inner, outer;
    for (const unsigned element : faces[part[0]].elements)
      (coarse.elements[element].side == inside ? inner : outer) = volumes.group(element);
    const auto n_bounding = std::count_if(faces.begin(), faces.end(), [&](const Face &face) {
      return face.wall != inner_face &&
             std::any_of(face.elements.begin(), face.elements.end(),
                         [&](const unsigned e) { return volumes.group(e) == inner; });
    });
    for (std::size_t k = 0; k < part.size() && n_bounding <= static_cast<long>(part.size()); ++k)
      faces[part[k]].wall = inner_face;
  }

  /// Walls that the interface does not touch keep their triangles, and so do periodic ones.
  void remesh_faces()
  {
    Skin skin{mesh.vertices, {}, middles};
    std::map<std::tuple<int, unsigned, std::set<unsigned>>, unsigned> kinds;
    std::set<unsigned> on_interface, touching;
    for (const std::size_t f : interface_faces())
      on_interface.insert(faces[f].corners.begin(), faces[f].corners.end());
    for (unsigned f = 0; f < faces.size(); ++f) {
      const Face &face = faces[f];
      if (face.wall == inner_face)
        continue;
      const std::set<unsigned> beside = {volumes.group(face.elements[0]),
                                         volumes.group(face.elements.back())};
      const unsigned kind = kinds.try_emplace({face.wall, face.part, beside}, f).first->second;
      skin.faces.push_back({face.corners, kind, face.wall == interface_face});
      if (std::any_of(face.corners.begin(), face.corners.end(),
                      [&](const unsigned v) { return on_interface.count(v) > 0; }))
        touching.insert(kind);
    }
    for (Skin::Face &face : skin.faces)
      face.is_frozen = touching.count(face.kind) == 0 ||
                       (!face.is_interface &&
                        coarse.layout.walls[faces[face.kind].wall].kind == Wall::Kind::seam);

    skin = remeshed_skin(skin, sizes);
    const std::vector<Face> before = std::exchange(faces, {});
    for (const Skin::Face &face : skin.faces)
      faces.emplace_back(before[face.kind]).corners = face.corners;
    mesh.vertices = skin.vertices;
    middles = skin.middles;
  }

  void check_for_necks() const
  {
    const std::vector<std::size_t> banks = interface_faces();
    std::vector<Vec3> centres(banks.size());
    std::transform(banks.begin(), banks.end(), centres.begin(),
                   [&](const std::size_t f) { return centre_of(faces[f]); });
    const NearestPoints tree(centres);
    const std::vector<std::vector<std::size_t>> parts = parts_of(banks);
    for (const std::vector<std::size_t> &part : parts) {
      Eigen::AlignedBox3d box;
      for (const std::size_t f : part)
        box.extend(centre_of(faces[f]));
      for (const std::size_t f : part) {
        const Face &a = faces[f];
        const Vec3 place = centre_of(a);
        const double size = sizes(place),
                     reach =
                         std::min(size, box.diagonal().norm() / 8); // A small island is no neck.
        tree.search(place, reach, [&](const std::size_t j, double) {
          const Face &b = faces[banks[j]];
          const double gap = (centres[j] - place).dot(a.normal),
                       closing = (gap > 0 ? 1 : -1) * (a.heading + b.heading);
          if (a.part == b.part && a.normal.dot(b.normal) < -0.9 &&
              std::abs(gap) < touching_width * size && closing > std::abs(gap))
            throw Failure(Status::tangled,
                          "the interface runs into itself at " + point_text(place.data(), 3) +
                              ": parts of it are about to merge or split, which works in 2D only. "
                              "Draw a first guess with the parts that the steady interface has.");
          return reach;
        });
      }
    }
  }

  /// Meshes one volume in a model of its own, with one surface for each shell around it.
  bool fill(const CoarseMesh::Element &like, const std::vector<std::size_t> &around)
  {
    const Vec3 origin = mesh.vertices[0];
    const std::size_t n_known = mesh.vertices.size();
    std::vector<int> shells;
    std::vector<std::size_t> tags;
    std::vector<double> coordinates, unused;
    for (const std::vector<std::size_t> &part : parts_of(around)) {
      std::vector<std::size_t> corners;
      for (const std::size_t f : part)
        for (const unsigned corner : faces[f].corners)
          corners.push_back(corner + 1);
      const std::set<std::size_t> distinct(corners.begin(), corners.end());
      coordinates.clear();
      for (const std::size_t tag : distinct)
        for (unsigned d = 0; d < 3; ++d)
          coordinates.push_back((mesh.vertices[tag - 1][d] - origin[d]) / coarse.size);
      shells.push_back(gmsh::model::addDiscreteEntity(2));
      gmsh::model::mesh::addNodes(2, shells.back(), {distinct.begin(), distinct.end()},
                                  coordinates);
      gmsh::model::mesh::addElementsByType(shells.back(), 2, {}, corners);
    }
    gmsh::model::geo::addVolume({gmsh::model::geo::addSurfaceLoop(shells)});
    gmsh::model::geo::synchronize();
    gmsh::model::mesh::setSizeCallback(
        [&](int, int, const double x, const double y, const double z, auto...) {
          return sizes(origin + coarse.size * Vec3(x, y, z)) / coarse.size;
        });
    gmsh::option::setNumber("Mesh.Renumber", 0);
    generate_mesh(3);

    std::map<std::size_t, unsigned> vertex_of_tag;
    gmsh::model::mesh::getNodes(tags, coordinates, unused, 3, -1, false, false);
    for (std::size_t k = 0; k < tags.size(); ++k) {
      vertex_of_tag[tags[k]] = mesh.vertices.size();
      mesh.vertices.emplace_back(origin + coarse.size * Vec3(&coordinates[3 * k]));
    }
    gmsh::model::mesh::getNodes(tags, coordinates, unused, 2, -1, false, false);
    for (std::size_t k = 0; k < tags.size(); ++k)
      if (tags[k] <= n_known &&
          (origin + coarse.size * Vec3(&coordinates[3 * k]) - mesh.vertices[tags[k] - 1]).norm() <
              1e-8 * coarse.size)
        vertex_of_tag[tags[k]] = tags[k] - 1;
    std::vector<std::size_t> elements, corners;
    gmsh::model::mesh::getElementsByType(4, elements, corners);
    for (std::size_t k = 0; k < corners.size(); ++k)
      (k % 4 == 0 ? mesh.cells.emplace_back(SimplexMesh::Cell{like.side, like.material, {}})
                  : mesh.cells.back())
          .corners.push_back(vertex_of_tag.at(corners[k]));
    return !corners.empty();
  }

  const MovedMesh &moved;
  const CoarseMesh &coarse;
  const LocalSizes &sizes;
  /// The elements that no wall and no interface parts.
  Partition volumes;
  std::vector<Face> faces;
  std::map<Edge, Vec3> middles;
  SimplexMesh mesh;
};
} // namespace

SimplexMesh remesh_space(const MovedMesh &moved, const LocalSizes &sizes, const unsigned attempt)
{
  return SpaceMesher(moved, sizes).run(1 - attempt / 2.);
}
} // namespace steadyfront
