#pragma once

#include "base/files.h"
#include "input/meshes/gmsh_model.h"

#include <map>

namespace steadyfront
{
constexpr std::size_t max_mesh_bytes = std::size_t{1} << 30U;

/// The contents of a mesh file in any of the formats.
struct MeshFile : GmshModel
{
  /// Throws InputError if the file is missing, empty, cut off or not a mesh.
  /// A script is meshed in `dim` dimensions, with these constants, unless its mesh is given.
  MeshFile(const fs::path &path, const std::string &origin,
           const std::map<std::string, double> &constants, unsigned dim,
           const GmshModel *script_mesh = nullptr);

  struct Element
  {
    const ElementType *type;
    int entity;
    /// The corners come first.
    const std::size_t *nodes;
  };

  std::vector<Element> elements(const Part &part) const;

  /// The start of any message about the file.
  const std::string subject;
};
} // namespace steadyfront
