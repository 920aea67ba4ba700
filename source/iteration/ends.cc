#include "iteration/ends.h"

#include "analysis/echelon.h"
#include "base/text.h"
#include "discretization/junctions.h"

#include <numeric>

namespace steadyfront
{
namespace
{
/// Conditions agree if they differ by less than this share of their terms.
constexpr double agreement = 1e-9;
/// The search along a wall starts at this share of a cell, and widens by this factor.
constexpr double first_stride = 1e-4, stride_growth = 1.25;

using Walls = PerSide<std::set<int>>;

/// By how much the data on a wall miss what the interface's conditions leave for them.
struct Clash
{
  Side side;
  /// The combination of the conditions that the fields drop out of.
  Values weights;
  double tolerance;
};

/// The conditions that meet at ends on one set of walls.
class Meeting
{
public:
  Meeting(const Problem &problem, const unsigned part, const Walls &walls)
      : equations(problem.parts[part]), fields(equations.n_fields())
  {
    std::iota(fields.begin(), fields.end(), 0);
    // A condition with the normal in it says something about the slope, not the place.
    std::vector<Term> terms;
    for (const Term &term : equations.interface_conditions)
      if (!depends_on_normal(term.formula) && !depends_on_gradients(term.formula))
        terms.push_back(term);
    n_own = static_cast<Index>(terms.size());
    std::map<unsigned, int> wall_of_field;
    for (const Side side : both_sides)
      for (const int wall : walls[side])
        for (const WallCondition &c : problem.wall_conditions[side][wall])
          if (equations.is_beside[side] && c.gives_values() && !depends_on_normal(c.formula) &&
              wall_of_field.try_emplace(c.field, wall).first->second == wall) {
            terms.push_back(c);
            sides.push_back(side);
          }
    conditions = TermValues(terms, trace_slots(fields));
  }

  /// Those that are not zero all along the wall near this node.
  std::vector<Clash> clashes_at(const Traces &traces, const Index node, const Vec3 &nudge)
  {
    const Index n = equations.n_fields(), m = conditions.values().size();
    variables = traces.variables(node);
    if (m == n_own || !conditions.try_at(variables))
      return {};
    Matrix rows(m, 2 * n + m);
    rows << conditions.slopes(0, 2 * n), Matrix::Identity(m, m);
    const analysis::Echelon form = analysis::echelon(rows, analysis::first_columns(2 * n));
    std::vector<Index> wall_rows(m - n_own);
    std::iota(wall_rows.begin(), wall_rows.end(), n_own);
    const analysis::Echelon null = analysis::echelon(
        form.matrix.bottomRightCorner(m - static_cast<Index>(form.pivots.size()), m), wall_rows);

    std::vector<Clash> result;
    const Vec3 place = traces.surface->position(node);
    for (Index k = 0; k < static_cast<Index>(null.pivots.size()); ++k) {
      const Index row = null.pivots[k];
      const Values weights = null.matrix.row(k) / rows.row(row).segment(n, n).sum();
      const Clash clash{
          sides[row - n_own], weights,
          agreement * weights.cwiseAbs().dot(rows.middleCols(n, n).cwiseAbs() * traces.magnitudes)};
      if (std::abs(size(clash, place + nudge)) + std::abs(size(clash, place - nudge)) > 0 &&
          (size(clash, place) != 0 || size(clash, place + nudge) * size(clash, place - nudge) < 0))
        result.push_back(clash);
    }
    return result;
  }

  /// Zero within its tolerance, or with `exactly` only where it is zero.
  double size(const Clash &clash, const Vec3 &place, const bool exactly = false)
  {
    Vec3::Map(&variables[slot::position]) = place;
    const double value =
        conditions.try_at(variables) ? clash.weights.dot(conditions.values()) : NAN;
    return exactly || std::abs(value) > clash.tolerance ? value : 0;
  }

private:
  const Equations &equations;
  std::vector<unsigned> fields;
  TermValues conditions;
  Index n_own = 0;
  /// Of each wall's condition.
  std::vector<Side> sides;
  Variables variables{};
};

/// The nearest displacement at which a clash changes sign or ends.
std::optional<double> root(Meeting &meeting, const Clash &clash, const MeshMotion &motion,
                           const Index node, const double cell, const double reach)
{
  const double start = motion.displacement()[node];
  const auto size_at = [&](const double displacement, const bool exactly) {
    const std::optional<Vec3> place = motion.along_wall(node, displacement);
    return place ? meeting.size(clash, *place, exactly) : NAN;
  };
  const double here = size_at(start, true);
  if (here == 0)
    return start;
  std::array<double, 2> reached = {start, start};
  for (double stride = first_stride * cell; stride < reach; stride *= stride_growth)
    for (std::size_t way = 0; way < 2; ++way) {
      double inside = reached[way], outside = start + (way == 0 ? stride : -stride),
             there = size_at(outside, false);
      if (there * here > 0) {
        reached[way] = outside;
      } else if (!std::isnan(inside)) {
        for (int halving = 0; halving < 60; ++halving) {
          const double middle = (inside + outside) / 2, value = size_at(middle, true);
          (value * here > 0 ? inside : outside) = middle;
          there = value * here > 0 ? there : value;
        }
        if (!std::isnan(there))
          return outside;
        reached[way] = NAN; // The wall ends first.
      }
    }
  return std::nullopt;
}

struct End
{
  Walls walls;
  bool is_pinned = false;
};

std::map<Index, End> ends_of(const Problem &problem, const InterfaceMesh &mesh)
{
  std::map<Index, End> ends;
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    for (const Index i : mesh.basis.face_nodes(edge.edge)) {
      End &end = ends[mesh.face_nodes(i, edge.face)];
      end.is_pinned |= problem.is_pinned(mesh, edge);
      for (const Side side : both_sides)
        if (edge.walls[side] >= 0)
          end.walls[side].insert(edge.walls[side]);
    }
  const std::vector<JunctionRule> rules = junction_rules(problem, mesh);
  for (std::size_t k = 0; k < rules.size(); ++k)
    for (const Index node : mesh.junctions[k].nodes)
      if (rules[k].kind == JunctionRule::Kind::pinned)
        ends[node].is_pinned = true;
      else if (rules[k].kind == JunctionRule::Kind::leader && node != rules[k].leader)
        ends.erase(node);
  return ends;
}
} // namespace

Ends::Ends(const Problem &problem, const MeshMotion &motion, const Traces &traces)
{
  std::map<std::tuple<unsigned, std::set<int>, std::set<int>>, Meeting> meetings;
  const double reach = 2 * problem.geometry->size;
  for (const auto &[node, end] : ends_of(problem, motion.mesh)) {
    const Vec3 guide = motion.guides().col(node);
    const unsigned part = motion.mesh.part_of_node(node);
    if (end.is_pinned || guide.isZero(0))
      targets[node] = motion.home(node);
    if (targets.count(node) > 0 ||
        problem.parts[part].uses_curvature()) // Then the angle places it.
      continue;

    Meeting &meeting =
        meetings.try_emplace({part, end.walls.minus, end.walls.plus}, problem, part, end.walls)
            .first->second;
    const double cell = traces.surface->face_sizes[node], here = motion.displacement()[node];
    const std::vector<Clash> clashes =
        meeting.clashes_at(traces, node, first_stride * cell * guide);
    std::vector<double> roots;
    PerSide<double> signs;
    for (const Clash &clash : clashes) {
      signs[clash.side] = meeting.size(clash, traces.surface->position(node));
      if (const auto found = root(meeting, clash, motion, node, cell, reach))
        roots.push_back(*found);
    }
    const bool is_one_wall = end.walls.minus == end.walls.plus;
    const auto [lowest, highest] = std::minmax_element(roots.begin(), roots.end());
    if (!roots.empty() && roots.size() == clashes.size() &&
        (is_one_wall || *highest - *lowest < first_stride * cell)) {
      targets[node] = (*lowest + *highest) / 2;
    } else if (signs.minus * signs.plus < 0) {
      targets[node] = here;
      if (is_one_wall && warnings.empty())
        warnings.push_back(
            "the wall's data jump across the interface's value wherever the end at " +
            point_text(traces.surface->position(node).data(), problem.layout().dim) +
            " stands, so it stays where the first guess has it.");
    } else if (!roots.empty()) {
      targets[node] = std::abs(*lowest - here) < std::abs(*highest - here) ? *lowest : *highest;
    } else if (!clashes.empty()) {
      stranded = traces.surface->position(node);
    }
  }
}
} // namespace steadyfront
