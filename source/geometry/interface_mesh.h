#pragma once

#include "base/sparse.h"
#include "geometry/layout.h"

namespace steadyfront
{
/// The faces and nodes of the interface at one resolution. Every rank has all of them.
///
/// Functions on the interface have one value for each node. A node on a periodic seam stands at
/// several points; elsewhere points and nodes are the same. Each part has nodes of its own, so
/// several stand at a junction.
class InterfaceMesh
{
public:
  InterfaceMesh(const Layout &layout, const Resolution &resolution);

  Index n_faces() const { return face_points.cols(); }
  Index n_points() const { return static_cast<Index>(places.size()); }
  Index n_nodes() const { return static_cast<Index>(point_of_node.size()); }

  /// A face as a cell of its patch.
  CellAddress face_address(Index face) const;

  const Patch &patch_of(const Index face) const { return layout.patches[face_address(face).block]; }
  unsigned part_of_node(const Index node) const
  {
    return layout.patches[places[point_of_node[node]].patch].part;
  }
  /// A part's nodes and faces are consecutive.
  struct Range
  {
    Index first, size;

    Index end() const { return first + size; }
    bool holds(const Index k) const { return k >= first && k < end(); }
  };
  Range nodes_of(const unsigned part) const
  {
    return {first_nodes[part], first_nodes[part + 1] - first_nodes[part]};
  }
  Range faces_of(const unsigned part) const
  {
    return {first_faces[part], first_faces[part + 1] - first_faces[part]};
  }

  /// The cell behind a face.
  CellAddress cell_behind(Index face, Side side, const Resolution &cells) const;

  /// The face that holds a patch's point, and the weights of that face's nodes there.
  Index locate(unsigned patch, Vec3 point, Values &weights) const;

  /// Carries functions (columns) over from the nodes of another mesh.
  Matrix interpolate(const InterfaceMesh &from, const Matrix &values) const;
  SparseMatrix interpolation_from(const InterfaceMesh &from) const;
  /// The same for the points.
  Points interpolate_points(const InterfaceMesh &from, const Points &points) const;

  /// Sums a square matrix for each face into one for all nodes.
  SparseMatrix assembled(const std::function<void(Index face, Matrix &local)> &fill) const;

  /// For each point, those next to it on a face.
  std::vector<std::set<unsigned>> neighbours() const;

  /// An end (2D) or an edge (3D) of a face that lies on a wall.
  struct ContactEdge
  {
    Index face;
    unsigned edge;
    PerSide<int> walls;

    int any_wall() const { return std::max(walls.minus, walls.plus); }
  };

  std::vector<ContactEdge> contact_edges() const;

  /// A quadrature point on such an edge. In 2D there is one.
  struct EdgePoint
  {
    Values shapes;
    /// The edge's tangent, and the direction in which the face leaves through it.
    Vec3 place, line, conormal;
    /// Over the full body.
    double weight;
  };
  /// `points` are the face's.
  std::vector<EdgePoint> points_on(const ContactEdge &edge, const Points &points) const;

  /// Whether the edge lies on this boundary.
  bool touches(const ContactEdge &edge, unsigned boundary) const;

  /// A place where parts meet. In 3D such places lie along curves.
  struct Junction
  {
    /// One of each part.
    std::vector<Index> nodes;
    /// In 3D: whether its curve runs along a wall, and does not only end there.
    bool is_on_wall = false;
  };
  /// Null if the node is at none.
  const Junction *junction_at(Index node) const;
  /// The nodes that stand in one place with this one, itself included.
  std::vector<Index> nodes_with(Index node) const;

  struct Curve
  {
    std::vector<unsigned> points;
    bool is_closed;
  };

  /// In 2D, each curve's points from end to end, or counterclockwise around it.
  /// In 3D, one list of all points.
  std::vector<Curve> curves(const Points &positions) const;

  struct Place
  {
    unsigned patch;
    Vec3 point;
  };

  const Layout &layout;
  const Resolution resolution;
  const Basis &basis;
  /// One column for each face.
  Eigen::Matrix<unsigned, Eigen::Dynamic, Eigen::Dynamic> face_points, face_nodes;
  std::vector<Place> places;
  std::vector<unsigned> node_of_point, point_of_node;
  std::vector<Junction> junctions;
  /// The ends or edges of faces that lie on junctions, whether on a wall or not.
  std::vector<ContactEdge> junction_edges;

private:
  void number_part(unsigned part);
  void find_junctions();
  /// Those of the faces' edges that are their patches' too.
  std::vector<ContactEdge> patch_edges() const;
  void find_pattern() const;

  Index3 faces_per_patch;
  /// For each part, and one past the last.
  std::vector<Index> first_nodes = {0}, first_faces = {0};
  std::map<Index, std::size_t> junction_of_node;
  /// Of assembled(), once that is called: the matrix of zeros, and where each face's entries go.
  mutable SparseMatrix pattern;
  mutable std::vector<int> entry_places;
};
} // namespace steadyfront
