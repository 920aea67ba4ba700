#pragma once

#include "base/sparse.h"
#include "geometry/interface_mesh.h"

#include <optional>

namespace steadyfront
{
/// Calculus on the interface in one position. In axisymmetry, integrals are over the full body.
class Surface
{
public:
  /// Without `sweeps`, an axisymmetric interface counts as the plane curve that is drawn.
  Surface(const InterfaceMesh &mesh, const Points &points, bool sweeps = true);

  /// The Laplace-Beltrami operator's matrix.
  const SparseMatrix &stiffness() const;
  /// Its product with the coordinates of the mesh's points, which may jump at a periodic seam.
  Points bends(const Points &positions) const;

  /// ∫ div_Γ(ψ ñ) over one face with these points, for each of its shape functions ψ. ñ
  /// interpolates the nodes' normals. Summed over the faces, this is ∫ κ ψ plus a term at the
  /// interface's ends.
  Values normal_divergence(Index face, const Points &face_points) const;

  /// What it cuts off on the minus side, with a flat wall if it ends on one.
  double enclosed_volume() const;
  /// A point on that wall and on any axis, from which cones to the faces fill that volume.
  Vec3 apex() const;

  /// A place where the interface turns back and forth from node to node.
  std::optional<Vec3> zigzag() const;

  /// The gradients of functions (columns) at the nodes: one matrix for each coordinate.
  std::array<Matrix, 3> gradients(const Matrix &values) const;

  /// Functions (columns) on its nodes, at the nearest places to those of another mesh's same part.
  Matrix carried_to(const Surface &other, const Matrix &values) const;

  /// The functions whose integrals against the shape functions are the columns of `moments`.
  Matrix projected(const Matrix &moments) const;

  /// Orthonormal columns: the normal, then the tangents.
  Eigen::Matrix3d frame(Index node) const;

  Vec3 position(const Index node) const { return points.col(mesh.point_of_node[node]); }
  /// The longest side of the box around it.
  double extent() const
  {
    return (points.rowwise().maxCoeff() - points.rowwise().minCoeff()).maxCoeff();
  }
  double area() const { return node_weights.sum(); }
  double area_of(const unsigned part) const
  {
    return node_weights.segment(mesh.nodes_of(part).first, mesh.nodes_of(part).size).sum();
  }
  /// Of the parts that bound this side.
  double area_beside(Side side) const;
  double mean(const Values &values) const { return node_weights.dot(values) / area(); }
  /// Over one part, of a function on its nodes alone.
  double mean_on(const unsigned part, const Values &values) const
  {
    const auto weights = node_weights.segment(mesh.nodes_of(part).first, values.size());
    return weights.dot(values) / weights.sum();
  }

  const InterfaceMesh &mesh;
  const Points points;
  SparseMatrix mass;
  Values node_weights;
  Points normals;
  /// For each node, the shortest edge of its faces.
  Values face_sizes;
  /// The angle between a node's normal and those of its faces, on average.
  double mean_kink = 0;

private:
  /// Columns: the gradients of the face's own coordinates, and its area vector last.
  Eigen::Matrix3d dual_frame(const Points &face, const ShapeTable &table, Index point) const;

  double weight(const Points &face, Index q) const;
  void face_stiffness(Index face, Matrix &local) const;

  const bool sweeps;
  mutable std::optional<SymmetricSolver> mass_solver;
  mutable SparseMatrix own_stiffness;
  GaussRule rule;
  ShapeTable at_gauss_points, at_nodes;
  /// The first two columns of dual_frame() at each node of each face.
  Points node_duals;
};
} // namespace steadyfront
