#include "iteration/conserved_totals.h"

#include "analysis/echelon.h"
#include "discretization/interface_fields.h"
#include "model/written_out.h"

#include <random>

namespace steadyfront
{
namespace
{
/// The sides' fields that nothing feeds or drains but the interface.
std::vector<unsigned> sealed_fields(const Problem &problem)
{
  const Equations &equations = problem.equations();
  std::vector<unsigned> fields;
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (equations.fields[f].role == Role::scalar && is_zero(equations.fields[f].source.formula) &&
        std::none_of(equations.wall_conditions.begin(), equations.wall_conditions.end(),
                     [f](const WallCondition &condition) { return condition.field == f; }))
      fields.push_back(f);
  return fields;
}

/// The conditions of all parts, the sealed fields' fluxes and the interface's sources, as one part
/// has them.
std::vector<Term> balance_terms(const Problem &problem, const unsigned part,
                                const std::vector<unsigned> &sealed)
{
  // What a condition makes of a value must not hide that it is that condition.
  const Equations equations =
      written_out(problem.given.on_part(problem.parts[part].part, problem.parts[part].is_beside),
                  problem.layout().dim, problem.layout().is_axisymmetric);
  std::vector<Term> terms(problem.rows_of(problem.parts.size() - 1).end());
  std::copy(equations.interface_conditions.begin(), equations.interface_conditions.end(),
            terms.begin() + problem.rows_of(part).first);
  for (const unsigned f : sealed)
    terms.push_back({equations.is_beside[equations.fields[f].side]
                         ? without_stand_ins(flux_of(equations, f), equations)
                         : 0.,
                     ""});
  const std::vector<Term> laws = equations.interface_laws();
  for (std::size_t k = 3; k < laws.size(); k += 4)
    terms.push_back(laws[k]);
  return terms;
}

/// Those terms (columns) at every node, for arbitrary fields. What cancels there cancels always.
Matrix sampled_terms(const Problem &problem, const Traces &traces,
                     const std::vector<unsigned> &sealed)
{
  constexpr Index least_samples = 100;
  const InterfaceMesh &mesh = traces.surface->mesh;
  std::minstd_rand random; // NOLINT(cert-msc32-c,cert-msc51-cpp): all ranks must agree.
  const auto near_one = [&] { return std::exp2(static_cast<double>(random() % 4001) / 1000 - 2); };
  std::vector<Values> rows;
  for (unsigned part = 0; part < problem.parts.size(); ++part) {
    TermValues terms(balance_terms(problem, part, sealed), {});
    const InterfaceMesh::Range nodes = mesh.nodes_of(part);
    for (Index k = 0; k < std::max(nodes.size, least_samples); ++k) {
      Variables variables = traces.variables(nodes.first + k % nodes.size);
      for (const unsigned f : problem.given.all_fields()) {
        const double size = f < max_fields ? traces.magnitudes[f]
                                           : largest(traces.interface_fields.col(f - max_fields));
        variables[slot::value(f)] = (size > 0 ? size : 1) * near_one();
        for (unsigned place = slot::normal_derivative(f); place < slot::value(f + 1); ++place)
          variables[place] = (size > 0 ? size : 1) / problem.geometry->size * near_one();
      }
      variables[slot::curvature] += near_one() / problem.geometry->size;
      for (double &constant : variables.unknowns)
        constant = (constant == 0 ? 1 : constant) * near_one();
      terms.try_at(variables);
      for (double &value : rows.emplace_back(terms.values()))
        value = std::isfinite(value) ? value : near_one();
    }
  }
  Matrix samples(rows.size(), rows[0].size());
  for (Index k = 0; k < samples.rows(); ++k)
    samples.row(k) = rows[k];
  return samples;
}

/// Splits a sum of fields into the pieces of the interface that no end lets it leave.
std::vector<Matrix> sealed_pieces(const Problem &problem, const InterfaceMesh &mesh,
                                  const Values &factors, const bool is_one_piece)
{
  Matrix weights = Matrix::Zero(mesh.n_nodes(), factors.size());
  for (Index k = 0; k < factors.size(); ++k)
    for (Index node = 0; node < mesh.n_nodes(); ++node)
      weights(node, k) = lives_at(problem, mesh, k, node) ? factors[k] : 0;
  Partition pieces(mesh.n_nodes());
  for (const auto nodes : mesh.face_nodes.colwise())
    for (const unsigned node : nodes)
      pieces.join(node, is_one_piece ? 0 : nodes[0]);
  for (const Tie &tie : interface_field_ties(problem, mesh))
    if (factors[tie.follower / mesh.n_nodes() - 1] != 0)
      pieces.join(tie.follower % mesh.n_nodes(), tie.leaders[0] % mesh.n_nodes());

  std::set<unsigned> open;
  for (const WallCondition &condition : problem.given.end_conditions)
    if (!is_zero(substituted(condition.formula, slot::flux(condition.field), 0.)))
      for (const InterfaceMesh::ContactEdge &edge : ends_with(condition, problem, mesh))
        if (factors[condition.field - max_fields] != 0)
          open.insert(pieces.group(mesh.face_nodes(0, edge.face)));

  std::map<unsigned, std::size_t> numbers;
  std::vector<Matrix> result;
  for (Index node = 0; node < mesh.n_nodes(); ++node)
    if (const unsigned piece = pieces.group(node);
        open.count(piece) == 0 && !weights.row(node).isZero(0)) {
      if (numbers.try_emplace(piece, result.size()).second)
        result.emplace_back(Matrix::Zero(weights.rows(), weights.cols()));
      result[numbers[piece]].row(node) = weights.row(node);
    }
  return result;
}

Vec3 centre_of(const ConservedTotal &total, const Surface &surface)
{
  const Values weights =
      total.weights.cwiseAbs().rowwise().sum().cwiseProduct(surface.node_weights);
  return surface.points(Eigen::all, surface.mesh.point_of_node) * weights / weights.sum();
}
} // namespace

std::vector<ConservedTotal> conserved_totals(const Problem &problem, const Traces &traces)
{
  const Index m = traces.interface_fields.cols();
  if (m == 0)
    return {};
  const std::vector<unsigned> sealed = sealed_fields(problem);
  const Matrix samples = sampled_terms(problem, traces, sealed);
  const analysis::Echelon form =
      analysis::echelon(samples, analysis::first_columns(samples.cols()));
  const Index first_source = samples.cols() - m,
              first_flux = first_source - static_cast<Index>(sealed.size());
  std::vector<ConservedTotal> totals;
  for (Index column = first_source; column < samples.cols(); ++column) {
    if (std::count(form.pivots.begin(), form.pivots.end(), column) > 0)
      continue;
    Values factors = Values::Unit(m, column - first_source);
    bool is_shared = false;
    for (Index row = 0; row < static_cast<Index>(form.pivots.size()); ++row)
      if (const Index pivot = form.pivots[row]; pivot >= first_source)
        factors[pivot - first_source] = -form.matrix(row, column);
      else
        is_shared |= pivot >= first_flux && form.matrix(row, column) != 0;
    for (const Matrix &weights : sealed_pieces(problem, traces.surface->mesh, factors, is_shared))
      totals.push_back({weights, is_shared, factors});
  }
  return totals;
}

Values initial_totals(const Front &front, const std::vector<ConservedTotal> &totals)
{
  Values result(totals.size());
  if (totals.empty())
    return result;
  const Problem &now = front.problem();
  const Problem first = now.geometry->original ? Problem(now.given, now.geometry->original) : now;
  const InterfaceMesh mesh(first.layout(), front.motion().mesh.resolution);
  const std::unique_ptr<MeshMotion> motion = first.geometry->start(mesh, first.has_conditions);
  motion->move_to(motion->displacement());
  const Surface drawn(mesh, motion->interface_points()), &surface = *front.traces().surface;
  const Matrix fields = initial_interface_fields(first, *motion, first.first_guesses());

  for (Index k = 0; k < result.size(); ++k) {
    if (!now.geometry->original) {
      result[k] = totals[k].of(drawn, fields);
      continue;
    }
    // Of the same sum of fields: what each piece had, and how many there are now.
    const Values &factors = totals[k].factors;
    double sum = 0, nearest = INFINITY, present = 0;
    int n_lost = 0;
    for (const Matrix &weights : sealed_pieces(first, mesh, factors, totals[k].is_shared)) {
      const ConservedTotal piece{weights};
      const double distance = (centre_of(piece, drawn) - centre_of(totals[k], surface)).norm();
      result[k] = distance < nearest ? piece.of(drawn, fields) : result[k];
      nearest = std::min(nearest, distance);
      sum += piece.of(drawn, fields);
      ++n_lost;
    }
    for (const ConservedTotal &other : totals)
      if (other.factors == factors) {
        present += other.of(surface, front.state().interface_fields);
        --n_lost;
      }
    if (n_lost != 0) // Pieces have merged or split.
      result[k] = totals[k].of(surface, front.state().interface_fields) * sum / present;
  }
  return result;
}
} // namespace steadyfront
