#include "geometry/motion/graph_motion.h"

#include "base/text.h"

#include <steadyfront/error.h>

#include <list>

namespace steadyfront
{
namespace
{
/// One step may cover this share of the gap to the wall ahead.
constexpr double most_of_gap_ahead = 0.6;
/// Fields change on the scale of a side's depth, so a step adds at most this multiple of it.
constexpr double most_of_depth_behind = 1.5;
/// A side that is thinner than this share of both has vanished.
constexpr double least_relative_gap = 1e-6;

Vec3 along_arc(const Vec3 &from, const Vec3 &to, const double fraction)
{
  if (fraction == 0 || fraction == 1)
    return fraction == 0 ? from : to;
  const double angle = 2 * std::asin((to - from).norm() / 2);
  return (std::sin((1 - fraction) * angle) * from + std::sin(fraction * angle) * to).normalized();
}

class GraphMotion : public MeshMotion
{
public:
  GraphMotion(const LayeredGeometry &geometry, const InterfaceMesh &mesh)
      : MeshMotion(mesh), geometry(geometry)
  {
    directions.resize(3, mesh.n_nodes());
    positions.resize(3, mesh.n_points());
    rays.resize(mesh.n_points());
    const Index3 faces = {mesh.resolution.along[0], mesh.resolution.along[1], 1};
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      const std::vector<Ray> own = geometry.rays_of(mesh.face_address(face), faces, mesh.basis);
      for (Index i = 0; i < mesh.basis.size(); ++i)
        rays[mesh.face_points(i, face)] = own[i];
    }
    Values levels(mesh.n_nodes());
    for (Index node = 0; node < mesh.n_nodes(); ++node) {
      directions.col(node) = ray_of(node).direction;
      levels[node] = initial_level(ray_of(node));
    }
    GraphMotion::move_to(levels);
  }

  void move_to(const Values &levels) override
  {
    distances = levels;
    ++n_moves;
    for (Index point = 0; point < mesh.n_points(); ++point)
      positions.col(point) = rays[point].at(levels[mesh.node_of_point[point]]);
  }

  void cell_points(const Side side, const CellAddress &cell, const Resolution &resolution,
                   Points &nodes) const override
  {
    const unsigned dim = mesh.layout.dim;
    const Basis &basis = Basis::get(dim, resolution.degree);
    const Stack &stack = stack_of(cell, resolution);
    const Index n_columns = stack.levels.size();
    nodes.resize(3, basis.size());
    for (Index layer = 0; layer < basis.size(); layer += n_columns) {
      const double up = (cell.index[dim - 1] + basis.nodes(dim - 1, layer)) /
                        resolution.across[side],
                   t = side == Side::minus ? up : 1 - up;
      for (Index column = 0; column < n_columns; ++column) {
        const Ray &ray = stack.rays[column];
        const double wall = ray.walls[side], level = stack.levels[column];
        nodes.col(layer + column) =
            ray.at(geometry.is_graded && wall > 0 ? wall * std::pow(level / wall, t)
                                                  : wall + t * (level - wall));
      }
    }
  }

  void prepare_for_threads(const Resolution &resolution) const override
  {
    const Index3 faces = {resolution.along[0], mesh.layout.dim == 3 ? resolution.along[1] : 1, 1};
    for (unsigned patch = 0; patch < mesh.layout.patches.size(); ++patch)
      for (unsigned k = 0; k < faces[0] * faces[1]; ++k)
        stack_of({patch, unravel(k, faces)}, resolution);
  }

  std::optional<Vec3> along_wall(const Index node, const double level) const override
  {
    const Ray &ray = ray_of(node);
    return level >= ray.walls.minus && level <= ray.walls.plus ? std::optional(ray.at(level))
                                                               : std::nullopt;
  }

  double home(const Index node) const override { return initial_level(ray_of(node)); }

  Vec3 wall_normal(const int wall, Index, const Vec3 &) const override
  {
    return geometry.wall_normals[wall];
  }

  double safe_fraction(const Values &step) override
  {
    double fraction = 1;
    for (Index node = 0; node < step.size(); ++node) {
      const double room = std::min(most_of_gap_ahead * gap(node, step[node] > 0),
                                   most_of_depth_behind * gap(node, step[node] <= 0));
      if (std::abs(step[node]) * fraction > room)
        fraction = room / std::abs(step[node]);
    }
    return fraction;
  }

  std::optional<Values> bent(const Values &step) const override
  {
    Values result(step.size());
    bool has_room = true;
    for (Index node = 0; node < step.size(); ++node) {
      const double share = std::abs(step[node]) / gap(node, step[node] > 0);
      has_room &= share <= most_of_gap_ahead;
      result[node] = step[node] / (1 + share);
      if (std::abs(result[node]) > most_of_depth_behind * gap(node, step[node] <= 0))
        return std::nullopt;
    }
    return has_room ? std::nullopt : std::optional(result);
  }

  std::string collision() const override
  {
    for (const Side side : both_sides)
      for (Index node = 0; node < distances.size(); ++node)
        if (!is_clear_of(side, ray_of(node), distances[node]))
          return "the interface " +
                 (geometry.wall_names[side].empty()
                      ? "shrinks into the centre"
                      : "runs into the wall " + in_quotes(geometry.wall_names[side])) +
                 " at " +
                 point_text(positions.col(mesh.point_of_node[node]).data(), mesh.layout.dim);
    return "";
  }

  std::vector<double> state() const override { return {distances.begin(), distances.end()}; }

  bool restore(const InterfaceMesh &from, const std::vector<double> &state) override
  {
    if (static_cast<Index>(state.size()) != from.n_nodes())
      return false;
    move_to(mesh.interpolate(from, Eigen::Map<const Values>(state.data(), from.n_nodes())));
    return true;
  }

private:
  /// What the cells above one another share: a ray and a level for each column of nodes.
  struct Stack
  {
    std::vector<Ray> rays;
    Values levels;
    std::size_t n_moves = 0;
  };

  const Ray &ray_of(const Index node) const { return rays[mesh.point_of_node[node]]; }

  double gap(const Index node, const bool is_above) const
  {
    return std::abs(ray_of(node).walls[is_above ? Side::plus : Side::minus] - distances[node]);
  }

  static bool is_clear_of(const Side side, const Ray &ray, const double level)
  {
    const double span = ray.walls.plus - ray.walls.minus, wall = ray.walls[side];
    return outward_sign(side) * (level - wall) >
           least_relative_gap * (wall > 0 ? std::min(span, wall) : span);
  }

  double initial_level(const Ray &ray) const
  {
    const Vec3 where = ray.at(geometry.formula_level);
    const auto &[low, high] = ray.walls;
    const double level = geometry.initial.at ? geometry.initial.at(where) : (low + high) / 2;
    if (!is_clear_of(Side::minus, ray, level) || !is_clear_of(Side::plus, ray, level))
      throw InputError(geometry.initial.subject +
                       (std::isfinite(level) ? " lies outside the domain: it is " + number(level)
                                             : " is not finite") +
                       (geometry.formula_level == 0 ? " above " : " in the direction ") +
                       point_text(where.data(), mesh.layout.dim) + ". Keep it strictly between " +
                       number(low) + " and " + number(high) + ".");
    return level;
  }

  const Stack &stack_of(CellAddress face, const Resolution &resolution) const
  {
    const unsigned dim = mesh.layout.dim;
    const Index3 faces = {resolution.along[0], dim == 3 ? resolution.along[1] : 1, 1};
    face.index[dim - 1] = 0;
    std::vector<Stack> &all = stacks[{faces[0], faces[1], resolution.degree}];
    all.resize(mesh.layout.patches.size() * faces[0] * faces[1]);
    Stack &stack = all[face.key(faces)];
    if (stack.n_moves == n_moves)
      return stack;
    stack.n_moves = n_moves;
    const Basis &basis = Basis::get(dim - 1, resolution.degree);
    if (stack.rays.empty())
      stack.rays = geometry.rays_of(face, faces, basis);
    if (resolution.along == mesh.resolution.along && &basis == &mesh.basis) {
      stack.levels = distances(mesh.face_nodes.col(static_cast<Index>(face.key(faces))));
      return stack;
    }
    stack.levels.resize(basis.size());
    for (Index column = 0; column < basis.size(); ++column) {
      const Index own =
          mesh.locate(face.block, face.block_point(basis.nodes.col(column), faces), weights);
      stack.levels[column] = weights.dot(distances(mesh.face_nodes.col(own)));
    }
    return stack;
  }

  const LayeredGeometry &geometry;
  std::vector<Ray> rays;
  std::size_t n_moves = 0;
  /// By the counts of faces and the degree.
  mutable std::map<Index3, std::vector<Stack>> stacks;
  mutable Values weights;
};
} // namespace

std::vector<Ray> LayeredGeometry::rays_of(const CellAddress &face, const Index3 &cells,
                                          const Basis &basis) const
{
  const auto rays_at = [&](const Points &nodes) {
    std::vector<Ray> rays(nodes.cols());
    for (Index i = 0; i < nodes.cols(); ++i)
      rays[i] = ray(face.block, face.block_point(nodes.col(i), cells));
    return rays;
  };
  if (layout.patches.size() == 1)
    return rays_at(basis.nodes);

  // Great circles between the corners follow a sphere far better than the cube's coordinates do.
  const std::vector<Ray> corners = rays_at(Basis::get(2, 1).nodes);
  std::vector<Ray> rays(basis.size(), corners[0]);
  for (Index k = 0; k < basis.size(); ++k) {
    const auto across = [&](const unsigned d) {
      const double s = basis.nodes(d, k);
      return along_arc(along_arc(corners[0].direction, corners[1 + d].direction, s),
                       along_arc(corners[2 - d].direction, corners[3].direction, s),
                       basis.nodes(1 - d, k));
    };
    // Either order alone would break the cube's symmetry, and a drop would drift.
    rays[k].direction = is_lopsided ? across(0) : (across(0) + across(1)).normalized();
  }
  return rays;
}

std::shared_ptr<const Geometry>
LayeredGeometry::with_walls_of(const std::shared_ptr<const Geometry> &other) const
{
  auto moved = std::make_shared<LayeredGeometry>(dynamic_cast<const LayeredGeometry &>(*other));
  moved->unrefined = unrefined;
  moved->is_graded = is_graded;
  moved->is_lopsided = is_lopsided;
  return moved;
}

std::shared_ptr<const Geometry> LayeredGeometry::as_in_format_1() const
{
  if (layout.patches.size() == 1 || is_lopsided)
    return nullptr;
  auto earlier = std::make_shared<LayeredGeometry>(*this);
  earlier->is_lopsided = true;
  earlier->original = shared_from_this();
  return earlier;
}

std::unique_ptr<MeshMotion> LayeredGeometry::start(const InterfaceMesh &mesh,
                                                   const std::vector<bool> &) const
{
  return std::make_unique<GraphMotion>(*this, mesh);
}
} // namespace steadyfront
