#include "discretization/test_functions.h"
#include "discretization/junctions.h"

namespace steadyfront
{
namespace
{
/// Without surface tension, a kinematic condition only carries waves along the interface, and needs
/// test functions that lean upstream by half the spacing of the nodes.
Points upwind_weights(const Problem &problem, const Traces &traces, const unsigned part,
                      const Index row, const Side side)
{
  // The lean fades out near stagnation points, below this share of the top speed.
  constexpr double slow = 0.1;
  const Equations &equations = problem.parts[part];
  const unsigned u = equations.flows[side]->first;
  // In 2D, the slope by the third field meets the normal's zero.
  TermValues condition({equations.interface_conditions[row]},
                       {slot::normal, slot::normal + 1, slot::normal + 2, slot::value(u),
                        slot::value(u + 1), slot::value(u + 2)});
  const Surface &surface = *traces.surface;
  const InterfaceMesh::Range nodes = surface.mesh.nodes_of(part);
  Points carrier = Points::Zero(3, surface.mesh.n_nodes());
  for (Index node = nodes.first; node < nodes.end(); ++node) {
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

/// A node that is pinned, or that follows others, has no equation, so it hands on all. So do those
/// of a balance, which share theirs.
Matrix shares_of_held_nodes(const Problem &problem, const MeshMotion &motion)
{
  const InterfaceMesh &mesh = motion.mesh;
  Values is_held = Values::Zero(mesh.n_nodes());
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    for (const Index i : mesh.basis.face_nodes(edge.edge))
      if (const Index node = mesh.face_nodes(i, edge.face);
          problem.is_pinned(mesh, edge) || motion.guides().col(node).isZero(0))
        is_held(mesh.nodes_with(node)).setOnes();
  for (const Tie &tie : junction_ties(problem, motion))
    is_held[tie.follower] = 1;
  const std::vector<JunctionRule> rules = junction_rules(problem, mesh);
  for (std::size_t k = 0; k < rules.size(); ++k)
    if (rules[k].kind == JunctionRule::Kind::balance)
      is_held(mesh.junctions[k].nodes).setOnes();
  if (is_held.isZero(0))
    return {};
  Matrix shares(mesh.basis.size(), mesh.n_faces());
  for (Index face = 0; face < mesh.n_faces(); ++face)
    shares.col(face) = is_held(mesh.face_nodes.col(face));
  return shares;
}

/// A node between two materials hands on what the better conductor has over the poorer.
Matrix shares_by_diffusivity(const Problem &problem, const Traces &traces, const unsigned part,
                             const unsigned field)
{
  const InterfaceMesh &mesh = traces.surface->mesh;
  const FieldEquation &equation = problem.equations().fields[field];
  const Formula slope = held_derivative(equation.flux[0], slot::gradient(field, 0));
  if (!depends_on(slope, slot::material(equation.side)))
    return {};
  const FormulaProgram diffusivity({-slope});
  const InterfaceMesh::Range faces = mesh.faces_of(part);
  Matrix shares = Matrix::Zero(mesh.basis.size(), mesh.n_faces());
  Values least = Values::Constant(mesh.n_nodes(), INFINITY);
  for (Index face = faces.first; face < faces.end(); ++face)
    for (Index i = 0; i < shares.rows(); ++i) {
      const unsigned node = mesh.face_nodes(i, face);
      const Patch &patch = mesh.patch_of(face);
      Variables variables = traces.variables(node);
      variables[slot::material(equation.side)] =
          mesh.layout.blocks[equation.side][patch.contact[equation.side].block].material;
      shares(i, face) = diffusivity(variables);
      least[node] = std::min(least[node], shares(i, face));
    }
  for (Index face = faces.first; face < faces.end(); ++face)
    shares.col(face) = 1 - least(mesh.face_nodes.col(face)).array() / shares.col(face).array();
  return shares.allFinite() ? shares : Matrix();
}

/// Either may be empty, which stands for zeros.
template <typename Table>
void take_columns(const Table &from, const InterfaceMesh::Range &columns, Table &to)
{
  if (from.size() == 0)
    return;
  if (to.size() == 0)
    to.setZero(from.rows(), from.cols());
  to.middleCols(columns.first, columns.size) = from.middleCols(columns.first, columns.size);
}
} // namespace

TestFunctions test_functions(const Problem &problem, const MeshMotion &motion, const Traces &traces,
                             const Values &velocity)
{
  TestFunctions tests;
  for (unsigned part = 0; part < problem.parts.size(); ++part) {
    const Equations &equations = problem.parts[part];
    const Index row = place_of_largest(problem.velocity_on(part, velocity));
    Matrix shares;
    if (const std::optional<unsigned> field = equations.insulated_field(row)) {
      shares = shares_by_diffusivity(problem, traces, part, *field);
    } else if (const std::optional<Side> side = equations.kinematic_side(row)) {
      shares = shares_of_held_nodes(problem, motion);
      if (!equations.uses_curvature())
        take_columns(upwind_weights(problem, traces, part, row, *side), motion.mesh.nodes_of(part),
                     tests.upwind);
    }
    take_columns(shares, motion.mesh.faces_of(part), tests.handed_on);
  }
  return tests;
}
} // namespace steadyfront
