// The members of CoupledSystem that measure a solution.

#include "base/failure.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/timing.h"
#include "discretization/coupled_system.h"
#include "discretization/interface_fields.h"
#include "discretization/probes.h"

namespace steadyfront
{
namespace
{
/// The integrals over faces that make up the traces.
class FaceSums
{
public:
  FaceSums(const Problem &problem, const InterfaceMesh &mesh, Traces &traces)
      : problem(problem), mesh(mesh), traces(traces), n(problem.equations().n_fields()),
        n_walls(static_cast<Index>(mesh.layout.walls.size())),
        shapes(
            ShapeTable(mesh.basis, GaussRule(mesh.basis.dim, mesh.basis.degree + 1).points).values),
        integrand(3 * n)
  {
    moments.setZero(mesh.n_nodes(), 3 * n + 1);
    functionals.setZero(static_cast<Index>(problem.equations().functionals.size()));
    traces.outflows.setZero(n_walls + 1, n);
    traces.gross_outflows = traces.outflows;
    traces.part_outflows.setZero(static_cast<Index>(problem.parts.size()), n);
  }

  void add(FaceTerms &terms, const Values &solution)
  {
    const Equations &equations = terms.wall < 0 ? problem.parts[terms.part] : problem.equations();
    std::vector<Term> integrands;
    for (const Functional &f : equations.functionals) {
      const bool is_here = terms.wall < 0 ? problem.integrates_over(f, terms.part)
                                          : problem.integrates_over(f, terms.side, terms.wall);
      integrands.push_back(is_here && f.kind == Functional::Kind::integral ? Term(f) : Term());
    }
    TermValues values(integrands, {});
    // An inner wall is seen from the cells on both of its sides.
    const double share =
        terms.wall >= 0 && mesh.layout.walls[terms.wall].kind == Wall::Kind::inner ? 0.5 : 1;
    terms.observe(solution, [&](const FaceTerms::View &view) {
      add_outflows(terms, view);
      if (terms.wall < 0)
        add_moments(view);
      values.evaluate(view.law.variables, equations, mesh.layout.dim);
      functionals += share * view.point.weight * values.values();
    });
  }

  void sum_over_ranks(MPI_Comm comm)
  {
    for (Matrix *matrix :
         {&moments, &traces.outflows, &traces.gross_outflows, &traces.part_outflows})
      reduce_in_place(matrix->data(), matrix->size(), MPI_SUM, comm);
    reduce_in_place(functionals.data(), functionals.size(), MPI_SUM, comm);
  }

  /// Of R, the values, the normal derivatives, and their gaps to the raw ones.
  Matrix moments;
  Values functionals;

private:
  void add_outflows(const FaceTerms &terms, const FaceTerms::View &view)
  {
    const int wall = terms.wall;
    const Index row = wall < 0 ? n_walls : wall, dim = mesh.layout.dim;
    for (Index k = 0; k < view.state.rows(); ++k) {
      const FieldEquation &field = problem.equations().fields[view.law.fields[k]];
      double outflow = view.law.tested(k, 0);
      if (field.role == Role::pressure) {
        const Index first = k - problem.equations().flows[field.side]->n_components;
        outflow = (wall < 0 ? outward_sign(field.side) : 1) *
                  view.point.frame.col(0).head(dim).dot(view.law.traces.col(0).segment(first, dim));
      }
      traces.gross_outflows(row, view.law.fields[k]) += view.point.weight * std::abs(outflow);
      traces.outflows(row, view.law.fields[k]) += view.point.weight * outflow;
      if (wall < 0)
        traces.part_outflows(terms.part, view.law.fields[k]) += view.point.weight * outflow;
    }
  }

  void add_moments(const FaceTerms::View &view)
  {
    integrand.setZero();
    for (Index k = 0; k < view.state.rows(); ++k) {
      const Index field = view.law.fields[k];
      integrand[field] = view.law.traces(k, 0);
      integrand[n + field] = view.law.traces(k, 1);
      integrand[2 * n + field] = std::abs(view.law.traces(k, 1) - view.state(k, 1));
    }
    for (Index i = 0; i < shapes.cols(); ++i) {
      auto row = moments.row(mesh.face_nodes(i, view.face));
      row[0] += view.tests(i, view.q) * view.law.residual;
      row.tail(3 * n) += view.point.weight * shapes(view.q, i) * integrand;
    }
  }

  const Problem &problem;
  const InterfaceMesh &mesh;
  Traces &traces;
  const Index n, n_walls;
  const Matrix shapes;
  Values integrand;
};

double mean_at_contact(const Problem &problem, const Traces &traces, const std::size_t index)
{
  const InterfaceMesh &mesh = traces.surface->mesh;
  const Functional &functional = problem.equations().functionals[index];
  std::vector<TermValues> on_parts;
  on_parts.reserve(problem.parts.size());
  for (const Equations &part : problem.parts)
    on_parts.push_back(TermValues({part.functionals[index]}, {}));
  const GaussRule rule(1, mesh.basis.degree + 1);
  const Values shares =
      mesh.basis.dim == 1
          ? Values::Ones(1)
          : Values(ShapeTable(Basis::get(1, mesh.basis.degree), rule.points).values.transpose() *
                   rule.weights);
  double sum = 0, length = 0;
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges()) {
    const unsigned part = mesh.patch_of(edge.face).part;
    if (!mesh.touches(edge, *mesh.layout.find_boundary(functional.where)) ||
        problem.parts[part].absent_field_in(functional.formula))
      continue;
    TermValues &value = on_parts[part];
    const std::vector<Index> on_edge = mesh.basis.face_nodes(edge.edge);
    const auto point = [&](const Index i) {
      return traces.surface->points.col(mesh.face_points(i, edge.face));
    };
    const double chord =
        mesh.basis.dim == 1 ? 1 : (point(on_edge.back()) - point(on_edge.front())).norm();
    for (Index k = 0; k < shares.size(); ++k) {
      value.evaluate(traces.variables(mesh.face_nodes(on_edge[k], edge.face)), problem.equations(),
                     mesh.layout.dim);
      sum += chord * shares[k] * value.value(0);
    }
    length += chord;
  }
  return sum / length;
}

Values materials_at_nodes(const InterfaceMesh &mesh, const Side side)
{
  Values result = Values::Zero(mesh.n_nodes());
  for (Index face = 0; face < mesh.n_faces(); ++face)
    if (const Patch &patch = mesh.patch_of(face); mesh.layout.is_behind(side, patch))
      result(mesh.face_nodes.col(face))
          .setConstant(mesh.layout.blocks[side][patch.contact[side].block].material);
  return result;
}

/// Of a function on the nodes beside a side.
double median_beside(const Side side, const InterfaceMesh &mesh, const Values &function)
{
  std::vector<double> values;
  for (unsigned part = 0; part < mesh.layout.parts.size(); ++part)
    if (mesh.layout.parts[part].has_side[side])
      values.insert(values.end(), function.begin() + mesh.nodes_of(part).first,
                    function.begin() + mesh.nodes_of(part).end());
  const auto middle = values.begin() + static_cast<Index>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return values.empty() ? 0 : *middle;
}
} // namespace

double volume_of(const Problem &problem, const Traces &traces, const Side side)
{
  if (problem.layout().has(side))
    return traces.volumes[side];
  // The cells miss a far wall's volume by more than a small body has.
  if (const std::optional<double> &core = problem.geometry->core_volume;
      core && side == Side::minus)
    return traces.surface->enclosed_volume() - *core;
  const std::optional<double> &total = problem.geometry->total_volume;
  return total ? *total - traces.volumes.minus - traces.volumes.plus
               : outward_sign(side) * traces.surface->enclosed_volume();
}

double reported_volume(const Problem &problem, const Traces &traces, const Side side)
{
  const bool is_bounded = problem.layout().has(side) || problem.geometry->total_volume ||
                          (side == Side::minus && problem.given.parts.empty());
  return is_bounded ? std::max(volume_of(problem, traces, side), 0.) : 0;
}

std::shared_ptr<const Surface> CoupledSystem::surface() const
{
  return placement.surface
             ? placement.surface
             : std::make_shared<Surface>(dofs.interface, placement.motion->interface_points());
}

Traces CoupledSystem::constraint_traces(Values &solution)
{
  const std::vector<Functional> &functionals = problem.equations().functionals;
  if (std::any_of(functionals.begin(), functionals.end(), [&](const Functional &f) {
        return f.kind != Functional::Kind::idle && !problem.is_over_cells(f);
      }))
    return traces(solution);
  const PhaseTimer timer(Phase::velocity);
  Traces result;
  result.surface = surface();
  result.interface_fields = placement.interface_fields;
  for (const Side side : dofs.layout.sides())
    result.volumes[side] = reduced(bulk[side]->volume, MPI_SUM, distribution().comm);
  evaluate_constraints(solution, Values::Zero(static_cast<Index>(functionals.size())), result);
  return result;
}

Traces CoupledSystem::traces(Values &solution)
{
  const PhaseTimer timer(Phase::velocity);
  const InterfaceMesh &mesh = dofs.interface;
  const Equations &equations = problem.equations();
  const Index n = equations.n_fields();
  MPI_Comm comm = distribution().comm;
  Traces result;
  FaceSums sums(problem, mesh, result);
  distribution().update_ghosts(solution);
  fail_together(comm, [&] {
    for (FaceTerms &terms : faces)
      sums.add(terms, solution);
  });
  sums.sum_over_ranks(comm);

  result.surface = surface();
  // Each rank projects its share of the functions.
  Matrix nodal = Matrix::Zero(mesh.n_nodes(), 2 * n + 1);
  const auto [first, n_own] = own_share_of(nodal.cols(), comm);
  nodal.middleCols(first, n_own) = result.surface->projected(sums.moments.middleCols(first, n_own));
  reduce_in_place(nodal.data(), nodal.size(), MPI_SUM, comm);
  result.moments = sums.moments.col(0);
  result.residual = nodal.col(0);
  result.values = nodal.middleCols(1, n);
  result.normal_derivatives = nodal.rightCols(n);
  result.curvature = placement.curvature;
  result.constants = placement.constants;
  if (equations.uses_gradients_on_faces())
    result.gradients = result.surface->gradients(result.values);
  if (placement.interface_fields.size() > 0) {
    result.interface_fields = placement.interface_fields;
    result.interface_gradients = result.surface->gradients(result.interface_fields);
    result.law_moments = law_moments(solution);
  }
  result.flux_noise.resize(n);
  for (Index f = 0; f < n; ++f)
    result.flux_noise[f] =
        median_beside(equations.fields[f].side, mesh,
                      sums.moments.col(2 * n + 1 + f)
                          .cwiseQuotient(result.surface->node_weights.cwiseAbs().cwiseMax(1e-300))
                          .cwiseAbs());
  result.magnitudes = balanced(magnitudes(solution));
  for (const Side side : dofs.layout.sides()) {
    result.volumes[side] = reduced(bulk[side]->volume, MPI_SUM, comm);
    if (!equations.groups.empty())
      result.materials[side] = materials_at_nodes(mesh, side);
  }
  evaluate_constraints(solution, sums.functionals, result);
  return result;
}

Values CoupledSystem::law_moments(const Values &solution)
{
  const Index n = placement.interface_fields.size();
  Values unused = Values::Zero(solution.size()),
         moments = Values::Zero(dofs.interface.n_nodes() + n);
  fail_together(distribution().comm, [&] {
    for (FaceTerms &terms : faces)
      if (terms.wall < 0)
        terms.assemble(solution, unused, moments, Linearization::none);
  });
  reduce_in_place(moments.data(), moments.size(), MPI_SUM, distribution().comm);
  add_end_fluxes(problem, placement, moments);
  return moments.tail(n);
}

Values CoupledSystem::integrals(const Side side, Values &solution,
                                const std::vector<Term> &integrands)
{
  Values sums = Values::Zero(static_cast<Index>(integrands.size()));
  TermValues values(integrands, {});
  observe_cells(side, solution, [&](const Variables &variables, const double weight) {
    values.evaluate(variables, problem.equations(), dofs.layout.dim, false);
    sums += weight * values.values();
  });
  reduce_in_place(sums.data(), sums.size(), MPI_SUM, distribution().comm);
  return sums;
}

void CoupledSystem::observe_cells(const Side side, Values &solution, const PointObserver &observer)
{
  distribution().update_ghosts(solution);
  fail_together(distribution().comm, [&] { bulk[side]->observe(solution, observer); });
}

void CoupledSystem::observe_faces(const std::function<bool(const FaceTerms &)> &is_chosen,
                                  Values &solution, const PointObserver &observer)
{
  distribution().update_ghosts(solution);
  fail_together(distribution().comm, [&] {
    for (FaceTerms &terms : faces)
      if (is_chosen(terms))
        terms.observe(solution, [&](const FaceTerms::View &view) {
          observer(view.law.variables, view.point.weight);
        });
  });
}

/// `functionals` has the integrals over faces.
void CoupledSystem::evaluate_constraints(Values &solution, Values functionals, Traces &traces)
{
  const Equations &equations = problem.equations();
  for (Index k = 0; k < functionals.size(); ++k) {
    const Functional &functional = equations.functionals[k];
    if (functional.kind == Functional::Kind::at) {
      functionals[k] = mean_at_contact(problem, traces, k);
    } else if (functional.kind == Functional::Kind::volume) {
      functionals[k] =
          volume_of(problem, traces, functional.where == "minus" ? Side::minus : Side::plus);
    } else if (functional.kind == Functional::Kind::value) {
      functionals[k] = value_at_point(*this, solution, functional);
      if (std::isnan(functionals[k]) && !equations.is_measured)
        throw Failure(Status::out_of_range,
                      functional.subject + " is wanted at " +
                          point_text(functional.point.data(), dofs.layout.dim) +
                          ", which is not on the " + functional.where +
                          " side. Move the point, or draw the first guess so that it is.");
    } else if (functional.kind == Functional::Kind::highest) {
      functionals[k] = highest_value(*this, solution, k);
    } else if (problem.is_over_cells(functional)) {
      for (const Side side : both_sides)
        if (const std::optional<Term> integrand = problem.integrand_in(side, functional))
          functionals[k] += dofs.layout.has(side) ? integrals(side, solution, {*integrand})[0]
                                                  : integral_without_mesh(*this, side, *integrand);
    }
  }
  Variables numbers = variables_at(Vec3::Zero(), placement.constants);
  numbers.functionals.assign(functionals.begin(), functionals.end());
  TermValues constraints(equations.constraints, {});
  constraints.evaluate(numbers, equations, dofs.layout.dim);
  traces.constraints = constraints.values();
  traces.functionals = std::move(functionals);
}
} // namespace steadyfront
