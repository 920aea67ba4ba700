#include "iteration/invariants.h"

#include "analysis/echelon.h"
#include "base/text.h"

namespace steadyfront
{
namespace
{
/// Inflow and outflow that differ by less than this share differ by the discretisation error.
constexpr double flow_balance = 1e-2;
/// A flow rate below this share of the top speed times the interface's size is no flow.
constexpr double no_flow = 1e-6;

double least_flow(const Front &front, const Side side)
{
  return no_flow * front.traces().magnitudes[front.problem().equations().flows[side]->first] *
         front.traces().surface->area();
}

void check_outlet(const Front &front, const std::vector<Side> &sides, const bool with_interface)
{
  const Traces &traces = front.traces();
  const Index n = traces.outflows.rows() - (with_interface ? 0 : 1);
  double net = 0, gross = 0;
  for (const Side side : sides) {
    const unsigned pressure = front.problem().equations().flows[side]->pressure();
    net += traces.outflows.col(pressure).head(n).sum();
    gross += traces.gross_outflows.col(pressure).head(n).sum();
  }
  if (std::abs(net) > std::max(flow_balance * gross, least_flow(front, sides[0])))
    throw InputError(
        front.problem().equations().flows[sides[0]]->origin,
        std::string(net < 0 ? "inflow cannot leave" : "outflow is not replaced") +
            ": the conditions give the normal velocity all round the flow, and a net " +
            number(std::abs(net), 3) + (net < 0 ? " enters" : " leaves") +
            ". Balance them, or leave the normal velocity free on an outlet.");
}

/// Whether a material condition leaves a sealed side's volume open: as the residual, or else
/// because the residual can be met by the pressure's level.
bool leaves_volume_open(const Front &front, const Side side, const unsigned part)
{
  const Equations &equations = front.problem().parts[part];
  const Index residual =
      place_of_largest(front.problem().velocity_on(part, front.velocity().vector));
  if (!depends_on(equations.interface_conditions[residual].formula,
                  slot::value(equations.flows[side]->pressure())))
    return equations.is_material(residual);
  for (std::size_t row = 0; row < equations.interface_conditions.size(); ++row)
    if (equations.is_material(row))
      return true;
  return false;
}

/// The outlets, and the walls on which the interface ends in a stream: moving that end changes the
/// inflow.
std::vector<bool> open_walls(const Front &front, const Side side)
{
  std::vector<bool> is_open = front.fixed().coupled_system().outlets(side);
  const unsigned pressure = front.problem().equations().flows[side]->pressure();
  for (const InterfaceMesh::ContactEdge &edge : front.motion().mesh.contact_edges())
    if (const int wall = edge.walls[side];
        wall >= 0 && front.traces().gross_outflows(wall, pressure) > least_flow(front, side))
      is_open[wall] = true;
  return is_open;
}

/// The first guess counts as the final mesh has it, so that all meshes aim at the same. Round walls
/// count as this mesh has them, since it may miss their volume by more than a small body has.
double initial_volume(const Front &front, const Side side)
{
  const Problem &problem = front.problem();
  const Geometry &first =
      problem.geometry->original ? *problem.geometry->original : *problem.geometry;
  const auto volume_at = [&](Resolution resolution) {
    const InterfaceMesh mesh(first.layout, resolution);
    if (first.is_layered)
      resolution.across = {1, 1};
    return side_volume(*first.start(mesh, problem.has_conditions), side, resolution);
  };
  const auto enclosed_at = [&](const Resolution &resolution) {
    const InterfaceMesh mesh(first.layout, resolution);
    return outward_sign(side) * Surface(mesh, first.initial_interface(mesh)).enclosed_volume();
  };
  const Resolution &own = front.motion().mesh.resolution,
                   finest = first.resolution(front.settings().degree, front.settings().refinements);
  if (!first.is_layered)
    return volume_at(own);
  return first.core_volume ? volume_at(own) + enclosed_at(finest) - enclosed_at(own)
                           : volume_at(finest);
}

/// As the first guess has them. Once bodies have merged or split, as this mesh was made.
Values initial_volumes(const Front &front, const Bodies &bodies)
{
  const auto sizes_on = [&](const Geometry &geometry, const Bodies &which) {
    const InterfaceMesh mesh(geometry.layout, front.motion().mesh.resolution);
    return which.sizes(*geometry.start(mesh, front.problem().has_conditions));
  };
  const auto all_sizes_on = [&](const Geometry &geometry) {
    return sizes_on(geometry, Bodies(geometry.layout, bodies.side,
                                     std::vector<bool>(geometry.layout.walls.size())));
  };
  const Geometry &now = *front.problem().geometry;
  Bodies::Sizes own = sizes_on(now, bodies);
  if (now.original)
    if (const Bodies::Sizes first = all_sizes_on(*now.original);
        first.volumes.size() == all_sizes_on(now).volumes.size())
      for (Index body = 0; body < bodies.count; ++body)
        own.volumes[body] = first.volume_near(own.centres.col(body));
  return own.volumes;
}

std::optional<Bodies> sealed_bodies(const Front &front, const Side side)
{
  if (!front.problem().equations().flows[side])
    return std::nullopt;
  std::set<unsigned> open_parts;
  for (unsigned part = 0; part < front.problem().parts.size(); ++part)
    if (!leaves_volume_open(front, side, part))
      open_parts.insert(part);
  if (open_parts.size() == front.problem().parts.size())
    return std::nullopt;
  const Bodies bodies(front.problem().layout(), side, open_walls(front, side), open_parts);
  return bodies.count > 0 ? std::optional(bodies) : std::nullopt;
}

Values kept_volumes(const Front &front, const Bodies &bodies)
{
  if (bodies.is_the_side())
    return Values::Constant(1, initial_volume(front, bodies.side));
  const Values volumes = initial_volumes(front, bodies);
  return bodies.fill_the_side
             ? Values(volumes * (initial_volume(front, bodies.side) / volumes.sum()))
             : volumes;
}
} // namespace

Invariants::Invariants(const Front &front) : front(front)
{
  if (front.own_solver() != nullptr)
    return; // Only formulas show what is conserved.
  find_sealed_bodies();
  totals = conserved_totals(front.problem(), front.traces());
  const Values initial = initial_totals(front, totals);
  for (Index k = 0; k < initial.size(); ++k) {
    const Matrix &weights = totals[k].weights;
    amounts.push_back({std::nullopt, k, initial[k], Values::Zero(weights.rows() + weights.size())});
    amounts.back().shape.tail(weights.size()) = weights.reshaped();
  }
  set_equations();
  free_motions = free_motions_of(front);
}

void Invariants::find_sealed_bodies()
{
  for (const std::vector<Side> &sides : front.fixed().coupled_system().floating_pressures())
    check_outlet(front, sides, sides.size() == 1);
  std::vector<Side> sides;
  for (const Side side : both_sides)
    if ((sealed[side] = sealed_bodies(front, side)))
      sides.push_back(side);
  if (sides.empty())
    return;
  if (sides.size() == 2 && sealed.plus.value().count > sealed.minus.value().count)
    std::swap(sides[0], sides[1]);
  if (sealed[sides[0]].value().fill_the_side)
    check_outlet(front, {sides[0]}, false);

  // An outline that is a sum or a difference of those before it adds nothing.
  const InterfaceMesh &mesh = front.motion().mesh;
  Matrix outlines(mesh.n_nodes(), 0);
  for (const Side side : sides) {
    const Bodies &bodies = sealed[side].value();
    const Index first = outlines.cols();
    outlines.conservativeResize(Eigen::NoChange, first + bodies.count);
    outlines.rightCols(bodies.count) = bodies.on_interface(mesh);
    const std::vector<Index> independent =
        analysis::echelon(outlines, analysis::first_columns(outlines.cols())).pivots;
    if (independent.empty() || independent.back() < first)
      continue;
    const Values volumes = kept_volumes(front, bodies);
    for (const Index column : independent)
      if (column >= first) {
        amounts.push_back({side, column - first, volumes[column - first],
                           Values::Zero(mesh.n_nodes() + front.state().interface_fields.size())});
        amounts.back().shape.head(mesh.n_nodes()) = outlines.col(column);
      }
  }
}

std::vector<Index> Invariants::measured_by(const Functional &functional) const
{
  const Layout &layout = front.problem().layout();
  const InterfaceMesh &mesh = front.motion().mesh;
  const auto measures = [&](const Amount &amount) {
    if (amount.side) {
      const auto region = layout.regions.find(functional.where);
      return constant_value(functional.formula) &&
             (region == layout.regions.end() ? functional.where == name_of(*amount.side)
                                             : sealed[*amount.side].value().is_in_group(
                                                   layout, amount.number, region->second));
    }
    const Matrix &weights = totals[amount.number].weights;
    for (unsigned part = 0; part < layout.parts.size(); ++part)
      for (unsigned k = 0; k < weights.cols(); ++k)
        if (functional.kind == Functional::Kind::integral &&
            front.problem().integrates_over(functional, part) &&
            depends_on_field(functional.formula, max_fields + k) &&
            !weights.col(k).segment(mesh.nodes_of(part).first, mesh.nodes_of(part).size).isZero(0))
          return true;
    return false;
  };
  std::vector<Index> result;
  for (std::size_t k = 0; k < amounts.size(); ++k)
    if (measures(amounts[k]))
      result.push_back(static_cast<Index>(k));
  return result;
}

std::vector<std::vector<Index>> Invariants::given_sums() const
{
  const Equations &equations = front.problem().equations();
  std::vector<std::vector<Index>> candidates;
  for (const Term &constraint : equations.constraints) {
    std::set<Index> named;
    for (std::size_t k = 0; k < equations.functionals.size(); ++k)
      if (depends_on_functional(constraint.formula, k))
        for (const Index amount : measured_by(equations.functionals[k]))
          named.insert(amount);
    candidates.emplace_back(named.begin(), named.end());
  }
  // One that names a single body goes before one that names its whole side.
  std::stable_sort(candidates.begin(), candidates.end(),
                   [](const auto &a, const auto &b) { return a.size() < b.size(); });
  // A constraint on something else, such as a height, stands for the first side's volume.
  for (std::size_t k = 0; k < amounts.size(); ++k) {
    if (k == 0 || amounts[k].side != amounts[k - 1].side)
      candidates.emplace_back();
    candidates.back().push_back(static_cast<Index>(k));
  }

  std::vector<std::vector<Index>> sums;
  std::set<Index> taken;
  const std::size_t n_wanted = equations.constraints.size() - equations.unknowns.size();
  for (const std::vector<Index> &candidate : candidates) {
    std::vector<Index> sum;
    for (const Index amount : candidate)
      if (sums.size() < n_wanted && taken.insert(amount).second)
        sum.push_back(amount);
    if (!sum.empty())
      sums.push_back(sum);
  }
  if (sums.size() < n_wanted)
    throw InputError(equations.constraints.back().subject +
                     " is too many: the conditions conserve no " +
                     (amounts.empty() ? "" : "further ") +
                     (equations.interface_fields.empty() ? "volume" : "volume or total") +
                     ", so each constraint needs one of Model/Unknown constants.");
  return sums;
}

void Invariants::set_equations()
{
  const auto n = static_cast<Index>(amounts.size());
  const std::vector<std::vector<Index>> sums = given_sums();
  rows.setZero(n - static_cast<Index>(sums.size()), n);
  goals.setZero(rows.rows());
  Index row = 0;
  for (const std::vector<Index> &sum : sums) {
    double whole = 0;
    for (const Index k : sum) {
      whole += amounts[k].initial;
      amounts[k].is_kept = false;
    }
    // The last has what the others leave.
    for (std::size_t j = 0; j + 1 < sum.size(); ++j, ++row) {
      rows(row, sum).setConstant(whole != 0 ? -amounts[sum[j]].initial / whole
                                            : -1. / static_cast<double>(sum.size()));
      rows(row, sum[j]) += 1;
    }
  }
  for (Index k = 0; k < n; ++k) {
    if (!amounts[k].is_kept)
      continue;
    if (!amounts[k].side && totals[amounts[k].number].is_shared)
      throw InputError(
          front.problem()
              .given
              .interface_fields[place_of_largest(
                  totals[amounts[k].number].weights.colwise().norm())]
              .source.subject +
          " trades with a field that no wall feeds, so their joint total is open. Give it in "
          "Model/Constraints, as in integral(G, interface) + integral(c, minus) = 1.");
    rows(row, k) = 1;
    goals[row++] = amounts[k].initial;
  }
}

Values Invariants::measure(const Traces &traces) const
{
  PerSide<Values> volumes;
  Values result(amounts.size());
  for (Index k = 0; k < result.size(); ++k) {
    const Amount &amount = amounts[k];
    if (!amount.side) {
      result[k] = totals[amount.number].of(*traces.surface, traces.interface_fields);
      continue;
    }
    const Side side = *amount.side;
    if (const Bodies &bodies = sealed[side].value(); volumes[side].size() == 0)
      volumes[side] = bodies.is_the_side() ? Values::Constant(1, traces.volumes[side])
                                           : bodies.sizes(front.motion()).volumes;
    result[k] = volumes[side][amount.number];
  }
  return result;
}

bool Invariants::keeps_any() const
{
  return std::any_of(amounts.begin(), amounts.end(),
                     [](const Amount &amount) { return amount.is_kept; });
}
} // namespace steadyfront
