#include "geometry/facets.h"

#include <Eigen/Geometry>
#include <Eigen/LU>

namespace steadyfront
{
Facets::Facets(const InterfaceMesh &mesh, const Points &points) : basis(&mesh.basis)
{
  for (Index face = 0; face < mesh.n_faces(); ++face)
    add(points(Eigen::all, mesh.face_points.col(face)));
}

void Facets::add(const Points &nodes)
{
  const Vec3 centre = nodes.rowwise().mean();
  facets.push_back(nodes);
  centres.push_back(centre);
  radii.push_back(1.1 * (nodes.colwise() - centre).colwise().norm().maxCoeff());
  largest_radius = std::max(largest_radius, radii.back());
  tree.reset();
}

Vec3 Facets::normal(const Basis &basis, const Points &nodes, const Vec3 &point)
{
  const Eigen::Matrix3d tangents = basis.tangents_and_offset(nodes, point);
  return area_vector(tangents.col(0), tangents.col(1), basis.dim + 1).normalized();
}

Facets::Foot Facets::foot_on(const Points &nodes, const Vec3 &target, const bool stay_inside) const
{
  const Vec3 point = target - nodes.col(0); // Map coordinates would cost digits.
  Vec3 s = Vec3::Constant(0.5);
  for (int iteration = 0; iteration < (stay_inside ? 8 : 30); ++iteration) {
    Eigen::Matrix3d frame = basis->tangents_and_offset(nodes, s);
    const Vec3 gap = point - frame.col(2);
    if (basis->dim == 1)
      frame.col(1) = Vec3::UnitZ();
    frame.col(2) = frame.col(0).cross(frame.col(1));
    const Vec3 step = frame.inverse() * gap;
    const Vec3 last =
        std::exchange(s, stay_inside ? Vec3((s + step).cwiseMax(0).cwiseMin(1)) : Vec3(s + step));
    if ((s - last).head<2>().norm() < (stay_inside ? 1e-8 : 1e-14))
      break;
  }
  const Eigen::Matrix3d frame = basis->tangents_and_offset(nodes, s);
  return {nodes.col(0) + frame.col(2),
          area_vector(frame.col(0), frame.col(1), basis->dim + 1).normalized(),
          (frame.col(2) - point).norm(), 0, s};
}

Facets::Foot Facets::nearest(const Vec3 &point, double reach,
                             const std::function<bool(std::size_t)> &accepts) const
{
  if (!tree)
    tree.emplace(centres);
  std::vector<std::pair<double, std::size_t>> candidates;
  tree->search(point, reach + largest_radius, [&](const std::size_t f, const double distance) {
    if (distance - radii[f] <= reach && (!accepts || accepts(f))) {
      reach = std::min(reach, distance + radii[f]);
      candidates.emplace_back(distance - radii[f], f);
    }
    return reach + largest_radius;
  });
  if (candidates.empty())
    return {point, Vec3::Zero(), INFINITY};
  std::sort(candidates.begin(), candidates.end());
  std::size_t best = 0;
  Foot inside{point, Vec3::Zero(), INFINITY};
  for (const auto &[at_least, f] : candidates) {
    if (at_least > inside.distance)
      break;
    if (const Foot foot = foot_on(facets[f], point, true); foot.distance < inside.distance) {
      inside = foot;
      best = f;
    }
  }
  inside.facet = static_cast<Index>(best);
  const Foot continued = foot_on(facets[best], point, false);
  return continued.distance <= 1.001 * inside.distance + 1e-12 * radii[best]
             ? Foot{continued.point, continued.normal, inside.distance, inside.facet, inside.place}
             : inside;
}

namespace
{
/// Where an edge of `a` passes through `b`.
std::optional<Vec3> piercing(const Points &points, const Simplex &a, const Simplex &b,
                             const unsigned dim)
{
  const Vec3 origin = points.col(b.corners[0]);
  Eigen::Matrix3d frame;
  frame.col(0) = points.col(b.corners[1]) - origin;
  frame.col(1) = dim == 3 ? Vec3(points.col(b.corners[2]) - origin) : Vec3::UnitZ();
  for (unsigned edge = 0; edge < (dim == 3 ? 3 : 1); ++edge) {
    const Vec3 from = points.col(a.corners[edge]), to = points.col(a.corners[(edge + 1) % dim]);
    frame.col(2) = from - to;
    if (std::abs(frame.determinant()) < 1e-6 * frame.colwise().norm().prod())
      continue;
    const Vec3 s = frame.inverse() * (from - origin);
    if (s.minCoeff() > -1e-9 && s[0] + s[1] < 1 + 1e-9 && s[2] < 1 + 1e-9)
      return from + s[2] * (to - from);
  }
  return std::nullopt;
}
} // namespace

std::optional<std::pair<Vec3, Simplex>>
find_crossing(const Points &points, std::vector<Simplex> simplices, const unsigned dim)
{
  const auto box = [&](const Simplex &simplex) {
    Eigen::AlignedBox3d result;
    for (unsigned k = 0; k < dim; ++k)
      result.extend(Vec3(points.col(simplex.corners[k])));
    return result;
  };
  Index axis = 0;
  (points.rowwise().maxCoeff() - points.rowwise().minCoeff()).maxCoeff(&axis);
  std::sort(simplices.begin(), simplices.end(), [&](const Simplex &a, const Simplex &b) {
    return box(a).min()[axis] < box(b).min()[axis];
  });
  std::vector<Eigen::AlignedBox3d> boxes(simplices.size());
  std::transform(simplices.begin(), simplices.end(), boxes.begin(), box);

  for (std::size_t i = 0; i < simplices.size(); ++i)
    for (std::size_t j = i + 1;
         j < simplices.size() && boxes[j].min()[axis] <= boxes[i].max()[axis]; ++j) {
      const Simplex &a = simplices[i], &b = simplices[j];
      const auto *const a_end = a.corners.begin() + dim;
      if ((!a.is_moving && !b.is_moving) || !boxes[i].intersects(boxes[j]) ||
          std::find_first_of(a.corners.begin(), a_end, b.corners.begin(),
                             b.corners.begin() + dim) != a_end)
        continue;
      for (const auto &where : {piercing(points, a, b, dim), piercing(points, b, a, dim)})
        if (where)
          return std::pair(*where, a.is_moving ? b : a);
    }
  return std::nullopt;
}
} // namespace steadyfront
