#include "discretization/test_functions.h"

namespace steadyfront
{
namespace
{
/// Without surface tension, a kinematic condition only carries waves along the interface, and needs
/// test functions that lean upstream by half the spacing of the nodes.
Points upwind_weights(const Problem &problem, const Traces &traces, const Index row,
                      const Side side)
{
  // The lean fades out near stagnation points, below this share of the top speed.
  constexpr double slow = 0.1;
  const Equations &equations = problem.on_interface;
  const unsigned u = equations.flows[side]->first;
  // In 2D, the slope by the third field meets the normal's zero.
  TermValues condition({equations.interface_conditions[row]},
                       {slot::normal, slot::normal + 1, slot::normal + 2, slot::value(u),
                        slot::value(u + 1), slot::value(u + 2)});
  const Surface &surface = *traces.surface;
  Points carrier(3, surface.mesh.n_nodes());
  for (Index node = 0; node < carrier.cols(); ++node) {
    condition.try_at(traces.variables(node));
    const Vec3 normal = surface.normals.col(node), by_normal = condition.slopes(0, 3).transpose();
    carrier.col(node) = Vec3(condition.slopes(3, 3).transpose()).dot(normal) *
                        (by_normal - by_normal.dot(normal) * normal);
  }
  const Eigen::ArrayXd speeds = carrier.colwise().norm().transpose();
  return carrier * (surface.face_sizes.array() / (2. * surface.mesh.basis.degree *
                                                  speeds.max(slow * speeds.maxCoeff() + 1e-300)))
                       .matrix()
                       .asDiagonal();
}

std::vector<bool> held_nodes(const Problem &problem, const MeshMotion &motion)
{
  const InterfaceMesh &mesh = motion.mesh;
  std::vector<bool> is_held;
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    for (const Index i : mesh.basis.face_nodes(edge.edge)) {
      const ContactCondition *condition = problem.contact_condition(mesh, edge);
      const Index node = mesh.face_nodes(i, edge.face);
      if ((condition != nullptr && condition->is_pinned) || motion.guides().col(node).isZero(0)) {
        is_held.resize(mesh.n_nodes());
        is_held[node] = true;
      }
    }
  return is_held;
}
} // namespace

TestFunctions test_functions(const Problem &problem, const MeshMotion &motion, const Traces &traces,
                             const Values &velocity)
{
  const Index row = place_of_largest(velocity);
  const std::optional<Side> side = problem.on_interface.kinematic_side(row);
  if (!side)
    return {};
  TestFunctions tests{{}, held_nodes(problem, motion)};
  if (!problem.on_interface.uses_curvature())
    tests.upwind = upwind_weights(problem, traces, row, *side);
  return tests;
}
} // namespace steadyfront
