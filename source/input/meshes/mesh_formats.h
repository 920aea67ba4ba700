#pragma once

#include <array>
#include <map>
#include <set>
#include <string>
#include <vector>

namespace steadyfront
{
/// A mesh on its way into Gmsh's format 2.2, from one that Gmsh cannot read whole.
struct ForeignMesh
{
  /// Groups have labels from 0 up to the largest.
  static constexpr long no_group = -1, largest_label = 1000000000;

  /// The remedy for a shape that we do not know.
  static constexpr const char *known_shapes =
      "Use triangles, quadrilaterals, tetrahedra, prisms or hexahedra, of order 1 or 2 and in 3D "
      "with no nodes inside faces (in Gmsh: Mesh.SecondOrderIncomplete = 1)";

  static bool knows_shape(unsigned dim, std::size_t n_nodes);

  /// `nodes` are in the order of VTK, Abaqus and most others. Returns false for an unknown shape.
  bool add(unsigned dim, std::vector<long> nodes, long label);

  /// Throws InputError for an element with a node that is not there, or with too large a label.
  std::string as_msh(const std::string &subject) const;

  /// Of the physical group in that text.
  static long label_of_tag(const long tag) { return tag - 1; }

  std::map<long, std::array<double, 3>> positions;
  /// By dimension and label.
  std::map<std::pair<unsigned, long>, std::string> names;
  /// See GmshModel::Group::is_implied.
  std::set<std::pair<unsigned, long>> implied;

private:
  struct Element
  {
    int type;
    long label;
    std::vector<long> nodes;
  };

  std::vector<Element> elements;
};

/// These throw InputError, starting with `subject`.
ForeignMesh read_abaqus(const std::string &text, const std::string &subject);
ForeignMesh read_ucd(const std::string &text, const std::string &subject);
ForeignMesh read_medit(const std::string &text, const std::string &subject);
ForeignMesh read_vtk(const std::string &bytes, const std::string &subject);
ForeignMesh read_med(const std::string &bytes, const std::string &subject);

/// AVS's format shares its ending with Abaqus'.
bool is_ucd(const std::string &text);

/// A .msh file in a form that Gmsh reads rightly, and never as a script.
std::string repaired_msh(std::string bytes, const std::string &subject);

/// The same for a universal file. Gmsh cuts a name at a blank, so blanks become `unv_blank`.
std::string repaired_unv(const std::string &text, const std::string &subject);
constexpr char unv_blank = '\x7F';
} // namespace steadyfront
