#include "geometry/remeshing/outline.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// Walls that turn by more than 25 degrees have a corner.
constexpr double straight_cosine = 0.9;

// As shares of the local size: a neck closes below the first width, and is cut back until it has
// the second and for at least the third length.
constexpr double closing_width = 0.15, open_width = 0.4, cut_length = 0.6;
// Likewise: an end passes a corner that is nearer than the first, and goes beyond by the second.
constexpr double near_corner = 0.25, past_corner = 0.3;

Region region_of(const Layout &layout, const Side side, const unsigned block)
{
  return std::pair(side, layout.blocks[side][block].material);
}

Region region_behind(const Layout &layout, const Side side, const Patch &patch)
{
  return layout.is_behind(side, patch) ? region_of(layout, side, patch.contact[side].block)
                                       : std::nullopt;
}
} // namespace

double doubled_area(const std::vector<Vec3> &polygon)
{
  double area = 0;
  for (std::size_t k = 1; k + 1 < polygon.size(); ++k)
    area += (polygon[k] - polygon[0]).cross(polygon[k + 1] - polygon[0])[2];
  return area;
}

bool encloses(const std::vector<Vec3> &polygon, const Vec3 &place)
{
  bool is_inside = false;
  for (std::size_t k = 0; k < polygon.size(); ++k) {
    const Vec3 a = polygon[k] - place, b = polygon[(k + 1) % polygon.size()] - place;
    is_inside ^= (a[1] > 0) != (b[1] > 0) && (a.cross(b)[2] > 0) == (b[1] > 0);
  }
  return is_inside;
}

Outline::Outline(const MovedMesh &moved)
{
  const CoarseMesh &coarse = moved.coarse;
  const Layout &layout = coarse.layout;
  const InterfaceMesh &mesh = moved.motion.mesh;
  std::map<unsigned, unsigned> point_of_vertex;
  const auto add_face = [&](const unsigned from, const unsigned to, Segment segment,
                            const std::function<Point(double)> &at) {
    for (unsigned k = 0; k <= n_segments; ++k) {
      const bool is_end = k % n_segments == 0;
      const unsigned vertex = k == 0 ? from : to,
                     point = is_end
                                 ? point_of_vertex.try_emplace(vertex, points.size()).first->second
                                 : points.size();
      if (point == points.size())
        points.push_back(at(1. * k / n_segments));
      points[point].is_vertex = is_end && coarse.parents[vertex].empty();
      segment.from = std::exchange(segment.to, point);
      if (k > 0)
        add(segment);
    }
  };

  Values weights;
  for (unsigned p = 0; p < layout.patches.size(); ++p) {
    const Patch &patch = layout.patches[p];
    const bool is_forward = patch.orientation > 0;
    add_face(patch.vertices[is_forward ? 0 : 1], patch.vertices[is_forward ? 1 : 0],
             {0, 0, region_behind(layout, Side::minus, patch),
              region_behind(layout, Side::plus, patch), interface_face, patch.part},
             [&](const double s) {
               const Index face = mesh.locate(p, Vec3::UnitX() * (is_forward ? s : 1 - s), weights);
               return Point{
                   moved.motion.interface_points()(Eigen::all, mesh.face_points.col(face)) *
                       weights,
                   moved.heading(Eigen::all, mesh.face_nodes.col(face)) * weights};
             });
  }

  std::map<std::pair<unsigned, unsigned>, std::size_t> first_segment_of;
  for (const Side side : layout.sides())
    for (unsigned b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned face = 0; face < 4; ++face) {
        const Block &block = layout.blocks[side][b];
        if (block.faces[face] < 0)
          continue;
        const bool is_forward = face == 1 || face == 2; // So that the block is on the left.
        const std::vector<unsigned> ends = layout.face_vertices(block, face);
        const auto [entry, is_new] =
            first_segment_of.try_emplace(std::minmax(ends[0], ends[1]), segments.size());
        for (unsigned k = 0; k < n_segments && !is_new; ++k)
          segments[entry->second + k].right = region_of(layout, side, b);
        const Points nodes = moved.nodes(Eigen::all, coarse.face_nodes(side, b, face));
        if (is_new)
          add_face(ends[is_forward ? 0 : 1], ends[is_forward ? 1 : 0],
                   {0, 0, region_of(layout, side, b), std::nullopt, block.faces[face]},
                   [&](const double s) {
                     return Point{nodes.col(0) +
                                  (nodes.colwise() - nodes.col(0)) *
                                      Basis::get(1, coarse.order)
                                          .values(Vec3::UnitX() * (is_forward ? s : 1 - s))};
                   });
      }
}

void Outline::add(const Segment &segment)
{
  for (const unsigned point : {segment.from, segment.to})
    points[point].segments.push_back(segments.size());
  segments.push_back(segment);
}

void Outline::remove(const unsigned segment)
{
  for (const unsigned point : {segments[segment].from, segments[segment].to}) {
    std::vector<unsigned> &list = points[point].segments;
    list.erase(std::remove(list.begin(), list.end(), segment), list.end());
  }
}

bool Outline::is_junction(const unsigned point) const
{
  if (points[point].segments.size() != 2)
    return true;
  const Segment &a = segments[points[point].segments[0]], &b = segments[points[point].segments[1]];
  const auto away = [&](const Segment &segment) {
    return Vec3((points[segment.other_end(point)].place - points[point].place).normalized());
  };
  return a.wall != b.wall || a.part != b.part ||
         (a.wall >= 0 && -away(a).dot(away(b)) < straight_cosine);
}

std::optional<unsigned> Outline::on_interface(const unsigned point, const bool is_leaving) const
{
  std::optional<unsigned> found, part;
  for (const unsigned s : points[point].segments) {
    if (segments[s].wall != interface_face)
      continue;
    if (part.value_or(segments[s].part) != segments[s].part)
      return std::nullopt;
    part = segments[s].part;
    if (!found && (is_leaving ? segments[s].from : segments[s].to) == point)
      found = s;
  }
  return found;
}

bool Outline::trim(unsigned &point, const bool forward)
{
  const std::optional<unsigned> segment = on_interface(point, forward);
  if (!segment || points[segments[*segment].other_end(point)].segments.size() > 2)
    return false;
  const unsigned next = segments[*segment].other_end(point);
  if (points[next].segments.size() == 2 && is_junction(next))
    return false;
  remove(*segment);
  point = next;
  return true;
}

std::vector<Outline::Chain> Outline::chains() const
{
  std::vector<Chain> result;
  std::vector<bool> is_used(segments.size());
  // Closed curves come last, and start at a corner of the elements if they still have one.
  for (int round = 0; round < 3; ++round)
    for (unsigned start = 0; start < points.size(); ++start)
      for (unsigned s : round == 0
                            ? is_junction(start) ? points[start].segments : std::vector<unsigned>()
                        : round == 2 || points[start].is_vertex ? points[start].segments
                                                                : std::vector<unsigned>()) {
        const Segment &first = segments[s];
        const bool is_forward = first.from == start;
        if (is_used[s] || (!is_forward && first.wall == interface_face))
          continue;
        Chain &chain = result.emplace_back(Chain{{start},
                                                 is_forward ? first.left : first.right,
                                                 is_forward ? first.right : first.left,
                                                 first.wall,
                                                 first.part});
        while (!is_used[s]) {
          is_used[s] = true;
          const unsigned next =
              chain.points.emplace_back(segments[s].other_end(chain.points.back()));
          if (!is_junction(next))
            s = points[next].segments[points[next].segments[0] == s ? 1 : 0];
        }
      }
  return result;
}

bool Outline::remove_island(const LocalSizes &sizes)
{
  const std::vector<Chain> all = chains();
  const auto n_parts = std::count_if(
      all.begin(), all.end(), [](const Chain &chain) { return chain.wall == interface_face; });
  for (const Chain &chain : all) {
    if (chain.wall != interface_face || chain.points.front() != chain.points.back() ||
        is_junction(chain.points[0]))
      continue;
    std::vector<Vec3> polygon;
    double length = 0, growth = 0;
    for (std::size_t k = 0; k + 1 < chain.points.size(); ++k) {
      const Point &point = points[chain.points[k]];
      const Vec3 step = points[chain.points[k + 1]].place - point.place;
      polygon.push_back(point.place);
      length += step.norm();
      growth += point.heading.cross(step)[2];
    }
    const double area = doubled_area(polygon) / 2;
    const bool is_empty = std::none_of(all.begin(), all.end(), [&](const Chain &other) {
      return &other != &chain && encloses(polygon, points[other.points[0]].place);
    });
    // 4 A / L is a circle's diameter, and twice a sliver's width.
    if (!is_empty || !(growth / area < -0.25) ||
        4 * std::abs(area) / length >
            (n_parts > 1 ? vanishing_size : last_vanishing_size) * sizes(polygon[0]))
      continue;
    for (std::size_t k = 0; k + 1 < chain.points.size(); ++k)
      remove(*on_interface(chain.points[k], true));
    return true;
  }
  return false;
}

/// Cuts back the two banks on one side of a neck, and joins them.
void Outline::join_across(unsigned before, unsigned after, const Vec3 &neck, const double size,
                          const Segment &like)
{
  const auto from_neck = [&](const unsigned point) { return (points[point].place - neck).norm(); };
  while (before != after &&
         (std::min(from_neck(before), from_neck(after)) < cut_length * size ||
          (points[before].place - points[after].place).norm() < open_width * size)) {
    const bool is_before_nearer = from_neck(before) < from_neck(after);
    if (!trim(is_before_nearer ? before : after, !is_before_nearer))
      break;
  }
  if (before != after)
    add({before, after, like.left, like.right, interface_face, like.part});
}

bool Outline::cut_neck(const LocalSizes &sizes)
{
  std::vector<unsigned> banks;
  std::vector<Vec3> places;
  for (unsigned point = 0; point < points.size(); ++point)
    if (!is_junction(point) && on_interface(point, true)) {
      banks.push_back(*on_interface(point, true));
      places.push_back(points[point].place);
    }
  const auto along = [&](const Segment &segment) {
    return Vec3(points[segment.to].place - points[segment.from].place);
  };
  const NearestPoints tree(places);
  double narrowest = closing_width;
  std::optional<std::pair<unsigned, unsigned>> neck;
  for (std::size_t i = 0; i < banks.size(); ++i) {
    const Segment &a = segments[banks[i]];
    const double size = sizes(places[i]), reach = closing_width * size + along(a).norm();
    tree.search(places[i], reach, [&](const std::size_t j, double) {
      const Segment &b = segments[banks[j]];
      const Vec3 tangent = along(a).normalized(), offset = places[j] - places[i],
                 gap = offset - offset.dot(tangent) * tangent;
      const double closing =
          (points[a.from].heading - points[b.from].heading).dot(gap.normalized());
      if (tangent.dot(along(b).normalized()) < -0.8 && a.part == b.part && a.left == b.left &&
          a.right == b.right && std::abs(offset.dot(tangent)) <= along(a).norm() &&
          closing > gap.norm() / 2 && gap.norm() < narrowest * size) {
        narrowest = gap.norm() / size;
        neck = {banks[i], banks[j]};
      }
      return reach;
    });
  }
  if (!neck)
    return false;
  const Segment a = segments[neck->first], b = segments[neck->second];
  const Vec3 middle = (points[a.from].place + points[b.from].place) / 2;
  remove(neck->first);
  remove(neck->second);
  join_across(a.from, b.to, middle, sizes(middle), a);
  join_across(b.from, a.to, middle, sizes(middle), a);
  return true;
}

/// The wall from an end to a corner, or to another end, goes to the other side of the interface.
bool Outline::pass_corner(const unsigned end, unsigned segment, const double size)
{
  const bool is_start = on_interface(end, true).has_value();
  const Segment own = segments[*on_interface(end, is_start)], wall = segments[segment];
  if (wall.wall < 0 || wall.right)
    return false;
  std::vector<unsigned> passed;
  unsigned point = end;
  double length = 0;
  const auto walk = [&](const double limit) {
    do {
      passed.push_back(segment);
      const unsigned next = segments[segment].other_end(point);
      length += (points[next].place - points[std::exchange(point, next)].place).norm();
      segment =
          points[point].segments
              [points[point].segments[0] == segment && points[point].segments.size() > 1 ? 1 : 0];
    } while (!is_junction(point) && length < limit);
  };
  walk(near_corner * size);
  const std::optional<unsigned> other = on_interface(point, !is_start);
  const bool is_other_end = other && segments[*other].part == own.part;
  const Vec3 way = (points[point].place - points[end].place).normalized();
  if (length >= near_corner * size ||
      !((points[end].heading - points[point].heading).dot(way) > length) ||
      (!is_other_end && points[point].segments.size() != 2))
    return false;
  if (!is_other_end) {
    walk(length + past_corner * size);
    if (is_junction(point))
      return false;
  }

  const Region gainer = wall.left == own.left ? own.right : own.left;
  for (const unsigned s : passed)
    if (gainer)
      segments[s].left = gainer;
    else
      remove(s);
  unsigned tip = end;
  if (is_other_end) {
    const Vec3 middle = (points[end].place + points[point].place) / 2;
    join_across(is_start ? point : tip, is_start ? tip : point, middle, size, own);
    return true;
  }
  while ((points[tip].place - points[end].place).norm() < cut_length * size && trim(tip, is_start))
    continue;
  add({is_start ? point : tip, is_start ? tip : point, own.left, own.right, interface_face,
       own.part});
  return true;
}

/// A notch that is sharper than its cells closes at its banks long before its tip has moved, and
/// blocks every step. Where the velocity is filling one, it is filled at once to a radius of one
/// cell.
void Outline::round_notches(const LocalSizes &sizes)
{
  constexpr int most_sweeps = 10000;
  constexpr double least_filling = 0.1; // Of the local size.
  std::vector<Vec3> others;
  for (const Segment &segment : segments)
    if (segment.wall != interface_face)
      others.push_back(points[segment.from].place);
  const NearestPoints walls(others);
  const auto gap_at = [&](const Vec3 &place) {
    return others.empty() ? INFINITY : (others[walls.nearest(place)] - place).norm();
  };
  for (const Chain &chain : chains()) {
    const std::vector<unsigned> &path = chain.points;
    const std::size_t n = path.size() - 1;
    if (chain.wall != interface_face)
      continue;
    std::vector<double> radii, gaps, leftward;
    double n_cells = 0;
    for (std::size_t k = 0; k < n; ++k) {
      const Point &point = points[path[k]];
      radii.push_back(sizes(point.place));
      gaps.push_back(gap_at(point.place));
      leftward.push_back(
          is_junction(path[k])
              ? 0
              : (points[path[k + 1]].place - point.place).normalized().cross(point.heading)[2]);
      n_cells += (points[path[k + 1]].place - point.place).norm() / radii[k];
    }
    bool has_moved = n_cells > 3 * M_PI; // A smaller part is all notch.
    for (int sweep = 0; sweep < most_sweeps && std::exchange(has_moved, false); ++sweep)
      for (std::size_t k = 0; k < n; ++k) {
        Point &point = points[path[k]];
        const Vec3 back = points[path[k > 0 ? k - 1 : n - 1]].place - point.place,
                   ahead = points[path[k + 1]].place - point.place, move = (back + ahead) / 2;
        const double left_turn =
            2 * ahead.cross(back)[2] / (back.norm() * ahead.norm() * (ahead - back).norm());
        if (std::abs(left_turn) * radii[k] > 1 && left_turn * leftward[k] > 0 &&
            std::abs(leftward[k]) > least_filling * radii[k] &&
            gap_at(point.place + move) >= gaps[k] / 2) {
          point.place += move;
          has_moved = true;
        }
      }
  }
}

void Outline::change_topology(const LocalSizes &sizes)
{
  const Vec3 somewhere = points[0].place;
  for (unsigned end = 0; end < points.size(); ++end)
    if (on_interface(end, true).has_value() != on_interface(end, false).has_value())
      for (const unsigned segment : std::vector(points[end].segments))
        if (pass_corner(end, segment, sizes(points[end].place)))
          break;
  // Each change takes away segments, so this ends.
  while (remove_island(sizes) || cut_neck(sizes))
    continue;
  round_notches(sizes);
  const std::vector<Chain> all = chains();
  if (std::none_of(all.begin(), all.end(),
                   [](const Chain &chain) { return chain.wall == interface_face; }))
    report_vanishing(somewhere, 2);
}
} // namespace steadyfront
