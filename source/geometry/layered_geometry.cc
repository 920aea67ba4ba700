#include "base/text.h"
#include "geometry/geometry.h"

#include <steadyfront/error.h>

namespace steadyfront
{
Resolution Geometry::resolution(const unsigned degree, const unsigned refinements) const
{
  Resolution result = unrefined;
  result.degree = degree;
  for (unsigned d = 0; d + 1 < layout.dim; ++d)
    result.along[d] <<= refinements;
  for (const Side side : both_sides)
    result.across[side] <<= refinements;
  return result;
}

namespace
{
/// The line on which a point of the interface moves.
struct Ray
{
  Vec3 foot, direction;

  Vec3 at(const double level) const { return foot + level * direction; }
};

Vec3 along_arc(const Vec3 &from, const Vec3 &to, const double fraction)
{
  if (fraction == 0 || fraction == 1)
    return fraction == 0 ? from : to;
  const double angle = 2 * std::asin((to - from).norm() / 2);
  return (std::sin((1 - fraction) * angle) * from + std::sin(fraction * angle) * to).normalized();
}

/// Layers and shells: the interface is the graph of a level between two walls. Block k of either
/// side lies behind patch k.
class LayeredGeometry : public Geometry
{
public:
  std::unique_ptr<MeshMotion> start(const InterfaceMesh &mesh,
                                    const std::vector<bool> &) const override;

  /// The rays through the nodes of a face, of a mesh with these cell counts and this basis.
  std::vector<Ray> rays_of(const CellAddress &face, const Index3 &cells, const Basis &basis) const;

  std::function<Ray(unsigned patch, const Vec3 &point)> ray;
  PerSide<double> wall_levels;
  PerSide<std::string> wall_names;
  InitialInterface initial;
  /// Formulas for a radius are read on the unit sphere, those for a height on the bottom.
  double formula_level = 0;
};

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
  std::vector<Ray> rays(basis.size());
  for (unsigned i = 0; i <= basis.degree; ++i) {
    const Vec3 first = along_arc(corners[0].direction, corners[1].direction, basis.nodes(0, i)),
               last = along_arc(corners[2].direction, corners[3].direction, basis.nodes(0, i));
    for (Index k = i; k < basis.size(); k += basis.degree + 1)
      rays[k] = {Vec3::Zero(), along_arc(first, last, basis.nodes(1, k))};
  }
  return rays;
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
      const Ray &ray = rays[mesh.point_of_node[node]];
      directions.col(node) = ray.direction;
      levels[node] = initial_level(ray);
    }
    GraphMotion::move_to(levels);
  }

  void move_to(const Values &levels) override
  {
    distances = levels;
    for (Index point = 0; point < mesh.n_points(); ++point)
      positions.col(point) = rays[point].at(levels[mesh.node_of_point[point]]);
  }

  void cell_points(const Side side, const CellAddress &cell, const Resolution &resolution,
                   Points &nodes) const override
  {
    const unsigned dim = mesh.layout.dim;
    const Basis &basis = Basis::get(dim, resolution.degree);
    const Index3 cells = resolution.cells(side, dim);
    const Index n_columns = power(resolution.degree + 1, dim - 1);
    nodes.resize(3, basis.size());
    CellAddress face = cell;
    face.index[dim - 1] = 0;
    const std::vector<Ray> columns =
        geometry.rays_of(face, cells, Basis::get(dim - 1, resolution.degree));
    for (Index column = 0; column < n_columns; ++column) {
      Vec3 foot = cell.block_point(basis.nodes.col(column), cells);
      foot[dim - 1] = 0;
      const Ray &ray = columns[column];
      const double level = level_at(cell.block, foot), wall = geometry.wall_levels[side];
      for (Index i = column; i < basis.size(); i += n_columns) {
        const double t = (cell.index[dim - 1] + basis.nodes(dim - 1, i)) / cells[dim - 1];
        nodes.col(i) = ray.at(wall + (side == Side::minus ? t : 1 - t) * (level - wall));
      }
    }
  }

  double safe_fraction(const Values &step) override
  {
    double fraction = 1;
    for (Index node = 0; node < step.size(); ++node) {
      const double wall = geometry.wall_levels[step[node] > 0 ? Side::plus : Side::minus];
      // Fields change on the scale of a side's depth, also as the side grows.
      const double behind = geometry.wall_levels[step[node] > 0 ? Side::minus : Side::plus];
      const double room = std::min(0.6 * std::abs(wall - distances[node]),
                                   1.5 * std::abs(behind - distances[node]));
      if (std::abs(step[node]) * fraction > room)
        fraction = room / std::abs(step[node]);
    }
    return fraction;
  }

  std::string collision() const override
  {
    for (const Side side : both_sides) {
      Index node = 0;
      const double gap =
          (outward_sign(side) * (distances.array() - geometry.wall_levels[side])).minCoeff(&node);
      if (!(gap > least_gap(side)))
        return "the interface runs into the wall " + in_quotes(geometry.wall_names[side]) + " at " +
               point_text(positions.col(mesh.point_of_node[node]).data(), mesh.layout.dim);
    }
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
  double least_gap(const Side side) const
  {
    const double span = geometry.wall_levels.plus - geometry.wall_levels.minus;
    const double wall = geometry.wall_levels[side];
    return 1e-5 * (wall > 0 ? std::min(span, wall) : span);
  }

  double initial_level(const Ray &ray) const
  {
    const Vec3 where = ray.at(geometry.formula_level);
    const double level = geometry.initial.level(where);
    const auto &[low, high] = geometry.wall_levels;
    if (!(level > low + least_gap(Side::minus) && level < high - least_gap(Side::plus)))
      throw InputError(geometry.initial.subject +
                       (std::isfinite(level) ? " lies outside the domain: it is " + number(level)
                                             : " is not finite") +
                       (geometry.formula_level == 0 ? " above " : " in the direction ") +
                       point_text(where.data(), mesh.layout.dim) + ". Keep it strictly between " +
                       number(low) + " and " + number(high) + ".");
    return level;
  }

  double level_at(const unsigned patch, const Vec3 &point) const
  {
    const Index face = mesh.locate(patch, point, weights);
    double level = 0;
    for (Index i = 0; i < weights.size(); ++i)
      level += weights[i] * distances[mesh.face_nodes(i, face)];
    return level;
  }

  const LayeredGeometry &geometry;
  std::vector<Ray> rays;
  mutable Values weights;
};

std::unique_ptr<MeshMotion> LayeredGeometry::start(const InterfaceMesh &mesh,
                                                   const std::vector<bool> &) const
{
  return std::make_unique<GraphMotion>(*this, mesh);
}

int add_wall(Layout &layout, const std::string &name)
{
  const auto index = static_cast<unsigned>(layout.boundaries.size());
  layout.boundaries.push_back({name, ""});
  layout.walls.push_back({index});
  return static_cast<int>(index);
}

/// Stacks the sides' blocks on each base. `vertex(k, layer)` places base vertex k in layer 0, 1
/// or 2.
void stack_blocks(LayeredGeometry &geometry, const PerSide<bool> &has_side,
                  const std::vector<Block> &bases, const unsigned n_base_vertices,
                  const std::function<Vec3(unsigned, unsigned)> &vertex)
{
  Layout &layout = geometry.layout;
  for (unsigned k = 0; k < 3 * n_base_vertices; ++k)
    layout.vertices.push_back(vertex(k % n_base_vertices, k / n_base_vertices));
  const unsigned n_corners = power(2, layout.dim - 1), bottom = 2 * (layout.dim - 1);
  for (const Side side : both_sides) {
    if (!has_side[side])
      continue;
    const int wall = add_wall(layout, geometry.wall_names[side]);
    const unsigned layer = side == Side::minus ? 0 : 1;
    for (const Block &base : bases) {
      Block block = base;
      for (unsigned corner = 0; corner < 2 * n_corners; ++corner)
        block.vertices[corner] =
            base.vertices[corner % n_corners] + (layer + corner / n_corners) * n_base_vertices;
      block.faces[bottom + layer] = wall;
      block.faces[bottom + 1 - layer] = interface_face;
      layout.blocks[side].push_back(block);
    }
  }
  layout.find_patches();
  geometry.is_layered = true;
}

void stack_boxes(LayeredGeometry &geometry, const PerSide<bool> &has_side, Block base)
{
  const unsigned dim = geometry.layout.dim;
  base.vertices = {0, 1, 2, 3};
  stack_blocks(geometry, has_side, {base}, power(2, dim - 1),
               [dim](const unsigned k, const unsigned layer) {
                 return Vec3(unit_corner(k) + layer * Vec3::Unit(dim - 1));
               });
}

/// The two directions along face `face` of a cube, ordered so that the third points outward.
std::array<unsigned, 2> cube_face_axes(const unsigned face)
{
  return {(face / 2 + 2 - face % 2) % 3, (face / 2 + 1 + face % 2) % 3};
}

void stack_cubed_sphere(LayeredGeometry &geometry, const PerSide<bool> &has_side)
{
  std::vector<Block> bases(6);
  for (unsigned face = 0; face < 6; ++face)
    for (unsigned corner = 0; corner < 4; ++corner)
      bases[face].vertices[corner] = ((face % 2) << (face / 2)) |
                                     ((corner % 2) << cube_face_axes(face)[0]) |
                                     ((corner / 2) << cube_face_axes(face)[1]);
  stack_blocks(geometry, has_side, bases, 8, [](const unsigned k, const unsigned layer) {
    return Vec3((1. + layer) * (2 * unit_corner(k) - Vec3::Ones()));
  });
  geometry.ray = [](const unsigned face, const Vec3 &point) {
    Vec3 direction = Vec3::Constant(face % 2 == 1 ? 1 : -1);
    for (unsigned k = 0; k < 2; ++k)
      direction[cube_face_axes(face)[k]] = std::tan(M_PI_2 * (point[k] - 0.5));
    return Ray{Vec3::Zero(), direction.normalized()};
  };
}
} // namespace

std::shared_ptr<const Geometry> make_layers(const unsigned dim, const PerSide<bool> &has_side,
                                            const Vec3 &extent, const std::array<bool, 2> &periodic,
                                            const Resolution &cells,
                                            const InitialInterface &initial)
{
  auto geometry = std::make_shared<LayeredGeometry>();
  geometry->layout.dim = dim;
  geometry->layout.periodic = periodic;
  geometry->unrefined = cells;
  geometry->size = extent.maxCoeff();
  geometry->wall_levels = {0, extent[dim - 1]};
  geometry->wall_names = {"bottom", "top"};
  geometry->initial = initial;
  geometry->ray = [extent, dim](unsigned, const Vec3 &point) {
    return Ray{point.cwiseProduct(extent), Vec3::Unit(dim - 1)};
  };
  Block base;
  const std::array<const char *, 4> names = {"left", "right", "front", "back"};
  for (unsigned face = 0; face < 2 * (dim - 1); ++face)
    if (!periodic[face / 2])
      base.faces[face] = add_wall(geometry->layout, names[face]);
  stack_boxes(*geometry, has_side, base);
  return geometry;
}

std::shared_ptr<const Geometry> make_shells(const unsigned dim, const PerSide<bool> &has_side,
                                            const PerSide<double> &radii, const Resolution &cells,
                                            const InitialInterface &initial)
{
  auto geometry = std::make_shared<LayeredGeometry>();
  geometry->layout.dim = dim;
  geometry->unrefined = cells;
  geometry->size = 2 * radii.plus;
  geometry->wall_levels = radii;
  geometry->wall_names = {"inner", "outer"};
  geometry->initial = initial;
  geometry->formula_level = 1;
  if (dim == 3) {
    geometry->unrefined.along.fill((cells.along[0] + 3) / 4);
    stack_cubed_sphere(*geometry, has_side);
    return geometry;
  }
  // A periodic strip, wound clockwise so that its cells keep their orientation.
  geometry->layout.periodic[0] = true;
  geometry->ray = [](unsigned, const Vec3 &point) {
    const double angle = point[0] == 1 ? 0 : -2 * M_PI * point[0];
    return Ray{Vec3::Zero(), {std::cos(angle), std::sin(angle), 0}};
  };
  stack_boxes(*geometry, has_side, Block());
  return geometry;
}
} // namespace steadyfront
