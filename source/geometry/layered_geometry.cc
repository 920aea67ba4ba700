#include "base/text.h"
#include "geometry/motion/graph_motion.h"

#include <steadyfront/error.h>

namespace steadyfront
{
std::shared_ptr<const Geometry> Geometry::from_record(const std::vector<double> &, unsigned) const
{
  throw InputError("the checkpoint's mesh does not fit this geometry. Start without it.");
}

Resolution Geometry::resolution(const unsigned degree, const unsigned refinements) const
{
  Resolution result = unrefined;
  result.degree = degree;
  for (unsigned k = 0; k < refinements; ++k)
    result = result.refined(layout.dim);
  return result;
}

namespace
{
int add_wall(LayeredGeometry &geometry, const std::string &name, const Vec3 &normal = Vec3::Zero(),
             const Wall::Kind kind = Wall::Kind::outer)
{
  Layout &layout = geometry.layout;
  layout.walls.push_back({{static_cast<unsigned>(layout.boundaries.size())}, kind});
  layout.boundaries.push_back({name, ""});
  geometry.wall_normals.push_back(normal);
  return static_cast<int>(layout.walls.size() - 1);
}

std::shared_ptr<LayeredGeometry> empty_geometry(const Layering &layering)
{
  auto geometry = std::make_shared<LayeredGeometry>();
  geometry->layout.dim = layering.dim;
  geometry->layout.is_axisymmetric = layering.is_axisymmetric;
  geometry->unrefined = layering.cells;
  geometry->initial = layering.initial;
  geometry->is_layered = true;
  return geometry;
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
    // At the centre of a disc or a ball, the faces have no area and need no condition.
    const int wall = geometry.wall_names[side].empty()
                         ? inner_face
                         : add_wall(geometry, geometry.wall_names[side]);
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
  for (const Side side : layout.sides())
    for (unsigned d = 0; d < 2; ++d)
      if (layout.periodic[d])
        layout.seams.push_back(
            {side, layout.contact_on(0, 2 * d + 1), layout.contact_on(0, 2 * d)});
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

void stack_cubed_sphere(LayeredGeometry &geometry, const PerSide<bool> &has_side,
                        const PerSide<double> &radii)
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
  geometry.ray = [radii](const unsigned face, const Vec3 &point) {
    Vec3 direction = Vec3::Constant(face % 2 == 1 ? 1 : -1);
    for (unsigned k = 0; k < 2; ++k)
      direction[cube_face_axes(face)[k]] = std::tan(M_PI_2 * (point[k] - 0.5));
    return Ray{Vec3::Zero(), direction.normalized(), radii};
  };
}

/// Also checks that the walls keep apart, and that they fit together across periodic seams.
double volume_between_walls(const LayeredGeometry &geometry, const Vec3 &extent,
                            const std::string &subject)
{
  const Layout &layout = geometry.layout;
  const unsigned dim = layout.dim, n = dim == 2 ? 512 : 48;
  const GaussRule rule(dim - 1, 4);
  const Index3 cells = {n, dim == 3 ? n : 1, 1};
  double volume = 0;
  for (unsigned k = 0; k < cells[0] * cells[1]; ++k)
    for (Index q = 0; q < rule.weights.size(); ++q) {
      const Vec3 point = CellAddress{0, unravel(k, cells)}.block_point(rule.points.col(q), cells);
      const Ray ray = geometry.ray(0, point);
      const double depth = ray.walls.plus - ray.walls.minus;
      if (!(depth > 0 && std::isfinite(depth)))
        throw InputError(subject + " leaves no room between the bottom and the top above " +
                         point_text(ray.foot.data(), dim - 1) +
                         ". Keep both finite, and the top above the bottom.");
      volume += rule.weights[q] * depth * layout.sweep(ray.foot);
      for (unsigned d = 0; d + 1 < dim; ++d) {
        if (!layout.periodic[d])
          continue;
        const Vec3 first = point - point[d] * Vec3::Unit(d);
        const PerSide<double> a = geometry.ray(0, first).walls,
                              b = geometry.ray(0, first + Vec3::Unit(d)).walls;
        if (!(std::abs(a.minus - b.minus) + std::abs(a.plus - b.plus) < 1e-6 * depth))
          throw InputError(subject + " is not periodic in " + "xy"[d] +
                           ". Give it the same height at both ends.");
      }
    }
  return volume * extent.head(dim - 1).prod() / (cells[0] * cells[1]);
}
} // namespace

std::shared_ptr<const Geometry> make_layers(const Layering &layering, const Vec3 &extent,
                                            const std::array<bool, 2> &periodic,
                                            const PerSide<Level> &walls)
{
  const unsigned dim = layering.dim;
  auto geometry = empty_geometry(layering);
  geometry->layout.periodic = periodic;
  geometry->size = extent.maxCoeff();
  geometry->wall_names = {"bottom", "top"};
  geometry->ray = [extent, dim, walls](unsigned, const Vec3 &point) {
    const Vec3 foot = point.cwiseProduct(extent);
    return Ray{foot,
               Vec3::Unit(dim - 1),
               {walls.minus.at ? walls.minus.at(foot) : 0,
                walls.plus.at ? walls.plus.at(foot) : extent[dim - 1]}};
  };
  geometry->total_volume =
      volume_between_walls(*geometry, extent, (walls.minus.at ? walls.minus : walls.plus).subject);

  Block base;
  const std::array<const char *, 4> names = {"left", "right", "front", "back"};
  for (unsigned face = 0; face < 2 * (dim - 1); ++face)
    if (!periodic[face / 2])
      base.faces[face] =
          add_wall(*geometry, names[face], Vec3::Unit(face / 2),
                   face == 0 && layering.is_axisymmetric ? Wall::Kind::axis : Wall::Kind::outer);
  stack_boxes(*geometry, layering.has_side, base);
  return geometry;
}

std::shared_ptr<const Geometry> make_shells(const Layering &layering, const PerSide<double> &radii,
                                            const bool is_graded)
{
  const bool is_half = layering.is_axisymmetric;
  auto geometry = empty_geometry(layering);
  geometry->size = 2 * radii.plus;
  geometry->wall_names = {radii.minus > 0 ? "inner" : "", "outer"};
  geometry->formula_level = 1;
  geometry->is_graded = is_graded;
  const int n = layering.dim == 3 || is_half ? 3 : 2;
  const double unit_ball = (n == 3 ? 4. / 3 : 1.) * M_PI;
  geometry->core_volume = unit_ball * std::pow(radii.minus, n);
  geometry->total_volume = unit_ball * (std::pow(radii.plus, n) - std::pow(radii.minus, n));
  if (layering.dim == 3) {
    geometry->unrefined.along.fill((layering.cells.along[0] + 3) / 4);
    stack_cubed_sphere(*geometry, layering.has_side, radii);
    return geometry;
  }

  // A strip, wound clockwise so that its cells keep their orientation.
  geometry->layout.periodic[0] = !is_half;
  geometry->ray = [radii, is_half](unsigned, const Vec3 &point) {
    const double s = point[0], angle = is_half ? M_PI * (0.5 - s) : s == 1 ? 0 : -2 * M_PI * s;
    const bool is_on_axis = is_half && (s == 0 || s == 1);
    return Ray{Vec3::Zero(), {is_on_axis ? 0 : std::cos(angle), std::sin(angle), 0}, radii};
  };
  Block base;
  if (is_half)
    base.faces[0] = base.faces[1] = add_wall(*geometry, "axis", Vec3::UnitX(), Wall::Kind::axis);
  stack_boxes(*geometry, layering.has_side, base);
  return geometry;
}
} // namespace steadyfront
