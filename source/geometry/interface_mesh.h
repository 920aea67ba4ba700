#pragma once

#include "base/sparse.h"
#include "geometry/layout.h"

namespace steadyfront
{
/// The faces and nodes of the interface at one resolution. Every rank has all of them.
///
/// Functions on the interface have one value for each node. A node on a periodic seam stands at
/// several points; elsewhere points and nodes are the same.
class InterfaceMesh
{
public:
  InterfaceMesh(const Layout &layout, const Resolution &resolution);

  Index n_faces() const { return face_points.cols(); }
  Index n_points() const { return static_cast<Index>(places.size()); }
  Index n_nodes() const { return static_cast<Index>(point_of_node.size()); }

  /// A face as a cell of its patch.
  CellAddress face_address(Index face) const;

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

  /// Whether the edge lies on this boundary.
  bool touches(const ContactEdge &edge, unsigned boundary) const;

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

private:
  void find_pattern() const;

  Index3 faces_per_patch;
  /// Of assembled(), once that is called: the matrix of zeros, and where each face's entries go.
  mutable SparseMatrix pattern;
  mutable std::vector<int> entry_places;
};
} // namespace steadyfront
