#include "geometry/motion/sliding_walls.h"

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
    : coarse(coarse), tethers(1), tether_of_node(coarse.nodes.cols())
{
  const Layout &layout = coarse.layout;
  std::set<std::set<unsigned>> seen;
  for (const Side side : both_sides)
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * layout.dim; ++face)
        if (const Block &block = layout.blocks[side][b]; block.faces[face] >= 0) {
          const std::vector<unsigned> vertices = layout.face_vertices(block, face);
          if (seen.emplace(vertices.begin(), vertices.end())
                  .second) // Two blocks have an inner wall.
            faces.push_back({side, block.faces[face], vertices, coarse.face_nodes(side, b, face)});
        }

  std::set<unsigned> interface_vertices;
  for (const Patch &patch : layout.patches)
    interface_vertices.insert(patch.vertices.begin(),
                              patch.vertices.begin() + power(2, layout.dim - 1));

  Partition groups = join_smooth_neighbours(has_conditions, interface_vertices);
  const Basis &basis = Basis::get(layout.dim - 1, coarse.order);
  std::map<unsigned, unsigned> sheet_of_group;
  for (unsigned f = 0; f < faces.size(); ++f) {
    const Points nodes = coarse.nodes(Eigen::all, faces[f].nodes);
    const auto [entry, is_new] = sheet_of_group.try_emplace(groups.group(f), sheets.size());
    if (is_new)
      sheets.push_back(
          {Facets(basis), nodes.col(0),
           Facets::normal(basis, nodes.colwise() - nodes.col(0), Vec3::Constant(0.5))});
    Sheet &sheet = sheets[entry->second];
    sheet.facets.add(nodes);
    sheet.walls.insert(faces[f].wall);
    sheet.shape = coarse.shape_of(faces[f].wall);

    for (const unsigned vertex : faces[f].vertices)
      sheet.touches_interface |= interface_vertices.count(vertex) > 0;
    for (const unsigned node : faces[f].nodes)
      if (auto &list = own_tether(node).sheets;
          std::count(list.begin(), list.end(), entry->second) == 0)
        list.push_back(entry->second);
  }
  for (unsigned f = 0; f < faces.size(); ++f) {
    // Far from the origin, the normal of one face is too rough to judge a whole sheet by.
    Sheet &sheet = sheets[sheet_of_group[groups.group(f)]];
    const Points offsets = coarse.nodes(Eigen::all, faces[f].nodes).colwise() - sheet.origin;
    const double rounding =
        1e3 * std::numeric_limits<double>::epsilon() * sheet.origin.cwiseAbs().maxCoeff();
    sheet.is_flat &=
        sheet.shape == nullptr &&
        (sheet.normal.transpose() * offsets).cwiseAbs().maxCoeff() < 1e-9 * coarse.size + rounding;
  }
  for (Tether &tether : tethers)
    for (const unsigned sheet : tether.sheets)
      tether.is_pinned |= !sheets[sheet].is_flat && !sheets[sheet].touches_interface;
  find_round_sheets(has_conditions);
  // This builds their search trees, which threads then only read.
  for (const Sheet &sheet : sheets)
    if (!sheet.is_known() && !coarse.description.wall_shapes.empty())
      sheet.facets.nearest(sheet.origin);
}

/// Without the middles of triangles, which the file has not placed.
Points SlidingWalls::vertices_of(const unsigned sheet) const
{
  std::set<unsigned> nodes;
  for (const Face &face : faces)
    if (const std::vector<unsigned> own = shared_by(face.nodes).sheets;
        std::count(own.begin(), own.end(), sheet) > 0)
      for (const unsigned vertex : face.vertices)
        if (coarse.parents[vertex].size() < 3)
          nodes.insert(coarse.node_of_vertex[vertex]);
  return coarse.nodes(Eigen::all, std::vector(nodes.begin(), nodes.end()));
}

void SlidingWalls::find_round_sheets(const std::vector<bool> &has_conditions)
{
  // A remeshed wall is on its shape only as nearly as the first mesh's faces were.
  constexpr double share_of_radius = 1e-3;
  for (unsigned s = 0; s < sheets.size(); ++s) {
    if (sheets[s].is_known() || !sheets[s].touches_interface)
      continue;
    const Points vertices = vertices_of(s);
    if (&coarse == &coarse.first()) {
      sheets[s].round = RoundShape::through(vertices, coarse.layout.dim);
      continue;
    }
    if (!original)
      original = std::make_unique<SlidingWalls>(coarse.first(), has_conditions);
    for (const Sheet &first : original->sheets)
      if (const std::optional<RoundShape> &shape = first.round;
          shape && shape->misfit(vertices) < share_of_radius * shape->radius)
        sheets[s].round = shape;
  }
}

Partition SlidingWalls::join_smooth_neighbours(const std::vector<bool> &has_conditions,
                                               const std::set<unsigned> &interface_vertices)
{
  const Layout &layout = coarse.layout;
  const Basis &basis = Basis::get(layout.dim - 1, coarse.order),
              &linear = Basis::get(layout.dim - 1, 1);
  Partition groups(faces.size());
  std::map<std::set<unsigned>, std::vector<std::pair<unsigned, Vec3>>> faces_at_edge;
  for (unsigned f = 0; f < faces.size(); ++f)
    for (unsigned edge = 0; edge < 2 * (layout.dim - 1); ++edge) {
      const std::vector<Index> ends = linear.face_nodes(edge);
      const Points nodes = coarse.nodes(Eigen::all, faces[f].nodes);
      faces_at_edge[{faces[f].vertices[ends.front()], faces[f].vertices[ends.back()]}].emplace_back(
          f, Facets::normal(basis, nodes.colwise() - nodes.col(0),
                            linear.nodes(Eigen::all, ends).rowwise().mean()));
    }
  for (const auto &[ends, users] : faces_at_edge) {
    const Face &first = faces[users[0].first], &last = faces[users.back().first];
    const bool is_smooth =
        users.size() <= 2 && std::abs(users[0].second.dot(users.back().second)) > corner_cosine;
    const bool is_alike = layout.walls[first.wall].kind == layout.walls[last.wall].kind &&
                          coarse.shape_of(first.wall) == coarse.shape_of(last.wall) &&
                          (first.side != last.side ||
                           boundaries_with_conditions(layout, first.wall, has_conditions) ==
                               boundaries_with_conditions(layout, last.wall, has_conditions));
    // A sheet may end on the interface, which then slides along its continuation.
    const bool is_loose = users.size() == 1 &&
                          std::any_of(ends.begin(), ends.end(),
                                      [&](unsigned v) { return interface_vertices.count(v) == 0; });
    if (is_smooth && is_alike && !is_loose)
      groups.join(users.back().first, users[0].first);
    else
      for (const unsigned vertex : ends) {
        Tether &tether = own_tether(coarse.node_of_vertex[vertex]);
        const Vec3 along =
            (layout.vertices[*ends.rbegin()] - layout.vertices[*ends.begin()]).normalized();
        tether.is_pinned |= layout.dim == 2 || (is_smooth && !tether.seam.isZero(0) &&
                                                std::abs(tether.seam.dot(along)) < corner_cosine);
        if (is_smooth)
          tether.seam = along;
      }
  }
  return groups;
}

Facets::Foot SlidingWalls::Sheet::foot(const Vec3 &point) const
{
  if (shape != nullptr)
    return shape->foot(point);
  if (round) {
    const Vec3 offset = round->offset_of(point), outward = offset.normalized();
    const double height = offset.norm() - round->radius;
    return {point - height * outward, outward, std::abs(height)};
  }
  if (!is_flat)
    return facets.nearest(point);
  const double height = normal.dot(point - origin);
  return {point - height * normal, normal, std::abs(height)};
}

SlidingWalls::Tether SlidingWalls::shared_by(const std::vector<unsigned> &nodes) const
{
  if (nodes.empty())
    return {};
  Tether result = of_node(nodes[0]);
  for (const unsigned node : nodes) {
    const auto &others = of_node(node).sheets;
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

SlidingWalls::Tether &SlidingWalls::own_tether(const unsigned node)
{
  if (tether_of_node[node] == 0) {
    tether_of_node[node] = tethers.size();
    tethers.emplace_back();
  }
  return tethers[tether_of_node[node]];
}

Vec3 SlidingWalls::projected_on_sheets(const Tether &tether, Vec3 point) const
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

double SlidingWalls::distance(const Tether &tether, const Vec3 &point) const
{
  double most = 0;
  for (const unsigned s : tether.is_pinned ? std::vector<unsigned>() : tether.sheets) {
    double least = sheets[s].is_known() ? sheets[s].foot(point).distance : INFINITY;
    for (const Sheet &shown : original ? original->sheets : sheets)
      if (!sheets[s].is_known() && !shown.is_flat)
        least = std::min(least, shown.facets.nearest(point).distance);
    most = std::max(most, least);
  }
  return most;
}

double SlidingWalls::share_of_gap(const Vec3 &point, const Vec3 &move) const
{
  constexpr double least_share = 0.05;
  double most = 0;
  for (const Sheet &sheet : sheets)
    if (const Facets::Foot foot = sheet.facets.nearest(point, move.norm() / least_share);
        std::isfinite(foot.distance) && foot.distance > 0)
      most = std::max(most, move.dot((foot.point - point).normalized()) / foot.distance);
  return most;
}

bool SlidingWalls::is_curved(const Tether &tether) const
{
  return !tether.is_pinned &&
         std::any_of(tether.sheets.begin(), tether.sheets.end(),
                     [&](const unsigned sheet) { return !sheets[sheet].is_flat; });
}

std::optional<RoundShape> SlidingWalls::round_shape(const Tether &tether) const
{
  for (const unsigned s : tether.sheets) {
    std::optional<RoundShape> found = sheets[s].shape != nullptr
                                          ? RoundShape::through(vertices_of(s), coarse.layout.dim)
                                          : sheets[s].round;
    if (found)
      return found;
  }
  return std::nullopt;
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
