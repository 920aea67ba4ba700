#pragma once

#include "geometry/coarse_mesh.h"
#include "input/parameters.h"

namespace steadyfront
{
constexpr std::size_t max_mesh_bytes = std::size_t{1} << 30U;

struct GmshRequest
{
  fs::path file;
  std::string origin;
  unsigned dim;
  /// Physical groups by name or number. An item may list several, separated by commas.
  PerSide<std::vector<Item>> regions;
  std::vector<Item> free_boundary;
  /// Gets all cells if no region is named.
  Side default_side = Side::minus;
};

/// Reads with Gmsh's own library. If there are triangles or tetrahedra, every element is split
/// into one quadrilateral or hexahedron for each of its corners.
RawMesh read_gmsh(const GmshRequest &request);
} // namespace steadyfront
