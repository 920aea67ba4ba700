#pragma once

#include "discretization/problem.h"
#include "geometry/surface.h"
#include "model/point_values.h"

namespace steadyfront
{
/// The curvature in weak form: ∫ κ ψ = ∫ div_Γ(ψ n) - ∮ ψ n·μ. At an end that slides, μ is the
/// direction in which the interface would leave the wall at its contact angle. That imposes it.
///
/// Where tensions balance, their sum ∮ ψ Σ σ μ is split into normal forces on the parts. Each gains
/// its own as a curvature there, so that its conditions can hold only once the sum vanishes.
class Curvature
{
public:
  /// Only the tensions at junctions read the interface's fields (columns).
  Curvature(const Problem &problem, const MeshMotion &motion, const Surface &surface,
            Values constants, const Matrix &interface_fields = {});

  Values at_nodes();
  /// The derivative of ∫ κ ψ by the displacements, each of which is moved by its entry of `probes`.
  SparseMatrix slopes(const Values &probes);
  /// The same to ten digits, by coordinate d of node i in column 3 i + d.
  SparseMatrix slopes_by_position();

private:
  struct Edge : InterfaceMesh::ContactEdge
  {
    /// Whether the contact angle holds there.
    bool slides;
  };

  /// What a junction whose tensions balance needs of each of its nodes.
  struct Pull
  {
    double tension;
    /// Its moment gains this times the sum of the forces.
    Vec3 share;
  };

  void find_junction_edges(const Matrix &interface_fields);
  /// The nodes to whose moments a face adds: its own, then all those at its junctions.
  std::vector<Index> rows_of(Index face) const;
  Values moments_on(Index face, const Points &points);
  Vec3 conormal_at_angle(const Edge &edge, const InterfaceMesh::EdgePoint &point,
                         const Vec3 &normal);

  const Surface &surface;
  const Problem &problem;
  const MeshMotion &motion;
  const Values constants;
  std::multimap<Index, Edge> edges;
  std::map<Index, Pull> pulls;
  /// For each part.
  std::vector<TermValues> angles;
};
} // namespace steadyfront
