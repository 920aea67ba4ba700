#pragma once

#include "base/files.h"
#include "geometry/basis.h"
#include "geometry/gmsh_session.h"

#include <map>
#include <optional>
#include <set>
#include <unordered_map>

namespace steadyfront
{
/// A mesh file, open in Gmsh's library for as long as this lives.
class GmshFile
{
public:
  /// Throws InputError if the file is missing, empty, cut off or not a mesh.
  /// A script is meshed in `dim` dimensions, with these constants.
  GmshFile(const fs::path &path, const std::string &origin,
           const std::map<std::string, double> &constants, unsigned dim);

  struct Group
  {
    std::string name, number;
    std::set<int> entities;
  };

  struct ElementType
  {
    int code = 0, order = 1;
    std::string name;
    /// In the reference element.
    Points corners;
  };

  struct Element
  {
    const ElementType *type;
    int entity;
    /// The corners come first.
    std::vector<std::size_t> nodes;
  };

  std::vector<Group> groups(unsigned dim) const;
  std::vector<Element> elements(unsigned dim);

  /// The translations by which the file calls faces of this dimension periodic. One that is not
  /// finite stands for a rotation.
  std::vector<Vec3> periods(unsigned dim) const;

  /// The element's shape functions (rows) at reference points (columns).
  static Matrix shape_functions(const ElementType &type, const Points &points);

  /// The start of any message about the file.
  const std::string subject;
  std::unordered_map<std::size_t, Vec3> positions;

private:
  void open(const std::string &bytes, const std::string &extension);

  std::optional<GmshSession> session;
  /// Medit's files have no groups, but a number on each element, which Gmsh takes for its entity.
  bool has_entities_as_groups = false;

  std::map<int, ElementType> types;
};
} // namespace steadyfront
