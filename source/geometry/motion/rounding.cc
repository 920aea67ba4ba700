#include "geometry/motion/rounding.h"

namespace steadyfront
{
Values rounding_bulges(const Surface &flat, const Surface &same)
{
  const InterfaceMesh &corners = flat.mesh, &mesh = same.mesh;
  Values bulges = Values::Zero(mesh.n_nodes()), weights;
  Values sums = Values::Zero(corners.n_nodes()), areas = sums;
  for (Index node = 0; node < bulges.size(); ++node) {
    const InterfaceMesh::Place &place = mesh.places[mesh.point_of_node[node]];
    const Index face = corners.locate(place.patch, place.point, weights);
    // An arc lies halfway between its chord and the tangents at its ends.
    for (Index v = 0; v < weights.size(); ++v)
      bulges[node] += weights[v] / 2 *
                      flat.normals.col(corners.face_nodes(v, face))
                          .dot(flat.points.col(corners.face_points(v, face)) - same.position(node));
    weights *= std::abs(same.node_weights[node]);
    sums(corners.face_nodes.col(face)) += bulges[node] * weights;
    areas(corners.face_nodes.col(face)) += weights;
  }
  return bulges - mesh.interpolate(corners, sums.cwiseQuotient(areas));
}
} // namespace steadyfront
