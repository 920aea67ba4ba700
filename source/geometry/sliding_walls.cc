#include "geometry/sliding_walls.h"

namespace steadyfront
{
namespace
{
/// Neighbouring faces whose normals differ by more than 35 degrees form a corner.
constexpr double corner_cosine = 0.82;

std::vector<unsigned> boundaries_with_conditions(const Layout &layout, const int wall,
                                                 const std::vector<bool> &has_conditions)
{
  std::vector<unsigned> result;
  for (const unsigned boundary : layout.walls[wall].boundaries)
    if (has_conditions[boundary])
      result.push_back(boundary);
  return result;
}
} // namespace

SlidingWalls::SlidingWalls(const CoarseMesh &coarse, const std::vector<bool> &has_conditions)
    : coarse(coarse), tethers(coarse.nodes.cols())
{
  const Layout &layout = coarse.layout;
  for (const Side side : both_sides)
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * layout.dim; ++face)
        if (const Block &block = layout.blocks[side][b]; block.faces[face] >= 0)
          faces.push_back({side, block.faces[face], layout.face_vertices(block, face),
                           coarse.face_nodes(side, b, face)});

  std::set<unsigned> interface_vertices;
  for (const Patch &patch : layout.patches)
    interface_vertices.insert(patch.vertices.begin(),
                              patch.vertices.begin() + power(2, layout.dim - 1));

  Partition groups = join_smooth_neighbours(has_conditions);
  const Basis &basis = Basis::get(layout.dim - 1, coarse.order);
  std::map<unsigned, unsigned> sheet_of_group;
  for (unsigned f = 0; f < faces.size(); ++f) {
    const Points nodes = coarse.nodes(Eigen::all, faces[f].nodes);
    const auto [entry, is_new] = sheet_of_group.try_emplace(groups.group(f), sheets.size());
    if (is_new)
      sheets.push_back(
          {Facets(basis), nodes.col(0), Facets::normal(basis, nodes, Vec3::Constant(0.5))});
    Sheet &sheet = sheets[entry->second];
    sheet.facets.add(nodes);
    sheet.walls.insert(faces[f].wall);
    sheet.is_flat &=
        (sheet.normal.transpose() * (nodes.colwise() - sheet.origin)).cwiseAbs().maxCoeff() <
        1e-9 * coarse.size;
    for (const unsigned vertex : faces[f].vertices)
      sheet.touches_interface |= interface_vertices.count(vertex) > 0;
    for (const unsigned node : faces[f].nodes)
      if (auto &list = tethers[node].sheets;
          std::count(list.begin(), list.end(), entry->second) == 0)
        list.push_back(entry->second);
  }
  for (Tether &tether : tethers)
    for (const unsigned sheet : tether.sheets)
      tether.is_pinned |= !sheets[sheet].is_flat && !sheets[sheet].touches_interface;
}

Partition SlidingWalls::join_smooth_neighbours(const std::vector<bool> &has_conditions)
{
  const Layout &layout = coarse.layout;
  const Basis &basis = Basis::get(layout.dim - 1, coarse.order),
              &linear = Basis::get(layout.dim - 1, 1);
  Partition groups(faces.size());
  std::map<std::set<unsigned>, std::pair<unsigned, Vec3>> first_at_edge;
  for (unsigned f = 0; f < faces.size(); ++f)
    for (unsigned edge = 0; edge < 2 * (layout.dim - 1); ++edge) {
      const std::vector<Index> ends = linear.face_nodes(edge);
      const unsigned from = faces[f].vertices[ends.front()], to = faces[f].vertices[ends.back()];
      const Vec3 normal = Facets::normal(basis, coarse.nodes(Eigen::all, faces[f].nodes),
                                         linear.nodes(Eigen::all, ends).rowwise().mean());
      const auto [entry, is_first] = first_at_edge.try_emplace({from, to}, f, normal);
      if (is_first)
        continue;
      const auto &[other, other_normal] = entry->second;
      const bool is_smooth = std::abs(normal.dot(other_normal)) > corner_cosine;
      const bool is_alike =
          faces[f].side != faces[other].side ||
          boundaries_with_conditions(layout, faces[f].wall, has_conditions) ==
              boundaries_with_conditions(layout, faces[other].wall, has_conditions);
      if (is_smooth && is_alike)
        groups.join(f, other);
      else
        for (const unsigned vertex : {from, to}) {
          Tether &tether = tethers[coarse.node_of_vertex[vertex]];
          tether.is_pinned |= layout.dim == 2;
          if (is_smooth)
            tether.seam = (layout.vertices[to] - layout.vertices[from]).normalized();
        }
    }
  return groups;
}

Facets::Foot SlidingWalls::Sheet::foot(const Vec3 &point) const
{
  if (!is_flat)
    return facets.nearest(point);
  const double height = normal.dot(point - origin);
  return {point - height * normal, normal, std::abs(height)};
}

SlidingWalls::Tether SlidingWalls::shared_by(const std::vector<unsigned> &nodes) const
{
  if (nodes.empty())
    return {};
  Tether result = tethers[nodes[0]];
  for (const unsigned node : nodes) {
    const auto &others = tethers[node].sheets;
    const auto is_not_shared = [&](const unsigned sheet) {
      return std::count(others.begin(), others.end(), sheet) == 0;
    };
    result.sheets.erase(std::remove_if(result.sheets.begin(), result.sheets.end(), is_not_shared),
                        result.sheets.end());
  }
  if (nodes.size() > 1)
    result = {result.sheets, false, result.sheets.size() > 1 ? result.seam : Vec3::Zero()};
  return result;
}

Vec3 SlidingWalls::projected(const Tether &tether, Vec3 point) const
{
  for (int round = 0; round < 50 && !tether.is_pinned; ++round) {
    const Vec3 before = point;
    for (const unsigned sheet : tether.sheets)
      point = sheets[sheet].foot(point).point;
    if (tether.sheets.size() < 2 || (point - before).norm() < 1e-14 * coarse.size)
      break;
  }
  return point;
}

Eigen::Matrix3d SlidingWalls::freedom(const Tether &tether, const Vec3 &point) const
{
  if (tether.is_pinned)
    return Eigen::Matrix3d::Zero();
  Eigen::Matrix3d projector = tether.seam * tether.seam.transpose();
  if (tether.seam.isZero(0))
    projector.diagonal().head(coarse.layout.dim).setOnes();
  for (const unsigned sheet : tether.sheets)
    if (const Vec3 blocked = projector * sheets[sheet].foot(point).normal; blocked.norm() > 0.3)
      projector -= blocked * blocked.transpose() / blocked.squaredNorm();
  return projector;
}

bool SlidingWalls::holds(const Tether &tether, const Vec3 &point, const double tolerance) const
{
  return std::all_of(tether.sheets.begin(), tether.sheets.end(), [&](const unsigned sheet) {
    return sheets[sheet].facets.nearest(point).distance <= tolerance;
  });
}

Vec3 SlidingWalls::normal(const Tether &tether, const int wall, const Vec3 &point) const
{
  const auto found =
      std::find_if(tether.sheets.begin(), tether.sheets.end(),
                   [&](const unsigned sheet) { return sheets[sheet].walls.count(wall) > 0; });
  if (tether.sheets.empty())
    return Vec3::Zero();
  return sheets[found == tether.sheets.end() ? tether.sheets[0] : *found].foot(point).normal;
}

Points range_of(Eigen::Matrix3d projector)
{
  Points columns(3, std::lround(projector.trace()));
  for (Index k = 0; k < columns.cols(); ++k) {
    Index longest = 0;
    projector.diagonal().maxCoeff(&longest);
    columns.col(k) = projector.col(longest).normalized();
    projector -= columns.col(k) * columns.col(k).transpose();
  }
  return columns;
}
} // namespace steadyfront
