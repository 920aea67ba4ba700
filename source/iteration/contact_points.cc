#include "iteration/contact_points.h"

#include "analysis/echelon.h"
#include "model/point_values.h"

#include <numeric>

namespace steadyfront
{
namespace
{
using WallsAtEdge = std::map<std::set<unsigned>, PerSide<std::set<int>>>;

/// The walls with conditions at each end (2D) or edge (3D) of their faces.
WallsAtEdge walls_at_edges(const Problem &problem)
{
  const Layout &layout = problem.layout();
  WallsAtEdge result;
  for (const Side side : layout.sides())
    for (const Block &block : layout.blocks[side])
      for (unsigned face = 0; face < 2 * layout.dim; ++face) {
        const int wall = block.faces[face];
        for (unsigned edge = 0; edge < 2 * (layout.dim - 1) && wall >= 0 &&
                                !problem.wall_conditions[side][wall].empty();
             ++edge) {
          const std::vector<unsigned> vertices = layout.face_vertices(block, face);
          const std::vector<Index> ends = Basis::get(layout.dim - 1, 1).face_nodes(edge);
          result[{vertices[ends.front()], vertices[ends.back()]}][side].insert(wall);
        }
      }
  return result;
}

/// The slopes of conditions by the normal derivatives, the values and the distance along the guide.
class ConditionSlopes
{
public:
  ConditionSlopes(const std::vector<Term> &conditions, const unsigned n_fields) : n(n_fields)
  {
    std::vector<unsigned> fields(n_fields);
    std::iota(fields.begin(), fields.end(), 0);
    std::vector<unsigned> slots = trace_slots(fields);
    slots.insert(slots.end(), {0, 1, 2});
    terms = TermValues(conditions, slots);
  }

  Matrix at(const Variables &variables, const Vec3 &guide)
  {
    terms.try_at(variables);
    Matrix rows(terms.values().size(), 2 * n + 1);
    rows << terms.slopes(0, 2 * n),
        analysis::clean_product(terms.slopes(2 * n, 3),
                                (guide.array().abs() > 1e-9).select(guide, 0.));
    return rows;
  }

private:
  Index n;
  TermValues terms;
};

/// The interface's conditions, then the walls' Dirichlet conditions.
std::vector<Term> conditions_at(const Problem &problem, const PerSide<std::set<int>> &walls)
{
  const auto &own = problem.on_interface.interface_conditions;
  std::vector<Term> terms(own.begin(), own.end());
  std::set<unsigned> fixed;
  for (const Side side : both_sides)
    for (const int wall : walls[side])
      for (const WallCondition &condition : problem.wall_conditions[side][wall])
        if (!depends_on(condition.formula, slot::normal_derivative(condition.field)) &&
            fixed.insert(condition.field).second)
          terms.push_back(condition);
  return terms;
}

/// Whether the rows leave the node's place open, while those of the walls imply the residual's
/// condition or every Dirichlet condition.
bool is_implied(const Matrix &rows, const Values &velocity)
{
  const Index n = velocity.size() - 1, n_implied = rows.rows() - analysis::rank(rows);
  if (n_implied == 0 || rows.rows() - n_implied > analysis::rank(rows.leftCols(2 * n)))
    return false;
  Matrix with_velocity = Matrix::Zero(rows.rows(), rows.cols() + 1);
  with_velocity.leftCols(rows.cols()) = rows;
  with_velocity.topRightCorner(n + 1, 1) = velocity;
  return (analysis::rank(with_velocity) > rows.rows() - n_implied ||
          n_implied == n + 1 - analysis::rank(rows.topLeftCorner(n + 1, n)));
}
} // namespace

ContactPoints::ContactPoints(const Problem &problem, const InterfaceMesh &mesh) : mesh(mesh)
{
  const WallsAtEdge walls = walls_at_edges(problem);
  const Basis &basis = mesh.basis;
  for (Index face = 0; face < mesh.n_faces(); ++face)
    for (unsigned edge = 0; edge < 2 * basis.dim; ++edge) {
      const CellAddress address = mesh.face_address(face);
      if (address.index[edge / 2] != edge % 2 * (mesh.resolution.along[edge / 2] - 1))
        continue;
      const auto &vertices = mesh.layout.patches[address.block].vertices;
      const std::vector<Index> ends = Basis::get(basis.dim, 1).face_nodes(edge);
      const auto found = walls.find({vertices[ends.front()], vertices[ends.back()]});
      for (const Index i : found == walls.end() ? std::vector<Index>() : basis.face_nodes(edge)) {
        Contact &contact = contacts[mesh.face_nodes(i, face)];
        contact.point = mesh.point_of_node[mesh.face_nodes(i, face)];
        for (const Side side : both_sides)
          contact.walls[side].insert(found->second[side].begin(), found->second[side].end());
      }
    }
}

void ContactPoints::update(const Problem &problem, const MeshMotion &motion, const Traces &traces,
                           const Values &velocity)
{
  const unsigned n = problem.equations().n_fields();
  std::map<std::pair<std::set<int>, std::set<int>>, ConditionSlopes> slopes;
  for (auto &[node, contact] : contacts) {
    const auto key = std::pair(contact.walls.minus, contact.walls.plus);
    if (slopes.count(key) == 0)
      slopes.try_emplace(key, conditions_at(problem, contact.walls), n);
    const Variables variables = traces.variables(node);
    contact.is_blind =
        is_implied(slopes.at(key).at(variables, motion.guides().col(node)), velocity);
    if (contact.is_blind && neighbours.empty())
      neighbours = mesh.neighbours();
    if (contact.is_blind && contact.stencil.empty())
      find_stencil(contact, motion.interface_points());
  }
}

void ContactPoints::find_stencil(Contact &contact, const Points &points) const
{
  const auto n_walls = [&](const unsigned point) {
    const auto found = contacts.find(mesh.node_of_point[point]);
    return found == contacts.end()
               ? 0
               : found->second.walls.minus.size() + found->second.walls.plus.size();
  };
  const std::set<unsigned> &around = neighbours[contact.point];
  const unsigned first =
      *std::min_element(around.begin(), around.end(),
                        [&](unsigned a, unsigned b) { return n_walls(a) < n_walls(b); });
  const Vec3 away = points.col(first) - points.col(contact.point);
  const auto alignment = [&](const unsigned point) {
    return (points.col(point) - points.col(first)).normalized().dot(away);
  };
  const unsigned second =
      *std::max_element(neighbours[first].begin(), neighbours[first].end(),
                        [&](unsigned a, unsigned b) { return alignment(a) < alignment(b); });
  contact.stencil = {first, alignment(second) > 0 ? second : first};
}

void ContactPoints::mend_residual(Values &residual) const
{
  // Twice, since a corner's neighbour lies on a wall itself.
  for (int pass = 0; pass < 2; ++pass)
    for (const auto &[node, contact] : contacts)
      if (contact.is_blind)
        residual[node] = residual[mesh.node_of_point[contact.stencil[0]]];
}

Values ContactPoints::continued(const MeshMotion &motion, Values displacement) const
{
  const auto moved = [&](const unsigned point) {
    const unsigned node = mesh.node_of_point[point];
    return Vec3(motion.interface_points().col(point) +
                (displacement[node] - motion.displacement()[node]) * motion.guides().col(node));
  };
  for (int pass = 0; pass < 2; ++pass)
    for (const auto &[node, contact] : contacts) {
      if (!contact.is_blind)
        continue;
      // The line through the two neighbours, in heights along the guide over distances from it.
      const Vec3 guide = motion.guides().col(node);
      std::array<double, 2> heights{}, distances{};
      for (std::size_t k = 0; k < 2; ++k) {
        const Vec3 offset = moved(contact.stencil[k]) - moved(contact.point);
        heights[k] = offset.dot(guide);
        distances[k] = (offset - heights[k] * guide).norm();
      }
      const double slope = distances[1] > 1.1 * distances[0]
                               ? (heights[1] - heights[0]) / (distances[1] - distances[0])
                               : 0;
      // Where the interface turns tangent to the wall, following it fully would feed a zigzag.
      displacement[node] += heights[0] - (slope + std::clamp(slope, -1., 1.)) / 2 * distances[0];
    }
  return displacement;
}
} // namespace steadyfront
