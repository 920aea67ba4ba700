#include "geometry/coarse_mesh.h"
#include "geometry/facets.h"
#include "geometry/spreading.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
/// The nodes of each face on a wall.
std::vector<std::vector<unsigned>> wall_faces_of(const CoarseMesh &mesh)
{
  std::vector<std::vector<unsigned>> faces;
  for (const Side side : both_sides)
    for (unsigned block = 0; block < mesh.layout.blocks[side].size(); ++block)
      for (unsigned face = 0; face < 2 * mesh.layout.dim; ++face)
        if (mesh.layout.blocks[side][block].faces[face] >= 0)
          faces.push_back(mesh.face_nodes(side, block, face));
  return faces;
}

/// Of a mesh that was made anew, from those of the first one's nodes.
Points shifts_with_walls(const CoarseMesh &mesh, const Points &first_shifts)
{
  const CoarseMesh &first = mesh.first();
  const Basis &basis = Basis::get(first.layout.dim - 1, first.order);
  const std::vector<std::vector<unsigned>> first_faces = wall_faces_of(first);
  Facets walls(basis);
  for (const std::vector<unsigned> &face : first_faces)
    walls.add(first.nodes(Eigen::all, face));

  std::set<unsigned> on_walls;
  for (const std::vector<unsigned> &face : wall_faces_of(mesh))
    on_walls.insert(face.begin(), face.end());
  const Points places = mesh.nodes(Eigen::all, std::vector(on_walls.begin(), on_walls.end()));
  Points shifts = Points::Zero(3, places.cols());
  for (Index k = 0; k < places.cols() && !walls.empty(); ++k) {
    const Facets::Foot foot = walls.nearest(places.col(k));
    shifts.col(k) = first_shifts(Eigen::all, first_faces[foot.facet]) * basis.values(foot.place);
  }
  return spread_shifts(places, shifts, mesh.nodes);
}
} // namespace

std::shared_ptr<const Geometry>
CoarseMesh::with_walls_of(const std::shared_ptr<const Geometry> &other) const
{
  const auto *target = dynamic_cast<const CoarseMesh *>(other.get());
  if (target == nullptr || target->nodes.cols() != first().nodes.cols())
    throw InputError("the constant changes the cells of the mesh, and not only their places. Keep "
                     "it out of their numbers.");
  Points places = first().nodes;
  places(Eigen::all, first().file_order) = target->nodes(Eigen::all, target->file_order);

  const auto moved = std::make_shared<CoarseMesh>(*this);
  if (original) {
    moved->original = original->with_walls_of(other);
    moved->nodes += shifts_with_walls(*this, places - first().nodes);
  } else {
    moved->nodes = places;
  }
  moved->description.wall_shapes = target->description.wall_shapes;
  moved->description.periods = target->description.periods;
  moved->size = target->size;
  moved->total_volume = target->total_volume;
  moved->cells_without_mesh = target->cells_without_mesh;
  return moved;
}
} // namespace steadyfront
