#include "discretization/interface_fields.h"

#include "base/failure.h"
#include "base/text.h"
#include "discretization/initial_fields.h"
#include "discretization/terms/curvature.h"
#include "model/derivatives.h"

namespace steadyfront
{
namespace
{
Term first_value(const Equations &part, const unsigned field)
{
  if (const std::optional<Term> &given = part.field(field).initial_value)
    return *given;
  for (const InterfaceCondition &condition : part.interface_conditions) {
    if (constant_value(derivative(condition.formula, slot::value(field))).value_or(0) == 0)
      continue;
    const Formula value = solved_for(condition.formula, slot::value(field));
    bool is_known = !depends_on_interface_fields(value) && !depends_on_gradients(value);
    for (unsigned f = 0; f < part.n_fields(); ++f)
      is_known &= !depends_on(value, slot::normal_derivative(f));
    if (is_known)
      return {value, condition.subject};
  }
  return {1., ""};
}

Index first_entry(const InterfaceMesh &mesh, const unsigned field)
{
  return (field - max_fields + 1) * mesh.n_nodes();
}
} // namespace

bool lives_at(const Problem &problem, const InterfaceMesh &mesh, const Index k, const Index node)
{
  return problem.given.interface_fields[k].lives_on(problem.parts[mesh.part_of_node(node)].part);
}

Matrix initial_interface_fields(const Problem &problem, const MeshMotion &motion,
                                const Values &constants)
{
  const InterfaceMesh &mesh = motion.mesh;
  Matrix result =
      Matrix::Zero(mesh.n_nodes(), static_cast<Index>(problem.given.interface_fields.size()));
  if (result.cols() == 0)
    return result;
  Traces traces = guessed_traces(problem, motion, constants, result);
  if (problem.equations().uses_curvature())
    traces.curvature = Curvature(problem, motion, *traces.surface, constants,
                                 Matrix::Ones(result.rows(), result.cols()))
                           .at_nodes();
  for (unsigned part = 0; part < problem.parts.size(); ++part) {
    const Equations &equations = problem.parts[part];
    std::vector<Term> terms;
    for (const unsigned f : equations.fields_on_interface())
      terms.push_back(equations.interface_fields[f - max_fields].lives_on(equations.part)
                          ? first_value(equations, f)
                          : Term());
    TermValues values(terms, {});
    for (Index node = mesh.nodes_of(part).first; node < mesh.nodes_of(part).end(); ++node) {
      values.evaluate(traces.variables(node), equations, mesh.layout.dim);
      result.row(node) = values.values();
    }
  }
  return joined_at_junctions(problem, mesh, result);
}

Matrix carried_fields(const Problem &problem, const Traces &traces, const MeshMotion &motion)
{
  return joined_at_junctions(
      problem, motion.mesh,
      traces.surface->carried_to(Surface(motion.mesh, motion.interface_points()),
                                 traces.interface_fields));
}

Matrix joined_at_junctions(const Problem &problem, const InterfaceMesh &mesh, Matrix fields)
{
  for (const Tie &tie : interface_field_ties(problem, mesh))
    fields(tie.follower - mesh.n_nodes()) = fields(tie.leaders[0] - mesh.n_nodes());
  return fields;
}

std::vector<InterfaceMesh::ContactEdge> ends_with(const WallCondition &condition,
                                                  const Problem &problem, const InterfaceMesh &mesh)
{
  const unsigned boundary = *mesh.layout.find_boundary(condition.boundary);
  std::vector<InterfaceMesh::ContactEdge> edges;
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    if (mesh.touches(edge, boundary) &&
        mesh.layout.walls[edge.any_wall()].kind != Wall::Kind::axis &&
        lives_at(problem, mesh, condition.field - max_fields, mesh.face_nodes(0, edge.face)))
      edges.push_back(edge);
  return edges;
}

std::map<Index, double> interface_field_targets(const Problem &problem, const Traces &traces)
{
  const InterfaceMesh &mesh = traces.surface->mesh;
  std::map<Index, double> targets;
  for (const unsigned f : problem.given.fields_on_interface())
    for (Index node = 0; node < mesh.n_nodes(); ++node)
      if (!lives_at(problem, mesh, f - max_fields, node))
        targets[first_entry(mesh, f) + node] = 0;
  for (const WallCondition &condition : problem.given.end_conditions) {
    if (depends_on(condition.formula, slot::flux(condition.field)))
      continue;
    TermValues value(
        {{solved_for(condition.formula, slot::value(condition.field)), condition.subject}}, {});
    for (const InterfaceMesh::ContactEdge &edge : ends_with(condition, problem, mesh))
      for (const Index i : mesh.basis.face_nodes(edge.edge)) {
        value.evaluate(traces.variables(mesh.face_nodes(i, edge.face)), problem.given,
                       mesh.layout.dim);
        for (const Index node : mesh.nodes_with(mesh.face_nodes(i, edge.face)))
          targets.try_emplace(first_entry(mesh, condition.field) + node, value.value(0));
      }
  }
  return targets;
}

Ties interface_field_ties(const Problem &problem, const InterfaceMesh &mesh)
{
  Ties ties;
  for (const unsigned f : problem.given.fields_on_interface())
    for (const InterfaceMesh::Junction &junction : mesh.junctions) {
      std::optional<Index> leader;
      for (const Index node : junction.nodes) {
        if (!lives_at(problem, mesh, f - max_fields, node))
          continue;
        if (leader)
          ties.push_back(
              {first_entry(mesh, f) + node, {*leader}, Values::Ones(1), Values::Ones(1)});
        leader = leader.value_or(first_entry(mesh, f) + node);
      }
    }
  return ties;
}

void add_end_fluxes(const Problem &problem, const Placement &placement, Values &moments)
{
  const InterfaceMesh &mesh = placement.motion->mesh;
  for (const WallCondition &condition : problem.given.end_conditions) {
    if (!depends_on(condition.formula, slot::flux(condition.field)))
      continue;
    TermValues flux(
        {{solved_for(condition.formula, slot::flux(condition.field)), condition.subject}}, {});
    for (const InterfaceMesh::ContactEdge &edge : ends_with(condition, problem, mesh)) {
      const auto nodes = mesh.face_nodes.col(edge.face);
      const Points points =
          placement.motion->interface_points()(Eigen::all, mesh.face_points.col(edge.face));
      for (const InterfaceMesh::EdgePoint &point : mesh.points_on(edge, points)) {
        Variables variables =
            variables_at(point.place, placement.constants,
                         placement.surface->normals(Eigen::all, nodes) * point.shapes);
        variables[slot::value(condition.field)] =
            point.shapes.dot(placement.interface_fields(nodes, condition.field - max_fields));
        flux.evaluate(variables, problem.given, mesh.layout.dim);
        for (Index i = 0; i < nodes.size(); ++i)
          moments[first_entry(mesh, condition.field) + nodes[i]] +=
              point.weight * flux.value(0) * point.shapes[i];
      }
    }
  }
}

std::vector<LawScales> law_scales(const Problem &problem, const Traces &traces)
{
  const Surface &surface = *traces.surface;
  const InterfaceMesh &mesh = surface.mesh;
  const double lowest = 2 / surface.extent();
  std::vector<LawScales> scales;
  for (const unsigned f : problem.given.fields_on_interface()) {
    const Index first = 4 * Index{f - max_fields};
    double diffusivity = 0, rate = 0, count = 0;
    for (unsigned part = 0; part < problem.parts.size(); ++part) {
      const InterfaceMesh::Range nodes = mesh.nodes_of(part);
      if (!lives_at(problem, mesh, f - max_fields, nodes.first))
        continue;
      const std::vector<Term> laws = problem.parts[part].interface_laws();
      TermValues law(
          {laws.begin() + first, laws.begin() + first + 4},
          {slot::gradient(f, 0), slot::gradient(f, 1), slot::gradient(f, 2), slot::value(f)});
      double own = 0;
      for (Index node = nodes.first; node < nodes.end(); ++node, ++count) {
        law.try_at(traces.variables(node));
        const Vec3 tangent = surface.frame(node).col(1);
        own -= tangent.dot(law.slopes(0, 3).topRows<3>() * tangent);
        const double speed = std::abs(tangent.dot(law.slopes(3, 1).col(0).head<3>()) -
                                      tangent.dot(law.slopes(0, 3).row(3)));
        rate += lowest * speed + std::abs(law.slope(3, 3));
      }
      if (!(own > 0))
        throw Failure(Status::not_elliptic,
                      laws[first].subject + " does not run down the gradient along the interface. "
                                            "Give it a positive diffusivity, however small.");
      diffusivity += own;
    }
    // A remeshing may have removed all its parts.
    rate += lowest * lowest * diffusivity;
    scales.push_back(count > 0 ? LawScales{rate / count, std::sqrt(diffusivity / rate)}
                               : LawScales{1, 0});
  }
  return scales;
}
} // namespace steadyfront
