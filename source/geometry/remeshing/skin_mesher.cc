// Botsch and Kobbelt's isotropic remeshing: split, collapse and flip edges, and smooth. Gmsh would
// need a parametrisation of each patch, and ends the process where it finds none.

#include "geometry/remeshing/skin.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// As shares of the local size: an edge is split above the first length, and collapsed below the
/// second. For its curvature alone it is split only above the third.
constexpr double long_edge = 1.6, short_edge = 0.55, shortest_for_curvature = 0.5;

/// The distance of an edge's middle from the shape, as a share of its length. No change raises it
/// above the first, and an edge is split above the second.
constexpr double most_sag = 0.08, split_sag = 0.13;

/// A collapse may leave triangles this poor, and no change turns one further than this cosine.
constexpr double least_quality = 0.4, least_cosine = 0.7;

constexpr int n_rounds = 4;

class SkinMesher
{
public:
  SkinMesher(const Skin &skin, const LocalSizes &sizes)
      : old(skin), shape(skin), sizes(sizes), vertices(skin.vertices), faces_at(vertices.size()),
        curves(shape.curve_of_edge), fixed(shape.corners)
  {
    for (std::size_t f = 0; f < skin.faces.size(); ++f) {
      add({skin.faces[f], shape.patch_of_face[f]});
      if (skin.faces[f].is_frozen)
        fixed.insert(skin.faces[f].corners.begin(), skin.faces[f].corners.end());
    }
  }

  Skin run()
  {
    for (int round = 0; round < n_rounds; ++round) {
      for (const Edge &edge : edges())
        if (const double length = relative_length(edge);
            length > long_edge || (length > shortest_for_curvature &&
                                   sag(edge, faces[faces_on(edge)[0]].patch) > split_sag))
          split(edge);
      for (const Edge &edge : edges())
        if (relative_length(edge) < short_edge && !collapse(edge.first, edge.second))
          collapse(edge.second, edge.first);
      for (const Edge &edge : edges())
        flip(edge);
      smooth_all();
    }
    for (const Edge &edge : edges())
      if (cuts_off_an_ear(edge))
        split(edge);
    smooth_all();
    return result();
  }

private:
  struct Face : Skin::Face
  {
    unsigned patch;
  };

  void add(const Face &face)
  {
    for (const unsigned corner : face.corners)
      faces_at[corner].insert(faces.size());
    faces.push_back(face);
  }

  void replace(const std::vector<unsigned> &before, const std::vector<Face> &after)
  {
    for (const unsigned f : before)
      for (const unsigned corner : faces[f].corners)
        faces_at[corner].erase(f);
    for (const Face &face : after)
      add(face);
  }

  std::vector<unsigned> faces_on(const Edge &edge) const
  {
    std::vector<unsigned> both;
    std::set_intersection(faces_at[edge.first].begin(), faces_at[edge.first].end(),
                          faces_at[edge.second].begin(), faces_at[edge.second].end(),
                          std::back_inserter(both));
    return both;
  }

  std::set<unsigned> neighbours(const unsigned vertex) const
  {
    std::set<unsigned> all;
    for (const unsigned f : faces_at[vertex])
      all.insert(faces[f].corners.begin(), faces[f].corners.end());
    all.erase(vertex);
    return all;
  }

  std::vector<unsigned> neighbours_on_curve(const unsigned vertex) const
  {
    std::vector<unsigned> found;
    for (const unsigned other : neighbours(vertex))
      if (curves.count(std::minmax(vertex, other)) > 0)
        found.push_back(other);
    return found;
  }

  bool is_frozen(const Edge &edge) const
  {
    const std::vector<unsigned> users = faces_on(edge);
    return std::any_of(users.begin(), users.end(), [&](unsigned f) { return faces[f].is_frozen; });
  }

  /// Those that may change.
  std::vector<Edge> edges() const
  {
    std::vector<Edge> all;
    for (unsigned vertex = 0; vertex < vertices.size(); ++vertex)
      for (const unsigned other : neighbours(vertex))
        if (vertex < other && !is_frozen({vertex, other}))
          all.emplace_back(vertex, other);
    return all;
  }

  static unsigned apex(const Face &face, const Edge &edge)
  {
    return face.corners[0] + face.corners[1] + face.corners[2] - edge.first - edge.second;
  }

  static Face with_corner(Face face, const unsigned from, const unsigned to)
  {
    std::replace(face.corners.begin(), face.corners.end(), from, to);
    return face;
  }

  Vec3 chord(const Edge &edge) const { return vertices[edge.second] - vertices[edge.first]; }
  Vec3 halfway(const Edge &edge) const { return vertices[edge.first] + chord(edge) / 2; }
  double relative_length(const Edge &edge) const
  {
    return chord(edge).norm() / sizes(halfway(edge));
  }

  Vec3 middle(const Edge &edge, const unsigned patch) const
  {
    const auto curve = curves.find(edge);
    return curve != curves.end() ? shape.on_curve(curve->second, halfway(edge))
                                 : shape.on_patch(patch, halfway(edge));
  }

  double sag(const Edge &edge, const unsigned patch) const
  {
    return (middle(edge, patch) - halfway(edge)).norm() / chord(edge).norm();
  }

  Vec3 area(const Face &face) const
  {
    const auto &[a, b, c] = face.corners;
    return (vertices[b] - vertices[a]).cross(vertices[c] - vertices[a]) / 2;
  }

  /// Of the worst face: one if it is regular, and zero if it is flat.
  double quality(const std::vector<Face> &some) const
  {
    double least = 1;
    for (const Face &face : some) {
      double squares = 0;
      for (unsigned k = 0; k < 3; ++k)
        squares += chord(edge_of(face.corners, k)).squaredNorm();
      least = std::min(least, 4 * std::sqrt(3.) * area(face).norm() / squares);
    }
    return least;
  }

  double largest_sag(const std::vector<Face> &some) const
  {
    std::map<Edge, unsigned> patches;
    for (const Face &face : some)
      for (unsigned k = 0; k < 3; ++k)
        patches[edge_of(face.corners, k)] = face.patch;
    double most = 0;
    for (const auto &[edge, patch] : patches)
      most = std::max(most, sag(edge, patch));
    return most;
  }

  template <typename Numbers>
  std::vector<Face> copies(const Numbers &numbers) const
  {
    std::vector<Face> some;
    some.reserve(numbers.size());
    for (const unsigned f : numbers)
      some.push_back(faces[f]);
    return some;
  }

  static bool is_aligned(const Vec3 &a, const Vec3 &b)
  {
    return a.dot(b) > least_cosine * a.norm() * b.norm();
  }

  bool keeps_the_shape(const std::vector<Face> &before, const std::vector<Face> &after) const
  {
    const double found = largest_sag(after);
    return found <= most_sag || found <= largest_sag(before);
  }

  void split(const Edge &edge)
  {
    const std::vector<unsigned> users = faces_on(edge);
    const auto vertex = static_cast<unsigned>(vertices.size());
    vertices.push_back(middle(edge, faces[users[0]].patch));
    faces_at.emplace_back();
    std::vector<Face> halves;
    for (const unsigned end : {edge.first, edge.second}) {
      for (const unsigned f : users)
        halves.push_back(with_corner(faces[f], end, vertex));
      if (curves.count(edge) > 0)
        curves[{end, vertex}] = curves.at(edge);
    }
    curves.erase(edge);
    replace(users, halves);
  }

  /// Moves `from` onto `to`, if that keeps the topology, the shape and fair triangles.
  bool collapse(const unsigned from, const unsigned to)
  {
    const Edge edge = std::minmax(from, to);
    const std::vector<unsigned> users = faces_on(edge), along = neighbours_on_curve(from);
    if (users.empty() || fixed.count(from) > 0 || (!along.empty() && curves.count(edge) == 0))
      return false;
    std::size_t n_common = 0;
    for (const unsigned other : neighbours(from))
      if (other != to && !faces_on(std::minmax(other, to)).empty())
        ++n_common;
      else if (other != to && relative_length(std::minmax(other, to)) > long_edge)
        return false;
    if (n_common != users.size())
      return false;

    const std::vector<unsigned> around(faces_at[from].begin(), faces_at[from].end());
    const std::vector<Face> before = copies(around);
    std::vector<Face> after;
    for (const Face &face : before)
      if (std::count(face.corners.begin(), face.corners.end(), to) == 0 &&
          !is_aligned(area(after.emplace_back(with_corner(face, from, to))), area(face)))
        return false;
    if (quality(after) < std::min(least_quality, quality(before)))
      return false;
    if (along.empty()) {
      if (!keeps_the_shape(before, after))
        return false;
    } else {
      const unsigned beyond = along[0] + along[1] - to;
      const Edge joined = std::minmax(beyond, to);
      if (!faces_on(joined).empty())
        return false;
      curves[joined] = curves.at(edge);
      if (!keeps_the_shape(before, after)) {
        curves.erase(joined);
        return false;
      }
      curves.erase(edge);
      curves.erase(std::minmax(from, beyond));
    }
    replace(around, after);
    return true;
  }

  void flip(const Edge &edge)
  {
    const std::vector<unsigned> users = faces_on(edge);
    if (users.size() != 2 || curves.count(edge) > 0)
      return;
    const std::vector<Face> before = copies(users);
    const unsigned near = apex(before[0], edge), far = apex(before[1], edge);
    const std::vector<Face> after = {with_corner(before[0], edge.first, far),
                                     with_corner(before[0], edge.second, far)};
    const Vec3 whole = area(after[0]) + area(after[1]);
    if (near != far && faces_on(std::minmax(near, far)).empty() &&
        quality(after) > quality(before) && is_aligned(area(after[0]), whole) &&
        is_aligned(area(after[1]), whole) && keeps_the_shape(before, after))
      replace(users, after);
  }

  void smooth(const unsigned vertex)
  {
    const std::vector<Face> around = copies(faces_at[vertex]);
    const std::vector<unsigned> along = neighbours_on_curve(vertex);
    const std::set<unsigned> others =
        along.empty() ? neighbours(vertex) : std::set(along.begin(), along.end());
    const Vec3 start = vertices[vertex];
    Vec3 target = start;
    for (const unsigned other : others)
      target += (vertices[other] - start) / static_cast<double>(others.size());
    target = along.empty() ? shape.on_patch(around[0].patch, target)
                           : shape.on_curve(curves.at(std::minmax(vertex, along[0])), target);

    const double old_quality = quality(around);
    std::vector<Vec3> areas(around.size());
    std::transform(around.begin(), around.end(), areas.begin(),
                   [&](const Face &face) { return area(face); });
    vertices[vertex] = target;
    bool is_better = quality(around) > old_quality;
    for (std::size_t k = 0; k < around.size(); ++k)
      is_better &= is_aligned(area(around[k]), areas[k]);
    const double new_sag = is_better ? largest_sag(around) : 0;
    vertices[vertex] = start;
    if (is_better && (new_sag <= most_sag || new_sag <= largest_sag(around)))
      vertices[vertex] = target;
  }

  void smooth_all()
  {
    for (unsigned vertex = 0; vertex < vertices.size(); ++vertex)
      if (fixed.count(vertex) == 0 && !faces_at[vertex].empty())
        smooth(vertex);
  }

  /// A triangle with two edges on the interface's rim goes flat when the rim becomes smooth.
  bool cuts_off_an_ear(const Edge &edge) const
  {
    const auto is_on_rim = [&](const Edge &side) {
      const std::vector<Face> users = copies(faces_on(side));
      return curves.count(side) > 0 &&
             std::any_of(users.begin(), users.end(),
                         [](const Face &face) { return face.is_interface; });
    };
    const std::vector<Face> users = copies(faces_on(edge));
    return curves.count(edge) == 0 &&
           std::any_of(users.begin(), users.end(), [&](const Face &face) {
             return is_on_rim(std::minmax({edge.first, apex(face, edge)})) &&
                    is_on_rim(std::minmax({edge.second, apex(face, edge)}));
           });
  }

  Skin result() const
  {
    Skin skin{vertices, {}, {}};
    for (unsigned f = 0; f < faces.size(); ++f) {
      if (faces_at[faces[f].corners[0]].count(f) == 0)
        continue;
      skin.faces.push_back(faces[f]);
      for (unsigned k = 0; k < 3; ++k)
        if (const Edge edge = edge_of(faces[f].corners, k); skin.middles.count(edge) == 0)
          skin.middles[edge] =
              is_frozen(edge) ? old.middles.at(edge) : middle(edge, faces[f].patch);
    }
    return skin;
  }

  const Skin &old;
  const SkinShape shape;
  const LocalSizes &sizes;
  std::vector<Vec3> vertices;
  /// Also those that were replaced, which no vertex lists any more.
  std::vector<Face> faces;
  std::vector<std::set<unsigned>> faces_at;
  std::map<Edge, unsigned> curves;
  std::set<unsigned> fixed;
};
} // namespace

Skin remeshed_skin(const Skin &skin, const LocalSizes &sizes)
{
  return SkinMesher(skin, sizes).run();
}
} // namespace steadyfront
