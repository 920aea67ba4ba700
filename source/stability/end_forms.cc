#include "discretization/interface_fields.h"
#include "discretization/terms/curvature.h"
#include "model/derivatives.h"
#include "stability/forms.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
constexpr double share_for_differences = 3e-6;

/// The moments of what a condition lets out through one edge. `state` has a column for each of the
/// face's nodes: its position, then the field.
Values end_outflow(const Front &front, const InterfaceMesh::ContactEdge &edge, const unsigned field,
                   const FormulaProgram &flux, const Matrix &state)
{
  Values moments = Values::Zero(state.cols());
  for (const InterfaceMesh::EdgePoint &point :
       front.motion().mesh.points_on(edge, state.topRows<3>())) {
    Variables variables = variables_at(point.place, front.constants());
    variables[slot::value(field)] = state.row(3).dot(point.shapes);
    moments += point.weight * flux(variables) * point.shapes;
  }
  return moments;
}

void add_outflow_slopes(const Linearisation &context, const WallCondition &condition,
                        const InterfaceMesh::ContactEdge &edge, Triplets &entries)
{
  const Front &front = context.front;
  const InterfaceMesh &mesh = front.motion().mesh;
  const auto nodes = mesh.face_nodes.col(edge.face);
  const auto values = front.state().interface_fields.col(condition.field - max_fields);
  const Index first =
      context.numbering.first_displacement + (condition.field - max_fields + 1) * mesh.n_nodes();
  const FormulaProgram flux({solved_for(condition.formula, slot::flux(condition.field))});
  Matrix state(4, nodes.size());
  state << front.motion().interface_points()(Eigen::all, mesh.face_points.col(edge.face)),
      values(nodes).transpose();
  for (Index j = 0; j < state.cols(); ++j)
    for (Index d = 0; d < 4; ++d) {
      const double size = d < 3 ? front.traces().surface->face_sizes[nodes[j]] : largest(values);
      Matrix step = Matrix::Zero(4, state.cols());
      step(d, j) = share_for_differences * (size > 0 ? size : 1);
      const Values slopes = (end_outflow(front, edge, condition.field, flux, state + step) -
                             end_outflow(front, edge, condition.field, flux, state - step)) /
                            (2 * step(d, j));
      for (Index i = 0; i < slopes.size(); ++i)
        entries.emplace_back(first + nodes[i],
                             d < 3
                                 ? context.numbering.first_interface_shift + 3 * Index{nodes[j]} + d
                                 : first + nodes[j],
                             slopes[i]);
    }
}
} // namespace

void add_curvature_slopes(const Linearisation &context, Triplets &entries)
{
  const Front &front = context.front;
  const ModeNumbering &numbering = context.numbering;
  const Surface &surface = *front.traces().surface;
  const Matrix &fields = front.state().interface_fields;
  const auto curvature = [&](const Matrix &with) {
    return Curvature(context.model.steady, front.motion(), surface, front.constants(), with);
  };
  add_entries(-curvature(fields).slopes_by_position(), numbering.first_curvature,
              numbering.first_interface_shift, entries);

  // The tensions at a junction may depend on the interface's fields.
  for (const InterfaceMesh::Junction &junction : surface.mesh.junctions)
    for (const Index node : junction.nodes)
      for (Index k = 0; k < fields.cols() && !fields.col(k).isZero(0); ++k) {
        Matrix step = Matrix::Zero(fields.rows(), fields.cols());
        step(node, k) = share_for_differences * largest(fields.col(k));
        const Values slopes =
            surface.mass *
            (curvature(fields + step).at_nodes() - curvature(fields - step).at_nodes()) /
            (2 * step(node, k));
        for (const Index row : junction.nodes)
          entries.emplace_back(numbering.first_curvature + row,
                               numbering.first_displacement + (k + 1) * fields.rows() + node,
                               -slopes[row]);
      }
}

void add_end_slopes(const Linearisation &context, Triplets &entries, Triplets &replacements)
{
  const Problem &problem = context.model.steady;
  const InterfaceMesh &mesh = context.front.motion().mesh;
  for (const WallCondition &condition : problem.given.end_conditions) {
    if (depends_on_normal(condition.formula))
      throw InputError(
          condition.subject +
          " uses the normal, which stability cannot follow at an end. Use position and the field.");
    const std::vector<InterfaceMesh::ContactEdge> edges = ends_with(condition, problem, mesh);
    if (depends_on(condition.formula, slot::flux(condition.field))) {
      for (const InterfaceMesh::ContactEdge &edge : edges)
        add_outflow_slopes(context, condition, edge, entries);
      continue;
    }
    std::set<Index> nodes;
    for (const InterfaceMesh::ContactEdge &edge : edges)
      for (const Index i : mesh.basis.face_nodes(edge.edge))
        nodes.insert(mesh.face_nodes(i, edge.face));
    TermValues value(
        {{solved_for(condition.formula, slot::value(condition.field)), condition.subject}},
        {0, 1, 2});
    for (const Index node : nodes) {
      value.try_at(context.front.traces().variables(node));
      for (Index d = 0; d < mesh.layout.dim; ++d)
        replacements.emplace_back(context.numbering.first_displacement +
                                      (condition.field - max_fields + 1) * mesh.n_nodes() + node,
                                  context.numbering.first_interface_shift + 3 * node + d,
                                  -value.slope(0, d));
    }
  }
}
} // namespace steadyfront
