#pragma once

#include "geometry/raw_mesh.h"

namespace steadyfront
{
/// Second-order triangles or tetrahedra, as a remeshing makes them.
struct SimplexMesh
{
  SimplexMesh() = default;
  /// Throws InputError if the numbers are not a record of a mesh with this description.
  SimplexMesh(const std::vector<double> &record, const MeshDescription &description);

  std::vector<double> record() const;

  /// One quadrilateral or hexahedron at each corner of each simplex.
  RawMesh split(const MeshDescription &description) const;

  struct Cell
  {
    template <typename Archive>
    void pack(Archive &archive)
    {
      archive(side, material, corners);
    }

    Side side;
    double material;
    std::vector<unsigned> corners;
  };

  std::vector<Vec3> vertices;
  std::vector<Cell> cells;
  /// The middles of the edges that are not straight, by their ends in rising order.
  std::map<std::pair<unsigned, unsigned>, Vec3> middles;
  /// The boundaries that faces belong to. One past the last stands for a free boundary.
  std::map<std::set<unsigned>, std::set<unsigned>> groups;
};
} // namespace steadyfront
