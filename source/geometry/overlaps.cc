#include "geometry/overlaps.h"

#include "base/text.h"
#include "geometry/nearest_points.h"

#include <steadyfront/error.h>

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
[[noreturn]] void report_overlap(const RawMesh &raw, const Vec3 &place)
{
  throw InputError(raw.subject + " has cells that overlap at " + point_text(place.data(), raw.dim) +
                   ". Mesh each place once (in Gmsh: BooleanFragments or BooleanDifference).");
}

/// The way in which a right-handed cell goes round one of its faces. Its neighbour goes the other.
bool turns_forward(const RawMesh &raw, const CellFace &which)
{
  const unsigned across = which.face / 2, level = which.face % 2;
  const auto vertex = [&](const unsigned first, const unsigned second) {
    return raw.cells[which.cell].vertices[level << across | first << (across + 1) % raw.dim |
                                          second << (across + 2) % raw.dim];
  };
  if (raw.dim == 2)
    return (vertex(0, 0) < vertex(1, 0)) == (level == across);
  const std::array ring = {vertex(0, 0), vertex(1, 0), vertex(1, 1), vertex(0, 1)};
  const auto lowest = std::min_element(ring.begin(), ring.end()) - ring.begin();
  return (ring[(lowest + 1) % 4] < ring[(lowest + 3) % 4]) == (level == 1);
}

bool cell_holds(const Basis &basis, const Points &nodes, const Vec3 &place)
{
  const Points offsets = nodes.colwise() - place;
  Vec3 s = Vec3::Constant(0.5);
  for (int iteration = 0; iteration < 12; ++iteration) {
    Eigen::Matrix3d map = offsets.lazyProduct(basis.gradients(s));
    if (basis.dim == 2)
      map.col(2) = Vec3::UnitZ();
    const Vec3 step = map.inverse() * (offsets * basis.values(s));
    s -= step;
    if (!((s.array() - 0.5).abs().maxCoeff() < 1.5))
      return false;
    if (step.norm() < 1e-7)
      return (s.array() - 0.5).abs().maxCoeff() < 0.5 + 1e-6;
  }
  return false;
}
} // namespace

void check_for_overlaps(const RawMesh &raw, const std::vector<FaceUsers> &faces)
{
  // Where two layers of cells lie, one of them folds over or ends. A probe lies just inside each
  // end.
  constexpr double probe_depth = 0.05;
  const Basis &basis = Basis::get(raw.dim, raw.order);
  std::vector<Values> at_probe;
  for (unsigned face = 0; face < 2 * raw.dim; ++face) {
    Vec3 s = Vec3::Constant(0.5);
    s[face / 2] = face % 2 == 0 ? probe_depth : 1 - probe_depth;
    at_probe.push_back(basis.values(s));
  }
  std::vector<Vec3> probes;
  std::vector<unsigned> owners;
  for (const FaceUsers &users : faces) {
    if (users.size() == 2 && turns_forward(raw, users[0]) != turns_forward(raw, users[1]))
      continue;
    probes.emplace_back(raw.cells[users[0].cell].nodes * at_probe[users[0].face]);
    owners.push_back(users[0].cell);
    if (users.size() > 1)
      report_overlap(raw, probes.back());
  }

  const NearestPoints tree(probes);
  for (unsigned c = 0; c < raw.cells.size(); ++c) {
    const Points &nodes = raw.cells[c].nodes;
    const Eigen::AlignedBox3d box(Vec3(nodes.rowwise().minCoeff()),
                                  Vec3(nodes.rowwise().maxCoeff()));
    const double reach = box.diagonal().norm() / 2;
    tree.search(box.center(), reach, [&](const std::size_t k, double) {
      if (owners[k] != c && box.contains(probes[k]) && cell_holds(basis, nodes, probes[k]))
        report_overlap(raw, probes[k]);
      return reach;
    });
  }
}
} // namespace steadyfront
