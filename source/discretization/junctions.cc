#include "discretization/junctions.h"

#include "base/text.h"
#include "geometry/junction_moves.h"
#include "model/derivatives.h"

namespace steadyfront
{
namespace
{
/// Parts whose normals differ by less than ten degrees continue each other.
constexpr double least_corner_sine = 0.17;

/// How much a part needs to be told where it ends.
enum class Order { no_curvature, curvature, tension };

Order order_of(const Equations &part)
{
  return !part.uses_curvature() ? Order::no_curvature
         : part.surface_tension ? Order::tension
                                : Order::curvature;
}

JunctionRule rule_of(const Problem &problem, const InterfaceMesh &mesh,
                     const InterfaceMesh::Junction &junction)
{
  using Kind = JunctionRule::Kind;
  std::vector<Order> orders;
  orders.reserve(junction.nodes.size());
  for (const Index node : junction.nodes)
    orders.push_back(order_of(problem.parts[mesh.part_of_node(node)]));
  const auto lowest = std::min_element(orders.begin(), orders.end());
  const auto n_lowest = std::count(orders.begin(), orders.end(), *lowest);
  if (junction.is_on_wall)
    return n_lowest == 1 ? JunctionRule{Kind::leader, junction.nodes[lowest - orders.begin()]}
                         : JunctionRule{Kind::unplaced};
  if (*lowest == Order::tension && n_lowest > 2)
    return {Kind::balance};
  const bool is_corner = orders.size() == 2 && n_lowest == 2 && *lowest == Order::no_curvature;
  return {is_corner ? Kind::corner : Kind::unplaced};
}

void check_balance(const Problem &problem, const Surface &surface,
                   const InterfaceMesh::Junction &junction, const std::string &subject)
{
  std::vector<std::string> texts;
  double sum = 0, most = 0, least = INFINITY;
  for (const Index node : junction.nodes) {
    const Term &tension = problem.parts[surface.mesh.part_of_node(node)].surface_tension.value();
    if (depends_on_fields(tension.formula))
      throw InputError(tension.subject +
                       " depends on a field of a side, which the balance at a "
                       "junction cannot see. Let it depend on an interface field.");
    const double value = FormulaProgram({tension.formula})(
        variables_at(surface.position(node), problem.first_guesses()));
    texts.push_back(number(value));
    // These are known only in the end.
    const bool is_open = depends_on_interface_fields(tension.formula) ||
                         depends_on(tension.formula, slot::any_unknown);
    sum += is_open ? INFINITY : value;
    most = is_open ? most : std::max(most, value);
    least = is_open ? least : std::min(least, value);
  }
  if (!(2 * most < sum && least > 0))
    throw InputError(subject + ", where their tensions " + joined(texts) +
                     " cannot balance: one liquid would spread. Make each less than the sum of "
                     "the others.");
}

/// Of a balance: the two nodes whose guides differ most, or one if walls leave no more.
std::vector<Index> best_leaders(const std::vector<Index> &nodes, const Points &guides)
{
  constexpr double least_sine = 1e-4;
  std::vector<Index> leaders = {
      *std::max_element(nodes.begin(), nodes.end(), [&](Index a, Index b) {
        return guides.col(a).norm() < guides.col(b).norm();
      })};
  double best = least_sine;
  for (const Index a : nodes)
    for (const Index b : nodes)
      if (const double sine = guides.col(a).cross(guides.col(b)).norm(); a < b && sine > best) {
        best = sine;
        leaders = {a, b};
      }
  return leaders;
}

/// The combination of the leaders' directions that gives the follower's.
Values in_terms_of_leaders(const Tie &tie, const Points &directions)
{
  return junction_moves(directions(Eigen::all, tie.leaders), tie.leaders.size() == 1).transpose() *
         directions.col(tie.follower);
}

/// The force per area that a unit of the residual at a node stands for. It is not finite if the
/// residual does not hold the curvature.
double force_per_residual(const Problem &problem, const Traces &traces, const Values &velocity,
                          const Index node, std::map<unsigned, FormulaProgram> &known)
{
  const unsigned part = traces.surface->mesh.part_of_node(node);
  if (known.count(part) == 0) {
    const Equations &equations = problem.parts[part];
    const Values own = problem.velocity_on(part, velocity);
    const Index row = place_of_largest(own);
    known.emplace(part, FormulaProgram({own[row] * equations.surface_tension.value().formula /
                                        derivative(equations.interface_conditions[row].formula,
                                                   slot::curvature)}));
  }
  return known.at(part)(traces.variables(node));
}
} // namespace

std::vector<JunctionRule> junction_rules(const Problem &problem, const InterfaceMesh &mesh)
{
  std::vector<JunctionRule> rules;
  if (mesh.junctions.empty())
    return rules;
  for (const InterfaceMesh::Junction &junction : mesh.junctions)
    rules.push_back(rule_of(problem, mesh, junction));
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    for (const Index i : mesh.basis.face_nodes(edge.edge))
      if (const auto *junction = mesh.junction_at(mesh.face_nodes(i, edge.face));
          junction != nullptr && problem.is_pinned(mesh, edge))
        rules[junction - mesh.junctions.data()] = {JunctionRule::Kind::pinned};
  return rules;
}

void check_junctions(const Problem &problem)
{
  if (problem.parts.size() < 2)
    return;
  const InterfaceMesh mesh(problem.layout(), problem.geometry->resolution(2, 0));
  const Surface surface(mesh, problem.geometry->initial_interface(mesh), false);
  const std::vector<JunctionRule> rules = junction_rules(problem, mesh);
  for (std::size_t k = 0; k < rules.size(); ++k) {
    const InterfaceMesh::Junction &junction = mesh.junctions[k];
    std::vector<std::string> names;
    for (const Index node : junction.nodes)
      names.push_back(in_quotes(problem.name_of_part(mesh.part_of_node(node))));
    const std::string &origin =
        problem.given.find_part(problem.parts[mesh.part_of_node(junction.nodes[0])].part)->origin;
    const std::string subject =
                          (origin.empty() ? "" : origin + ": ") + "the parts " + joined(names) +
                          " meet at " +
                          point_text(surface.position(junction.nodes[0]).data(), mesh.layout.dim),
                      unplaced = subject + ", and nothing places that junction. ";
    const Points normals = surface.normals(Eigen::all, junction.nodes);
    if (rules[k].kind == JunctionRule::Kind::balance)
      check_balance(problem, surface, junction, subject);
    else if (rules[k].kind == JunctionRule::Kind::corner && problem.geometry->n_remeshings == 0 &&
             normals.col(0).cross(normals.col(1)).norm() < least_corner_sine)
      throw InputError(unplaced + "They continue each other, so it could slide along them. Draw "
                                  "their corner, or make them one part and switch with ?:.");
    else if (rules[k].kind == JunctionRule::Kind::unplaced)
      throw InputError(unplaced +
                       (junction.is_on_wall
                            ? "On a wall, just one part must be without tension. Pin it there, or "
                              "draw their ends apart."
                            : "It takes three parts that use the curvature and have a Surface "
                              "tension, or two that do not use it."));
  }
}

Ties junction_ties(const Problem &problem, const MeshMotion &motion)
{
  const std::vector<JunctionRule> rules = junction_rules(problem, motion.mesh);
  Ties ties;
  for (std::size_t k = 0; k < rules.size(); ++k) {
    if (rules[k].kind == JunctionRule::Kind::pinned)
      continue;
    const std::vector<Index> &nodes = motion.mesh.junctions[k].nodes;
    const std::vector<Index> leaders = rules[k].kind == JunctionRule::Kind::leader
                                           ? std::vector{rules[k].leader}
                                           : best_leaders(nodes, motion.guides());
    for (const Index node : nodes)
      if (std::count(leaders.begin(), leaders.end(), node) == 0) {
        Tie &tie = ties.emplace_back(Tie{node, leaders, {}, {}});
        tie.weights = in_terms_of_leaders(tie, motion.guides());
        tie.shares.setZero(tie.weights.size());
      }
  }
  return ties;
}

void share_equations(Ties &ties, const Problem &problem, const Traces &traces,
                     const Values &velocity, const Values &rates)
{
  const InterfaceMesh &mesh = traces.surface->mesh;
  std::map<unsigned, FormulaProgram> known;
  const auto force = [&](const Index node) {
    return force_per_residual(problem, traces, velocity, node, known);
  };
  for (Tie &tie : ties) {
    if (rule_of(problem, mesh, *mesh.junction_at(tie.follower)).kind != JunctionRule::Kind::balance)
      continue;
    Values forces(tie.weights.size());
    std::transform(tie.leaders.begin(), tie.leaders.end(), forces.begin(), force);
    const Values turned = in_terms_of_leaders(tie, traces.surface->normals);
    tie.shares = force(tie.follower) * turned.cwiseQuotient(forces);
    if (!tie.shares.allFinite() || !forces.allFinite())
      tie.shares = turned.cwiseProduct(rates(tie.leaders)) / rates[tie.follower];
  }
}
} // namespace steadyfront
