#include "geometry/remeshing/remeshing.h"

#include "base/failure.h"
#include "base/text.h"

namespace steadyfront
{
LocalSizes::LocalSizes(const CoarseMesh &mesh)
{
  std::map<unsigned, std::pair<double, double>> sums;
  for (const CoarseMesh::Element &element : mesh.elements)
    for (unsigned a = 0; a < element.corners.size(); ++a)
      for (unsigned b = 0; b < element.corners.size(); ++b)
        if (const unsigned differ = a ^ b;
            a != b && (mesh.has_simplices || (differ & (differ - 1)) == 0)) {
          auto &[length, count] = sums[element.corners[a]];
          // A simplex is split, so it may be twice as long as a block.
          length +=
              (mesh.has_simplices ? 1 : 2) *
              (mesh.nodes.col(element.corners[a]) - mesh.nodes.col(element.corners[b])).norm();
          ++count;
        }
  for (const auto &[node, sum] : sums) {
    places.emplace_back(mesh.nodes.col(node));
    sizes.push_back(sum.first / sum.second);
  }
  tree = NearestPoints(places);
}

double LocalSizes::operator()(const Vec3 &place) const
{
  // Shepard's mean over the corners up to twice as far as the nearest.
  const Index nearest = tree.nearest(place);
  const double reach = 2 * (places[nearest] - place).norm();
  double sum = 0, total = 0;
  tree.search(place, reach, [&](const std::size_t k, const double distance) {
    const double weight = distance > 0 ? std::pow(reach / distance - 1, 2) : 0;
    sum += weight * sizes[k];
    total += weight;
    return reach;
  });
  return total > 0 ? sum / total : sizes[nearest];
}

void report_vanishing(const Vec3 &place, const unsigned dim)
{
  throw Failure("vanished", "the interface shrinks until it vanishes at " +
                                point_text(place.data(), dim) +
                                ". There may be no steady interface inside the domain: check the "
                                "data, or start from another guess.");
}

std::shared_ptr<const Geometry> remesh(const MovedMesh &moved)
{
  const CoarseMesh &first = moved.coarse.first();
  const LocalSizes sizes(first);
  for (unsigned attempt = 0; attempt < (first.layout.dim == 2 ? 4U : 3U); ++attempt) {
    const std::optional<SimplexMesh> mesh =
        (first.layout.dim == 2 ? remesh_plane : remesh_space)(moved, sizes, attempt);
    try {
      if (mesh)
        return first.from_record(mesh->record(), moved.coarse.n_remeshings + 1);
    } catch (const InputError &) {
      // Curvature has inverted a cell in a narrow gap.
    }
  }
  return nullptr;
}
} // namespace steadyfront
