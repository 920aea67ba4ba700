#pragma once

#include "geometry/coarse_mesh.h"
#include "geometry/nearest_points.h"
#include "geometry/remeshing/simplex_mesh.h"

namespace steadyfront
{
/// A coarse mesh as its motion has left it.
struct MovedMesh
{
  const CoarseMesh &coarse;
  const Points &nodes;
  const MeshMotion &motion;
  /// Where each node of the interface is about to go.
  Points heading;
};

/// The elements' edge lengths in the user's own mesh, by place.
class LocalSizes
{
public:
  explicit LocalSizes(const CoarseMesh &mesh);
  double operator()(const Vec3 &place) const;

  /// If the file has refined its mesh at `from` but not at `to`, takes that refinement there.
  void carry(const Vec3 &from, const Vec3 &to);

private:
  std::vector<Vec3> places;
  std::vector<double> sizes;
  NearestPoints tree;
};

/// A closed part of the interface vanishes when it is shrinking and smaller than this share of the
/// local size. The last part goes on further, since its end is the run's.
constexpr double vanishing_size = 0.15, last_vanishing_size = 0.01;

/// What SimplexMesh::groups has for the faces of one of the layout's parts.
std::set<unsigned> groups_of_part(const CoarseMesh &coarse, unsigned part);

/// For the last part.
[[noreturn]] void report_vanishing(const Vec3 &place, unsigned dim);

/// See MeshMotion::remeshed().
std::shared_ptr<const Geometry> remesh(const MovedMesh &moved);

/// Lets work add vertices and cells to the mesh with Gmsh. It returns whether each region got
/// cells. It runs in another process, so whatever else it changes is lost. Throws RemeshingError.
void fill_with_gmsh(SimplexMesh &mesh, const std::function<bool()> &work);

/// The candidates, of which later ones are more cautious. They throw RemeshingError.
SimplexMesh remesh_plane(const MovedMesh &moved, const LocalSizes &sizes, unsigned attempt);
SimplexMesh remesh_space(const MovedMesh &moved, const LocalSizes &sizes, unsigned attempt);
} // namespace steadyfront
