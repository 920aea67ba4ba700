#pragma once

#include <string>

namespace steadyfront
{
/// Gmsh's library, started quietly, for as long as this lives.
class GmshSession
{
public:
  GmshSession();
  ~GmshSession();
  GmshSession(const GmshSession &) = delete;
  GmshSession &operator=(const GmshSession &) = delete;

  /// Meshes the model, and throws if Gmsh has met an error.
  static void generate(int dim);

  /// Within a handler, why Gmsh has thrown. Its releases throw different types.
  static std::string reason();
};
} // namespace steadyfront
