#pragma once

#include "geometry/wall_shape.h"

#include <boost/container/small_vector.hpp>

namespace steadyfront
{
/// What there is to a mesh besides its cells.
struct MeshDescription
{
  /// See Geometry::is_hollow.
  bool is_hollow() const { return dim == 3 && !has_fields; }

  unsigned dim = 2;
  bool is_axisymmetric = false;
  std::vector<Boundary> boundaries;
  /// The boundaries that move although they have cells on one side only.
  std::set<unsigned> free_boundaries;
  /// The boundaries that are parts of the interface. They move too.
  struct NamedPart
  {
    unsigned boundary;
    /// As the model has it, and where.
    std::string name, origin;
  };
  std::vector<NamedPart> parts;
  /// Without those: whether each connected piece of the interface is a part, with a residual of its
  /// own.
  bool has_pieces_of_two_kinds = false;
  /// See Layout::regions.
  std::map<std::string, unsigned> regions;
  /// Those that the model refers to. Inside a side, only they are walls.
  std::set<unsigned> used_boundaries;
  /// Translations that take walls onto their periodic twins.
  std::vector<Vec3> periods;
  /// For each, the start of a message if the user has asked for it. Otherwise the file has, and
  /// walls with conditions stay walls.
  std::vector<std::string> period_subjects;
  /// By boundary.
  std::map<unsigned, std::shared_ptr<const WallShape>> wall_shapes;
  bool has_fields = true;
  /// The start of any message about the mesh.
  std::string subject;
};

/// An unstructured mesh as a reader finds it: cells in any order and orientation.
struct RawMesh : MeshDescription
{
  struct Cell
  {
    Side side = Side::minus;
    std::array<unsigned, 8> vertices{};
    /// In the order of Basis::get(dim, order).
    Points nodes;
    /// For each face, its indices in `boundaries`.
    std::array<std::set<unsigned>, 6> groups;
    double material = 0;
    /// If it is the piece of a triangle or tetrahedron at one corner, that vertex.
    std::optional<unsigned> simplex_corner;
    /// If it is set, the cell may be twisted.
    std::optional<bool> is_left_handed;
  };

  /// Whether the file itself puts this face in a boundary.
  bool is_named(const unsigned cell, const unsigned face) const
  {
    const std::set<unsigned> &groups = cells[cell].groups[face];
    return std::any_of(groups.begin(), groups.end(),
                       [&](const unsigned group) { return places.count(group) == 0; });
  }

  unsigned order = 1;
  std::vector<Cell> cells;
  /// The boundaries that the user gives by formulas, with where that was. Of the faces in them,
  /// only the outer ones count.
  std::map<unsigned, std::string> places = {};
  /// Otherwise it is from the user's triangulations.
  bool is_from_file = false, is_remeshed = false;
  std::vector<std::string> warnings = {};
};

/// Makes the cells right-handed, with edges that deal.II can orient, and numbers the vertices
/// without gaps. Faces that lie on each other are fused, unless they are a named slit in one side.
/// Returns the vertices. Throws InputError for a cell that is flat or twisted.
std::vector<Vec3> tidy(RawMesh &raw);

/// A face of a cell.
struct CellFace
{
  unsigned cell, face;
};

using FaceUsers = boost::container::small_vector<CellFace, 2>;

/// For each face of the mesh, the cells that have it.
std::vector<FaceUsers> faces_of(const RawMesh &raw);

/// Where a face lies.
struct FacePlace
{
  FacePlace(const RawMesh &raw, const CellFace &which);

  /// For each corner, the other face's that it falls on after a shift, if they all do.
  std::optional<std::array<unsigned, 4>> match(const FacePlace &other, const Vec3 &shift) const;

  Points nodes, corners;
  std::array<unsigned, 4> vertices{};
  Vec3 centre, outward;
  /// The shortest edge of its cell, and the distance below which two of its points are one.
  double size, tolerance;
};
} // namespace steadyfront
