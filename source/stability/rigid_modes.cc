#include "stability/rigid_modes.h"

#include "iteration/free_motions.h"
#include "model/derivatives.h"

namespace steadyfront
{
namespace
{
/// A mode is a rigid motion within this share.
constexpr double most_deformation = 0.05;

/// The shifts and turns that have this wave.
std::vector<RigidMotion> motions_of_wave(const Layout &layout, const double wave)
{
  std::vector<RigidMotion> motions;
  if (layout.is_axisymmetric && wave == 0)
    motions = {{Vec3::UnitY()}};
  else if (layout.is_axisymmetric && wave == 1)
    motions = {{Vec3::UnitX()}, {Vec3::Zero(), Vec3::UnitZ()}};
  for (unsigned d = 0; d < 3 && !layout.is_axisymmetric && wave == 0; ++d)
    motions.insert(motions.end(), {{Vec3::Unit(d)}, {Vec3::Zero(), Vec3::Unit(d)}});
  return motions;
}

/// Whether the motion could bring a net force or torque upon the flow.
bool meets_a_force(const Equations &given, const FlowEquation &flow, const RigidMotion &motion)
{
  const bool is_turn = !motion.spin.isZero(0);
  for (unsigned d = 0; d < 3; ++d) {
    const auto is_changed = [&](const Formula &formula) {
      return ((is_turn || motion.shift[d] != 0) && depends_on(formula, slot::position + d)) ||
             (is_turn && depends_on_normal(derivative(formula, slot::normal + d)));
    };
    for (const InterfaceCondition &condition : given.interface_conditions)
      if (flow.has_traction_in(condition.formula) && is_changed(condition.formula))
        return true;
    for (unsigned f = flow.first; f < flow.pressure(); ++f)
      if (const Formula &force = given.fields[f].source.formula;
          is_changed(force) || depends_on_fields(force))
        return true;
  }
  return false;
}
} // namespace

bool is_rigid(const Surface &surface, const double wave, const Eigen::VectorXcd &displacement)
{
  const auto product = [&](const Values &a, const Values &b) {
    return a.dot(surface.mass * b) / surface.area();
  };
  std::vector<Values> motions;
  for (RigidMotion &motion : motions_of_wave(surface.mesh.layout, wave)) {
    motion.spin /= surface.extent();
    motions.push_back(motion.across(surface));
  }
  Values real = displacement.real(), imaginary = displacement.imag();
  const double whole = product(real, real) + product(imaginary, imaginary);
  for (auto motion = motions.begin(); motion != motions.end(); ++motion) {
    const double size = product(*motion, *motion);
    if (size < most_deformation * most_deformation * 1e-4)
      continue;
    for (auto later = motion + 1; later != motions.end(); ++later)
      *later -= product(*motion, *later) / size * *motion;
    real -= product(*motion, real) / size * *motion;
    imaginary -= product(*motion, imaginary) / size * *motion;
  }
  return !motions.empty() && product(real, real) + product(imaginary, imaginary) <=
                                 most_deformation * most_deformation * whole;
}

void add_drag_on_drift(const Front &front, const ModeNumbering &numbering, const double wave,
                       SparseMatrix &stiffness)
{
  const Equations &given = front.problem().given;
  const Layout &layout = front.problem().layout();
  if (!given.has_flow() || given.has_inertia() || layout.has_walls())
    return;

  const Side side = given.flows.minus ? Side::minus : Side::plus;
  const FlowEquation &flow = given.flows[side].value();
  const CellAddress &cell = numbering.cells(side)[0];
  Points nodes(3, front.dofs().basis.size());
  front.motion().cell_points(side, cell, front.dofs().resolution, nodes);
  const Index first_place = flow.first - given.fields_on(side)[0];
  std::vector<Index> entries;
  for (Index i = 0; i < nodes.cols(); ++i)
    for (Index d = 0; d < layout.dim; ++d)
      entries.push_back(numbering.field(side, numbering.nodes_of(side, cell)[i], first_place + d));
  const double strength = Values(stiffness.diagonal())(entries).mean();

  Triplets drag;
  for (RigidMotion &motion : motions_of_wave(layout, wave)) {
    if (meets_a_force(given, flow, motion))
      continue;
    motion.origin = nodes.col(0);
    motion.origin[0] *= layout.is_axisymmetric ? 0 : 1;
    Matrix velocities(layout.dim, nodes.cols());
    for (Index i = 0; i < nodes.cols(); ++i)
      velocities.col(i) = motion.at(nodes.col(i)).head(layout.dim);
    const Values shape = velocities.reshaped().normalized();
    for (Index i = 0; i < shape.size(); ++i)
      for (Index j = 0; j < shape.size(); ++j)
        drag.emplace_back(entries[i], entries[j], strength * shape[i] * shape[j]);
  }
  stiffness += sparse_matrix(stiffness.rows(), stiffness.cols(), drag);
}
} // namespace steadyfront
