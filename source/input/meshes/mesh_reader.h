#pragma once

#include "geometry/coarse_mesh.h"
#include "input/parameters.h"

namespace steadyfront
{
/// The outer faces whose nodes all meet a condition.
struct NamedPlace
{
  Item name;
  /// Of a point, which may be off by the distance that comes second.
  std::function<bool(const Vec3 &, double)> holds;
};

struct GmshModel;

struct MeshRequest
{
  fs::path file;
  std::string origin;
  unsigned dim;
  /// Physical groups by name or number. An item may list several, separated by commas.
  PerSide<std::vector<Item>> regions;
  std::vector<Item> free_boundary;
  /// Gets all cells if no region is named.
  Side default_side = Side::minus;
  /// The groups of cells that coefficients refer to, in the order of their bits.
  std::vector<std::pair<Item, Side>> materials = {};
  /// The boundaries that the model refers to, as it names them.
  std::vector<std::string> used_boundaries = {};
  /// For a script.
  std::map<std::string, double> constants = {};
  std::vector<NamedPlace> places = {};
  /// On the file's coordinates.
  double scale = 1;
  /// The groups of faces that are parts of the interface.
  std::vector<Item> parts = {};
  /// What the model integrates over. Those that are groups of cells, and not of faces, get the bits
  /// after the materials'.
  std::vector<Item> measured = {};
  /// If it is set, it stands in for the mesh of a script.
  std::shared_ptr<const GmshModel> script_mesh = nullptr;
};

/// Reads with Gmsh's own library. If there are triangles, tetrahedra or prisms, every element is
/// split into one quadrilateral or hexahedron for each of its corners.
RawMesh read_mesh(const MeshRequest &request);
} // namespace steadyfront
