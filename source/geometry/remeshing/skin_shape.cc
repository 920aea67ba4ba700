#include "geometry/remeshing/skin.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// Walls and curves that turn by more than 35 degrees are not smooth there.
constexpr double smooth_cosine = 0.82;

/// The direction in which an edge leaves one of its ends.
Vec3 leaving(const Skin &skin, const unsigned from, const unsigned to)
{
  return (4 * (skin.middles.at(std::minmax(from, to)) - skin.vertices[from]) -
          (skin.vertices[to] - skin.vertices[from]))
      .normalized();
}

/// Whether two faces go on into each other, by their directions across their common edge's middle.
bool is_smooth(const Skin &skin, const Edge &edge, const Triangle &a, const Triangle &b)
{
  const Vec3 along = (skin.vertices[edge.second] - skin.vertices[edge.first]).normalized();
  const auto inward = [&](const Triangle &corners) {
    const unsigned apex = corners[0] + corners[1] + corners[2] - edge.first - edge.second;
    const Vec3 &middle = skin.middles.at(edge);
    const Vec3 way = 2 * (skin.middles.at(std::minmax(edge.first, apex)) - middle) +
                     2 * (skin.middles.at(std::minmax(edge.second, apex)) - middle) -
                     (skin.vertices[apex] - middle) -
                     ((skin.vertices[edge.first] + skin.vertices[edge.second]) / 2 - middle);
    return Vec3((way - way.dot(along) * along).normalized());
  };
  return -inward(a).dot(inward(b)) > smooth_cosine;
}

/// The nodes of the quadrilateral at one corner of a triangle.
Points quadrilateral_at(const Skin &skin, const Triangle &corners, const unsigned corner)
{
  const Basis &basis = Basis::get(2, 2);
  Eigen::Matrix<double, 3, 4> spanned;
  spanned << 1, 0.5, 0.5, 1. / 3, 0, 0.5, 0, 1. / 3, 0, 0, 0.5, 1. / 3;
  const Vec3 &origin = skin.vertices[corners[0]];
  Points nodes = origin.replicate(1, basis.size());
  for (Index i = 0; i < basis.size(); ++i) {
    const Vec3 weights = spanned * Basis::get(2, 1).values(basis.nodes.col(i));
    for (unsigned k = 0; k < 3; ++k) {
      const unsigned own = (corner + k) % 3;
      nodes.col(i) += weights[k] * ((2 * weights[k] - 1) * (skin.vertices[corners[own]] - origin) +
                                    4 * weights[(k + 1) % 3] *
                                        (skin.middles.at(edge_of(corners, own)) - origin));
    }
  }
  return nodes;
}
} // namespace

SkinShape::SkinShape(const Skin &skin)
{
  std::map<Edge, std::vector<unsigned>> faces_at;
  for (unsigned f = 0; f < skin.faces.size(); ++f)
    for (unsigned k = 0; k < 3; ++k)
      faces_at[edge_of(skin.faces[f].corners, k)].push_back(f);
  Partition joined(skin.faces.size());
  std::vector<Edge> sharp;
  for (const auto &[edge, users] : faces_at) {
    const Skin::Face &a = skin.faces[users[0]], &b = skin.faces[users.back()];
    if (users.size() == 2 && a.kind == b.kind &&
        (a.is_interface || is_smooth(skin, edge, a.corners, b.corners)))
      joined.join(users[0], users[1]);
    else
      sharp.push_back(edge);
  }

  std::map<unsigned, unsigned> patch_of_group;
  for (unsigned f = 0; f < skin.faces.size(); ++f) {
    const auto [entry, is_new] = patch_of_group.try_emplace(joined.group(f), patches.size());
    if (is_new)
      patches.emplace_back(Basis::get(2, 2));
    patch_of_face.push_back(entry->second);
    for (unsigned corner = 0; corner < 3; ++corner)
      patches[entry->second].add(quadrilateral_at(skin, skin.faces[f].corners, corner));
  }
  find_curves(skin, sharp);
}

void SkinShape::find_curves(const Skin &skin, const std::vector<Edge> &edges)
{
  std::map<unsigned, std::vector<unsigned>> edges_at;
  for (unsigned e = 0; e < edges.size(); ++e)
    for (const unsigned end : {edges[e].first, edges[e].second})
      edges_at[end].push_back(e);
  Partition joined(edges.size());
  for (const auto &[vertex, own] : edges_at) {
    const auto direction = [&, end = vertex](const Edge &edge) {
      return leaving(skin, end, edge.first + edge.second - end);
    };
    if (own.size() == 2 && -direction(edges[own[0]]).dot(direction(edges[own[1]])) > smooth_cosine)
      joined.join(own[0], own[1]);
    else
      corners.insert(vertex);
  }
  std::map<unsigned, unsigned> curve_of_group;
  for (unsigned e = 0; e < edges.size(); ++e) {
    const auto [entry, is_new] = curve_of_group.try_emplace(joined.group(e), curves.size());
    if (is_new)
      curves.emplace_back();
    curve_of_edge[edges[e]] = entry->second;
    curves[entry->second].push_back(
        {skin.vertices[edges[e].first], skin.vertices[edges[e].second], skin.middles.at(edges[e])});
  }
}

Vec3 SkinShape::on_curve(const unsigned curve, const Vec3 &point) const
{
  constexpr int n_iterations = 6;
  Vec3 nearest = Vec3::Constant(INFINITY);
  for (const auto &[from, to, middle] : curves[curve]) {
    const Vec3 slope = (to - from) / 2, bend = from + slope - middle;
    double t = 0;
    for (int iteration = 0; iteration < n_iterations; ++iteration) {
      const Vec3 tangent = slope + 2 * t * bend, rest = point - middle - t * (slope + t * bend);
      t = std::clamp(t + rest.dot(tangent) / tangent.squaredNorm(), -1., 1.);
    }
    if (const Vec3 foot = middle + t * (slope + t * bend);
        (foot - point).norm() < (nearest - point).norm())
      nearest = foot;
  }
  return nearest;
}
} // namespace steadyfront
