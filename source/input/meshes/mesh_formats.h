#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

namespace steadyfront
{
/// A mesh on its way into Gmsh's format 2.2, from one that Gmsh cannot read with its groups.
struct ForeignMesh
{
  /// `nodes` are in the order of VTK, Abaqus and most others. Returns false for an unknown shape.
  bool add(unsigned dim, std::vector<long> nodes, long group);

  std::string as_msh() const;

  std::map<long, std::array<double, 3>> positions;
  /// By dimension and number.
  std::map<std::pair<unsigned, long>, std::string> names;

private:
  std::string elements;
  std::size_t n_elements = 0;
};

/// These throw InputError, starting with `subject`.
ForeignMesh read_abaqus(const std::string &text, const std::string &subject);
ForeignMesh read_vtk(const std::string &bytes, const std::string &subject);
ForeignMesh read_med(const std::string &bytes, const std::string &subject);

/// A .msh file in a form that Gmsh reads rightly, and never as a script.
std::string repaired_msh(std::string bytes, const std::string &subject);
} // namespace steadyfront
