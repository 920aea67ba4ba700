#pragma once

#include "discretization/problem.h"
#include "geometry/surface.h"
#include "model/point_values.h"

namespace steadyfront
{
/// The curvature in weak form: ∫ κ ψ = ∫ div_Γ(ψ n) - ∮ ψ n·μ. At an end that slides, μ is the
/// direction in which the interface would leave the wall at its contact angle. That imposes it.
class Curvature
{
public:
  Curvature(const Problem &problem, const MeshMotion &motion, const Surface &surface,
            Values constants);

  Values at_nodes();

  /// The derivative of ∫ κ ψ by the displacements, each of which is moved by its entry of `probes`.
  SparseMatrix slopes(const Values &probes);

private:
  Values moments_on(Index face, const Points &points);
  void subtract_end_term(const InterfaceMesh::ContactEdge &edge, const Points &points,
                         Values &moments);

  const Surface &surface;
  const Problem &problem;
  const MeshMotion &motion;
  const Values constants;
  std::multimap<Index, InterfaceMesh::ContactEdge> edges;
  TermValues angles;
};
} // namespace steadyfront
