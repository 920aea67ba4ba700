#pragma once

#include "geometry/geometry.h"
#include "geometry/raw_mesh.h"

namespace steadyfront
{
/// A geometry whose blocks are the cells of an unstructured mesh.
class CoarseMesh : public Geometry
{
public:
  /// Cells of a side that `has_side` leaves out only serve to find the interface.
  /// Throws InputError if the sides do not meet or do not match.
  CoarseMesh(RawMesh raw, const PerSide<bool> &has_side);

  std::unique_ptr<MeshMotion> start(const InterfaceMesh &mesh,
                                    const std::vector<bool> &has_conditions) const override;
  Points initial_interface(const InterfaceMesh &mesh) const override;
  std::shared_ptr<const Geometry> from_record(const std::vector<double> &record,
                                              unsigned n_remeshings) const override;

  std::shared_ptr<const Geometry>
  with_walls_of(const std::shared_ptr<const Geometry> &other) const override;

  const Basis &basis() const { return Basis::get(layout.dim, order); }

  /// The nodes of one face of a block.
  std::vector<unsigned> face_nodes(Side side, unsigned block, unsigned face) const;

  /// Whether a block in 2D fills the angle between the interface and a wall, which no other mesh
  /// could widen.
  bool is_wedge(Side side, unsigned block) const;

  /// Null unless the user has given the wall's true shape, or the file shows it to be round.
  const WallShape *shape_of(int wall) const;

  /// The mesh that the run started with.
  const CoarseMesh &first() const
  {
    return original ? static_cast<const CoarseMesh &>(*original) : *this;
  }

  MeshDescription description;
  unsigned order;
  Points nodes;
  PerSide<std::vector<std::vector<unsigned>>> block_nodes;
  std::vector<unsigned> node_of_vertex;
  /// The nodes in the order in which the file's cells have them, which is that of checkpoints.
  std::vector<unsigned> file_order;
  /// The same for the points of a mesh on the interface.
  std::vector<unsigned> points_in_file_order(const InterfaceMesh &mesh) const;

  /// A cell of the file: a block, or the simplex that several blocks were cut from.
  struct Element
  {
    Side side;
    double material;
    /// Nodes.
    std::vector<unsigned> corners;
  };

  std::vector<Element> elements;
  bool has_simplices = false;
  /// For each vertex in the middle of a simplex or of its edge or face, the nodes at the corners of
  /// that, in rising order.
  std::vector<std::vector<unsigned>> parents;

private:
  std::vector<Block> classify_faces(const RawMesh &raw, const std::vector<FaceUsers> &faces);
  void glue_periodic_walls(const RawMesh &raw, const std::vector<CellFace> &open,
                           const std::vector<FacePlace> &places, std::vector<Block> &blocks);
  /// Sorts the patches into the description's parts. Throws InputError for one without faces, or
  /// with other sides here than there.
  void find_parts(const RawMesh &raw, const std::vector<FaceUsers> &faces);
  void find_pieces();
  int wall_with(const std::set<unsigned> &groups, Wall::Kind kind);
  void number_nodes(const RawMesh &raw, const std::vector<Block> &blocks,
                    const PerSide<bool> &has_side);
  void find_elements(const RawMesh &raw, const PerSide<bool> &has_side);

  /// Puts blocks, nodes and elements that are near in space near in memory.
  void sort_blocks(Side side);
  void sort_nodes();

  /// Takes a boundary for the circle, sphere or cylinder on which the file has put all its nodes.
  /// Vertices alone would not do, since those of a regular polygon lie on a circle. One that the
  /// model does not name is left alone, so that an end can slide across its borders.
  void find_round_boundaries();
  /// Throws InputError if one is far from its wall's shape.
  void put_nodes_on_shapes();

  /// Each patch's place before find_pieces() has sorted them, if it has.
  std::vector<unsigned> first_places;
};
} // namespace steadyfront
