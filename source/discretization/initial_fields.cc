#include "discretization/initial_fields.h"

#include "base/parallel.h"
#include "model/point_values.h"

namespace steadyfront
{
namespace
{
/// The field's value that meets a condition on values, found by Newton's method from a few starts.
std::optional<double> root(const Term &condition, const unsigned field, Variables variables)
{
  TermValues term({condition}, {slot::value(field)});
  double &value = variables[slot::value(field)];
  for (const double start : {1., 300., 1e5, 1e-3, -1.}) {
    value = start;
    for (int iteration = 0; iteration < 100 && term.try_at(variables) && term.slope(0, 0) != 0;
         ++iteration) {
      const double step = term.value(0) / term.slope(0, 0);
      value -= step;
      if (std::abs(step) <= 1e-10 * std::abs(value) || step == 0)
        return value;
    }
  }
  return std::nullopt;
}

Vec3 point_on_wall(const MeshMotion &motion, const Side side, const int wall)
{
  const Layout &layout = motion.mesh.layout;
  Points nodes;
  for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
    for (unsigned face = 0; face < 2 * layout.dim; ++face)
      if (layout.blocks[side][b].faces[face] == wall) {
        motion.cell_points(side, {b, {}}, {{1, 1}, {1, 1}, 2}, nodes);
        const std::vector<Index> on_face = Basis::get(layout.dim, 2).face_nodes(face);
        return nodes.col(on_face[on_face.size() / 2]);
      }
  return Vec3::Zero();
}

std::optional<double> mean_wall_value(const Problem &problem, const MeshMotion &motion,
                                      const Values &constants, const unsigned field)
{
  const Side side = problem.equations().fields[field].side;
  double sum = 0, count = 0;
  for (std::size_t wall = 0; wall < problem.layout().walls.size(); ++wall)
    for (const WallCondition &condition : problem.wall_conditions[side][wall])
      if (condition.field == field && condition.gives_values())
        if (const auto value = root(
                condition, field,
                variables_at(point_on_wall(motion, side, static_cast<int>(wall)), constants))) {
          sum += *value;
          ++count;
        }
  return count > 0 ? std::optional(sum / count) : std::nullopt;
}
} // namespace

Values typical_values(const Problem &problem, const MeshMotion &motion, const Values &constants)
{
  const Equations &equations = problem.equations();
  const unsigned n = equations.n_fields();
  Variables variables =
      variables_at(motion.interface_points().col(0), constants, motion.guides().col(0));
  for (const unsigned f : equations.fields_on_interface())
    variables[slot::value(f)] = FormulaProgram(
        {equations.field(f).initial_value.value_or(Term{1., ""}).formula})(variables);
  std::vector<bool> is_known(n);
  const auto set = [&](const unsigned field, const std::optional<double> value) {
    is_known[field] = value && std::isfinite(*value);
    variables[slot::value(field)] = is_known[field] ? *value : 1.;
  };
  for (unsigned f = 0; f < n; ++f) {
    const auto &given = equations.fields[f].initial_value;
    set(f, given ? FormulaProgram({given->formula})(variables)
           : equations.fields[f].role != Role::scalar
               ? std::optional(0.) // So Newton's method starts with Stokes flow.
               : mean_wall_value(problem, motion, constants, f));
  }
  for (unsigned round = 0; round < n; ++round)
    for (const InterfaceCondition &condition : equations.interface_conditions) {
      std::vector<unsigned> unknown;
      bool has_flux = false;
      for (unsigned f = 0; f < n; ++f) {
        has_flux |= depends_on(condition.formula, slot::normal_derivative(f)) ||
                    depends_on_gradient(condition.formula, f);
        if (!is_known[f] && depends_on_field(condition.formula, f))
          unknown.push_back(f);
      }
      if (!has_flux && unknown.size() == 1)
        set(unknown[0], root(condition, unknown[0], variables));
    }
  Values values(n);
  for (unsigned f = 0; f < n; ++f)
    values[f] = variables[slot::value(f)];
  return values;
}

Traces guessed_traces(const Problem &problem, const MeshMotion &motion, const Values &constants,
                      const Matrix &interface_fields)
{
  Traces traces;
  traces.constants = constants;
  traces.interface_fields = interface_fields;
  traces.surface = std::make_shared<Surface>(motion.mesh, motion.interface_points());
  const Values typical = typical_values(problem, motion, constants);
  traces.values = typical.transpose().replicate(motion.mesh.n_nodes(), 1);
  traces.magnitudes = typical.cwiseAbs();
  traces.flux_noise = Values::Zero(typical.size());
  // Arbitrary and not zero, so that a condition such as u_n^2 = 1 shows its slope.
  const Values fluxes = (0.01 * typical.array().abs() + 1) *
                        Eigen::ArrayXd::LinSpaced(typical.size(), 0.7, 1.3).exp() /
                        problem.geometry->size;
  traces.normal_derivatives = fluxes.transpose().replicate(motion.mesh.n_nodes(), 1);
  return traces;
}

Values initial_fields(const Problem &problem, const Dofs &dofs, const MeshMotion &motion,
                      const Values &constants)
{
  const Equations &equations = problem.equations();
  Values solution = Values::Zero(dofs.distribution->n_local());
  if (equations.is_linear() || equations.fields.empty())
    return solution;
  const Values typical = typical_values(problem, motion, constants);
  fail_together(dofs.distribution->comm, [&] {
    Points nodes;
    for (const Side side : dofs.layout.sides()) {
      std::vector<Term> terms;
      for (const unsigned f : equations.fields_on(side))
        terms.push_back(equations.fields[f].initial_value.value_or(Term{typical[f], ""}));
      TermValues values(terms, {});
      for (std::size_t cell = 0; cell < dofs.sides[side].cells.size(); ++cell) {
        motion.cell_points(side, dofs.sides[side].cells[cell], dofs.resolution, nodes);
        for (Index i = 0; i < nodes.cols(); ++i) {
          values.evaluate(variables_at(nodes.col(i), constants), equations, dofs.layout.dim);
          solution.segment(dofs.nodes_of(side, cell)[i], dofs.sides[side].n_fields) =
              values.values();
        }
      }
    }
  });
  return solution;
}
} // namespace steadyfront
