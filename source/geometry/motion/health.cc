#include "geometry/motion/health.h"

#include "base/threads.h"
#include "geometry/surface.h"

#include <Eigen/Geometry>
#include <Eigen/LU>

#include <set>

namespace steadyfront
{
namespace
{
/// One step may change a volume or a spacing of nodes by no more than these factors.
constexpr double most_swelling = 10, most_stretch = 3;
/// It may turn a normal by 25 degrees, and close an opening to this share.
constexpr double least_turn_cosine = 0.9, least_opening_share = 0.3;

unsigned n_points_across(const Layout &layout, const unsigned degree)
{
  return layout.dim == 2 ? degree + 1 : std::min(degree + 1, 3U);
}

Resolution whole_blocks(const InterfaceMesh &mesh)
{
  return {{1, 1}, {1, 1}, mesh.resolution.degree};
}

/// Gauss points of a cell that has this face curved. The face's own are among them: a cell can be
/// sound inside and yet flat where Nitsche's terms are taken.
Points places_to_check(const Layout &layout, const unsigned degree, const unsigned face)
{
  const unsigned n = n_points_across(layout, degree);
  const Points inside = GaussRule(layout.dim, n).points,
               on_face = GaussRule(layout.dim - 1, n).points;
  const Contact contact = layout.contact_on(0, face);
  Points places(3, inside.cols() + on_face.cols());
  places << inside, (contact.axes * on_face).colwise() + contact.origin;
  return places;
}

/// At each corner of each patch.
ElementQuality patch_quality(const CoarseMesh &coarse, const Points &nodes)
{
  const auto n = static_cast<Index>(4 * coarse.layout.patches.size());
  ElementQuality result{Values(n), Values(n), 4};
  Index k = 0;
  for (const Patch &patch : coarse.layout.patches) {
    const auto at = [&](const unsigned v) {
      return nodes.col(coarse.node_of_vertex[patch.vertices[v]]);
    };
    const Vec3 normal = (at(3) - at(0)).cross(at(2) - at(1)).normalized();
    for (unsigned v = 0; v < 4; ++v, ++k) {
      const Vec3 first = at(v | 1U) - at(v & 2U), second = at(v | 2U) - at(v & 1U);
      result.volumes[k] = first.cross(second).dot(normal);
      result.shapes[k] = 2 * result.volumes[k] / (first.squaredNorm() + second.squaredNorm());
    }
  }
  return result;
}
} // namespace

bool keeps(const Values &now, const Values &before, const double share)
{
  return (now.array() > share * before.array() || before.array() <= 0).all();
}

Values node_spacing(const InterfaceMesh &mesh, const Points &points)
{
  std::vector<double> lengths;
  for (Index i = 0; i < mesh.basis.size(); ++i)
    for (unsigned d = 0; d < mesh.basis.dim; ++d)
      for (Index face = 0; face < mesh.n_faces() && mesh.basis.digits(i)[d] > 0; ++face)
        lengths.push_back((points.col(mesh.face_points(i, face)) -
                           points.col(mesh.face_points(i - power(mesh.basis.degree + 1, d), face)))
                              .norm());
  return Values::Map(lengths.data(), static_cast<Index>(lengths.size()));
}

bool Health::is_sound(const Health &before, const double shrinkage) const
{
  const Eigen::ArrayXd growth = elements.volumes.cwiseQuotient(before.elements.volumes),
                       stretch = spacing.cwiseQuotient(before.spacing);
  return growth.minCoeff() > shrinkage && growth.maxCoeff() < most_swelling &&
         elements.shapes.cwiseQuotient(before.elements.shapes).minCoeff() > shrinkage &&
         keeps(jacobians, before.jacobians, shrinkage / 2) &&
         stretch.minCoeff() > 1 / most_stretch && stretch.maxCoeff() < most_stretch;
}

bool Health::has_turned_little(const Health &before) const
{
  return (normals.cwiseProduct(before.normals).colwise().sum().array() > least_turn_cosine).all() &&
         keeps(openings.cwiseProduct(before.openings), before.openings.cwiseAbs2(),
               least_opening_share);
}

HealthMeter::HealthMeter(const CoarseMesh &coarse, const SlidingWalls &walls,
                         const MeshMotion &motion)
    : coarse(coarse), motion(motion)
{
  if (coarse.is_hollow)
    return;
  const Layout &layout = coarse.layout;
  const InterfaceMesh &mesh = motion.mesh;
  const Basis &basis = Basis::get(layout.dim, mesh.resolution.degree);
  for (unsigned face = 0; face < 2 * layout.dim; ++face)
    tables.emplace_back(basis, places_to_check(layout, basis.degree, face));
  std::vector<bool> is_on_curve(coarse.nodes.cols());
  for (const Patch &patch : layout.patches)
    for (const unsigned vertex : patch.vertices)
      is_on_curve[coarse.node_of_vertex[vertex]] = true;
  for (const Side side : layout.sides()) {
    for (Index face = 0; face < mesh.n_faces(); ++face)
      if (const Patch &patch = mesh.patch_of(face); layout.is_behind(side, patch))
        cells.push_back({side, mesh.cell_behind(face, side, mesh.resolution), mesh.resolution,
                         patch.contact[side].face});
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * layout.dim; ++face)
        if (layout.blocks[side][b].faces[face] >= 0 &&
            walls.is_curved(walls.shared_by(coarse.face_nodes(side, b, face)))) {
          add_cells_on_wall(side, b, face);
          for (const unsigned node : coarse.face_nodes(side, b, face))
            is_on_curve[node] = true;
        }
  }
  add_blocks_near(is_on_curve);
}

/// All pieces of an element bend with one curved edge of it.
void HealthMeter::add_blocks_near(const std::vector<bool> &is_on_curve)
{
  const Layout &layout = coarse.layout;
  std::set<std::pair<Side, unsigned>> watched;
  for (const auto &cell : cells)
    watched.emplace(cell.side, cell.address.block);
  for (const Side side : layout.sides())
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b) {
      const Block &block = layout.blocks[side][b];
      std::vector<unsigned> corners;
      for (const unsigned vertex : block.vertices)
        if (!coarse.has_simplices)
          corners.push_back(coarse.node_of_vertex[vertex]);
        else if (coarse.parents[vertex].size() == layout.dim + 1)
          corners = coarse.parents[vertex];
      if (watched.count({side, b}) == 0 &&
          std::count_if(corners.begin(), corners.end(),
                        [&](const unsigned node) { return is_on_curve[node]; }) > 1)
        cells.push_back({side, {b, {}}, whole_blocks(motion.mesh), 0});
    }
}

void HealthMeter::add_cells_on_wall(const Side side, const unsigned block, const unsigned face)
{
  Index3 counts = motion.mesh.resolution.cells(side, coarse.layout.dim);
  const unsigned last = std::exchange(counts[face / 2], 1) - 1;
  for (unsigned k = 0; k < counts[0] * counts[1] * counts[2]; ++k) {
    CellAddress address{block, unravel(k, counts)};
    address.index[face / 2] = face % 2 * last;
    cells.push_back({side, address, motion.mesh.resolution, face});
  }
}

ElementQuality HealthMeter::elements(const Points &coarse_nodes) const
{
  return coarse.is_hollow ? patch_quality(coarse, coarse_nodes) : quality_of(coarse, coarse_nodes);
}

Matrix HealthMeter::cell_jacobians(Values &shapes) const
{
  const unsigned dim = coarse.layout.dim;
  Matrix result(tables[0].values.rows(), cells.size());
  shapes.setOnes(result.cols());
  constexpr Index worth_a_thread = 200;
  if (n_threads() > 1 && result.cols() >= 2 * worth_a_thread) {
    motion.prepare_for_threads(motion.mesh.resolution);
    motion.prepare_for_threads(whole_blocks(motion.mesh));
  }
  for_each_index(result.cols(), worth_a_thread, [&](const Index k) {
    thread_local Points nodes;
    motion.cell_points(cells[k].side, cells[k].address, cells[k].resolution, nodes);
    for (Index q = 0; q < result.rows(); ++q) {
      const Eigen::Matrix3d map = jacobian(nodes, tables[cells[k].face], q, dim);
      const double square = map.leftCols(dim).squaredNorm() / dim;
      result(q, k) = map.determinant();
      shapes[k] =
          std::min(shapes[k], result(q, k) / (dim == 2 ? square : square * std::sqrt(square)));
    }
  });
  return result;
}

/// The area elements, along each face's mean normal.
Matrix HealthMeter::face_jacobians() const
{
  const InterfaceMesh &mesh = motion.mesh;
  const ShapeTable table(mesh.basis, GaussRule(2, mesh.basis.degree + 1).points);
  Matrix result(table.values.rows(), mesh.n_faces());
  Points areas(3, result.rows());
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Points nodes = motion.interface_points()(Eigen::all, mesh.face_points.col(face));
    for (Index q = 0; q < areas.cols(); ++q) {
      const Eigen::Matrix3d tangents = jacobian(nodes, table, q, 2);
      areas.col(q) = tangents.col(0).cross(tangents.col(1));
    }
    result.col(face) = areas.transpose() * Vec3(areas.rowwise().sum()).normalized();
  }
  return result;
}

/// A face that swung past the border would overhang it, and no later step would bring it back.
Values HealthMeter::openings() const
{
  const InterfaceMesh &mesh = motion.mesh;
  const Points &points = motion.interface_points();
  std::vector<double> sines;
  for (const auto &edge : mesh.contact_edges())
    if (mesh.layout.dim == 2 && mesh.layout.walls[edge.any_wall()].kind == Wall::Kind::inner) {
      const unsigned p = mesh.basis.degree;
      const Index tip = mesh.face_points(edge.edge * p, edge.face);
      const Vec3 normal = motion.wall_normal(edge.any_wall(), tip, points.col(tip));
      for (unsigned i = 0; i <= p; ++i)
        if (const Index other = mesh.face_points(i, edge.face); other != tip)
          sines.push_back((points.col(other) - points.col(tip)).normalized().dot(normal));
    }
  return Values::Map(sines.data(), static_cast<Index>(sines.size()));
}

Health HealthMeter::operator()(const Points &coarse_nodes) const
{
  Values shapes;
  const Matrix jacobians = coarse.is_hollow ? face_jacobians() : cell_jacobians(shapes);
  const Values least = jacobians.colwise().minCoeff(), most = jacobians.colwise().maxCoeff();
  // A new cell may be flat on its face already, and must still stay sound inside.
  const Index n_inside =
      coarse.is_hollow
          ? jacobians.rows()
          : power(n_points_across(coarse.layout, motion.mesh.basis.degree), coarse.layout.dim);
  Values both(2 * least.size());
  both << least, jacobians.topRows(n_inside).colwise().minCoeff().transpose();
  return {elements(coarse_nodes),
          both,
          least.cwiseQuotient(most),
          shapes,
          node_spacing(motion.mesh, motion.interface_points()),
          openings(),
          Surface(motion.mesh, motion.interface_points(), false).normals};
}
} // namespace steadyfront
