#pragma once

#include "base/sides.h"
#include "geometry/basis.h"

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>

namespace steadyfront
{
/// What a block's face is, if it is not a wall. Walls count from zero.
constexpr int inner_face = -1, interface_face = -2;

/// A quadrilateral or hexahedron that is cut into equal cells. Vertices and faces are in
/// deal.II's order.
struct Block
{
  bool is_in_group(const unsigned bit) const
  {
    return ((static_cast<std::uint64_t>(material) >> bit) & 1U) != 0;
  }

  std::array<unsigned, 8> vertices{};
  std::array<int, 6> faces{inner_face, inner_face, inner_face, inner_face, inner_face, inner_face};
  /// See slot::material().
  double material = 0;
};

/// Where a patch lies on a block: its point s is the block's point origin + axes s.
struct Contact
{
  unsigned block = 0, face = 0;
  Vec3 origin = Vec3::Zero();
  Eigen::Matrix3d axes = Eigen::Matrix3d::Zero();
};

/// A block's face on the interface.
struct Patch
{
  std::array<unsigned, 4> vertices{};
  PerSide<Contact> contact;
  /// The interface's normal is this sign times the area vector of the patch's tangents.
  double orientation = 1;
  /// The wall of each side at each of the patch's ends or edges, or `inner_face`.
  std::array<PerSide<int>, 4> walls{};
  /// Its place in Layout::parts.
  unsigned part = 0;
};

/// A part of the interface. Its patches are consecutive.
struct PatchGroup
{
  /// Empty for what the named ones leave.
  std::string name;
  /// Those that have a block behind each patch.
  PerSide<bool> has_side;
};

/// A name that boundary conditions can use. Gmsh groups also go by their number.
struct Boundary
{
  std::string name, number;
};

struct Wall
{
  /// An inner wall lies between cells of one side. A seam is glued to its periodic twin.
  enum class Kind { outer, inner, axis, seam };

  /// Those that it belongs to.
  std::vector<unsigned> boundaries;
  Kind kind = Kind::outer;

  bool belongs_to(const unsigned boundary) const
  {
    return std::count(boundaries.begin(), boundaries.end(), boundary) > 0;
  }
};

/// Two faces of blocks that periodicity makes one. Both contacts take the same point s.
struct Seam
{
  Side side;
  Contact image, twin;
};

/// How finely the blocks are cut, and the degree on the cells.
struct Resolution
{
  std::array<unsigned, 2> along{1, 1};
  PerSide<unsigned> across{1, 1};
  unsigned degree = 1;

  Index3 cells(const Side side, const unsigned dim) const
  {
    return dim == 2 ? Index3{along[0], across[side], 1} : Index3{along[0], along[1], across[side]};
  }

  Resolution refined(const unsigned dim) const
  {
    return {{2 * along[0], dim == 3 ? 2 * along[1] : along[1]},
            {2 * across.minus, 2 * across.plus},
            degree};
  }

  bool operator==(const Resolution &other) const
  {
    return along == other.along && across.minus == other.across.minus &&
           across.plus == other.across.plus && degree == other.degree;
  }
};

/// A cell by its place, which names it on every rank and on either side of a periodic seam.
struct CellAddress
{
  unsigned block = 0;
  Index3 index{};

  /// The cell that holds a block's point. `point` becomes the point within that cell.
  static CellAddress containing(unsigned block, Vec3 &point, const Index3 &cells);

  Vec3 block_point(const Vec3 &cell_point, const Index3 &cells) const
  {
    return {(index[0] + cell_point[0]) / cells[0], (index[1] + cell_point[1]) / cells[1],
            (index[2] + cell_point[2]) / cells[2]};
  }

  std::uint64_t key(const Index3 &cells) const
  {
    return ((std::uint64_t{block} * cells[2] + index[2]) * cells[1] + index[1]) * cells[0] +
           index[0];
  }
};

/// The topology that all meshes of one problem share. It is small, and every rank has it.
struct Layout
{
  unsigned dim = 2;
  /// Positions for the coarse triangulations. The true shape comes from the MeshMotion.
  std::vector<Vec3> vertices;
  PerSide<std::vector<Block>> blocks;
  std::vector<Patch> patches;
  std::vector<PatchGroup> parts;
  /// The groups of cells that the model integrates over, each with its bit of Block::material.
  std::map<std::string, unsigned> regions;
  std::vector<Boundary> boundaries;
  std::vector<Wall> walls;
  std::vector<Seam> seams;
  /// For each vertex, the first of those that seams make it one with. Empty if there is one patch.
  std::vector<unsigned> representatives;
  /// The directions in which the one block of each side wraps around.
  std::array<bool, 2> periodic{};
  /// Then x is the distance from the axis.
  bool is_axisymmetric = false;

  /// What lengths and areas are multiplied by to give those of the full body.
  double sweep(const Vec3 &point) const { return is_axisymmetric ? 2 * M_PI * point[0] : 1; }

  bool has(const Side side) const { return !blocks[side].empty(); }
  std::vector<Side> sides() const;
  std::set<int> walls_of(Side side) const;
  /// Whether anything but the interface and the axis bounds the sides.
  bool has_walls() const;
  std::vector<unsigned> face_vertices(const Block &block, unsigned face) const;

  /// Whether a block of this side lies behind the patch.
  bool is_behind(const Side side, const Patch &patch) const
  {
    return parts[patch.part].has_side[side];
  }
  /// Pairs the blocks' interface faces, and finds the walls at their edges. They form one part.
  void find_patches();

  /// How a face lies on its block, with the other directions in their order.
  Contact contact_on(unsigned block, unsigned face) const;

  /// The origin and the axes for the face with these vertices, in this order.
  Contact contact_on(const Block &block, const unsigned *corners) const;

  /// By name, by number, or by name in another letter case.
  std::optional<unsigned> find_boundary(const std::string &name) const;

  /// Whether each connected part of the side has a face on one of these walls.
  bool every_part_touches(Side side, const std::vector<bool> &is_chosen_wall) const;

  double n_cells(Side side, const Resolution &resolution) const;

  /// Exact for one block without periodicity, and near enough otherwise.
  double estimated_nodes(Side side, const Resolution &resolution) const;
};

/// Numbers the points of equal lattices on blocks or patches, so that shared points agree.
class LatticeNumbering
{
public:
  /// The number of point `index` of a lattice with `counts` intervals between `corners`.
  /// A point that is new gets the number size().
  unsigned operator()(const unsigned *corners, unsigned dim, const Index3 &index,
                      const Index3 &counts);

  unsigned size() const { return n_points; }

private:
  /// Each corner with its weight, in rising order.
  using Key = std::array<std::uint64_t, 8>;
  struct Hash
  {
    std::size_t operator()(const Key &key) const;
  };

  std::unordered_map<Key, unsigned, Hash> shared;

  /// Lattices with at most one point inside an edge need no hashing: a point is known by its
  /// corners, and listed at the first of them.
  struct Link
  {
    std::array<unsigned, 3> other_corners;
    unsigned number, next;
  };
  std::vector<unsigned> first_links;
  std::vector<Link> links;
  unsigned n_points = 0;
};

/// Groups of things that are joined pair by pair.
class Partition
{
public:
  explicit Partition(std::size_t n);
  unsigned group(unsigned item);
  void join(const unsigned a, const unsigned b) { parent[group(a)] = group(b); }

private:
  std::vector<unsigned> parent;
};
} // namespace steadyfront
