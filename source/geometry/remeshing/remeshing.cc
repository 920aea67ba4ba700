#include "geometry/remeshing/remeshing.h"

#include "base/failure.h"
#include "base/fallbacks.h"
#include "base/packing.h"
#include "base/text.h"
#include "geometry/gmsh_process.h"

#include <Eigen/LU>

#include <unistd.h>

namespace steadyfront
{
namespace
{
/// A straight triangle's blocks have an evenness of one half. One that its curved edge has brought
/// below this is about to invert, and would block every step.
constexpr double least_evenness = 0.1;

/// The least ratio of the smallest Jacobian in a block of a 2D mesh to its largest.
double evenness_of(const CoarseMesh &mesh)
{
  const ShapeTable table(mesh.basis(), Basis::get(2, 2).nodes);
  Values determinants(table.values.rows());
  double least = 1;
  for (const Side side : mesh.layout.sides())
    for (unsigned block = 0; block < mesh.block_nodes[side].size(); ++block) {
      if (mesh.is_wedge(side, block))
        continue;
      const Points nodes = mesh.nodes(Eigen::all, mesh.block_nodes[side][block]);
      for (Index q = 0; q < determinants.size(); ++q)
        determinants[q] = jacobian(nodes, table, q, 2).determinant();
      least = std::min(least, determinants.minCoeff() / determinants.maxCoeff());
    }
  return least;
}

/// Of the interface in 2D, with the junctions of three parts.
std::vector<Vec3> ends_of(const CoarseMesh &mesh, const Points &nodes)
{
  std::map<unsigned, unsigned> uses;
  for (const Patch &patch : mesh.layout.patches)
    for (const unsigned v : {0, 1})
      ++uses[patch.vertices[v]];
  std::vector<Vec3> ends;
  for (const auto &[vertex, count] : uses)
    if (count != 2)
      ends.emplace_back(nodes.col(mesh.node_of_vertex[vertex]));
  return ends;
}

/// Small cells at a contact point are meant for that point, wherever it goes.
void follow_ends(const MovedMesh &moved, LocalSizes &sizes)
{
  const CoarseMesh &first = moved.coarse.first();
  const std::vector<Vec3> drawn = ends_of(first, first.nodes),
                          present = ends_of(moved.coarse, moved.nodes);
  if (drawn.size() != present.size())
    return;
  for (const Vec3 &end : drawn)
    sizes.carry(end, present[NearestPoints(present).nearest(end)]);
}
} // namespace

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

void LocalSizes::carry(const Vec3 &from, const Vec3 &to)
{
  constexpr double refined_share = 0.3, reach_in_shifts = 4;
  if ((*this)(from) > refined_share * (*this)(to))
    return;
  const Vec3 shift = to - from;
  for (Vec3 &place : places)
    place += std::max(0., 1 - (place - from).norm() / (reach_in_shifts * shift.norm())) * shift;
  tree = NearestPoints(places);
}

std::set<unsigned> groups_of_part(const CoarseMesh &coarse, const unsigned part)
{
  const PatchGroup &own = coarse.layout.parts[part];
  for (const MeshDescription::NamedPart &named : coarse.description.parts)
    if (named.name == own.name)
      return {named.boundary};
  if (own.has_side.minus && own.has_side.plus)
    return {};
  return {static_cast<unsigned>(coarse.layout.boundaries.size())};
}

void report_vanishing(const Vec3 &place, const unsigned dim)
{
  throw Failure(Status::vanished,
                "the interface shrinks until it vanishes at " + point_text(place.data(), dim) +
                    ". There may be no steady interface inside the domain: check the "
                    "data, or start from another guess.");
}

void fill_with_gmsh(SimplexMesh &mesh, const std::function<bool()> &work)
{
  constexpr unsigned most_seconds = 600;
  const auto [end, text] = in_gmsh_process({}, [&](bool) {
    alarm(most_seconds);
    if (!work())
      return std::string();
    std::vector<double> coordinates;
    for (const Vec3 &vertex : mesh.vertices)
      coordinates.insert(coordinates.end(), vertex.begin(), vertex.end());
    return Packer()(coordinates, mesh.cells).bytes;
  });
  if (end != ChildOutcome::End::returned)
    throw RemeshingError(end == ChildOutcome::End::threw       ? "Gmsh says: " + text
                         : end == ChildOutcome::End::timed_out ? "Gmsh takes too long"
                                                               : "Gmsh's process ends early");
  if (text.empty())
    throw RemeshingError("Gmsh leaves a region without cells");
  std::vector<double> coordinates;
  Unpacker unpack(text);
  unpack(coordinates, mesh.cells);
  for (std::size_t k = 3 * mesh.vertices.size(); k < coordinates.size(); k += 3)
    mesh.vertices.emplace_back(&coordinates[k]);
}

std::shared_ptr<const Geometry> remesh(const MovedMesh &moved)
{
  const CoarseMesh &first = moved.coarse.first();
  const bool is_plane = first.layout.dim == 2;
  if (!is_plane && !moved.coarse.has_simplices)
    throw RemeshingError("in 3D, only meshes of tetrahedra are");

  LocalSizes sizes(first);
  if (is_plane)
    follow_ends(moved, sizes);
  // The later attempts in 2D shrink all cells, which is worth it only if the others find no mesh.
  constexpr unsigned n_cheap_attempts = 2;
  const unsigned n_attempts = is_plane ? 4 : 3;
  std::string reason;
  std::shared_ptr<const Geometry> best;
  double best_evenness = -std::numeric_limits<double>::infinity();
  for (unsigned attempt = 0; attempt < (best ? n_cheap_attempts : n_attempts); ++attempt) {
    if (attempt > 0)
      note_fallback(Fallback::remeshing_retried, reason);
    try {
      const SimplexMesh mesh =
          is_plane ? remesh_plane(moved, sizes, attempt) : remesh_space(moved, sizes, attempt);
      auto geometry = first.from_record(mesh.record(), moved.coarse.n_remeshings + 1);
      const double evenness =
          is_plane ? evenness_of(static_cast<const CoarseMesh &>(*geometry)) : 1;
      if (evenness >= least_evenness)
        return geometry;
      reason = "a curved edge nearly inverts a cell";
      if (evenness > best_evenness) {
        best_evenness = evenness;
        best = geometry;
      }
    } catch (const RemeshingError &error) {
      reason = error.what();
    } catch (const InputError &error) {
      // As when curvature has inverted a cell in a narrow gap. The remedy is not for this mesh.
      reason = first_sentence(error.what());
    }
  }
  if (!best)
    throw RemeshingError(reason);
  return best;
}
} // namespace steadyfront
