#pragma once

#include "base/sparse.h"
#include "geometry/sliding_walls.h"

namespace steadyfront
{
/// How well shaped each corner of each block is, in the order of sides, blocks and corners.
struct CornerQuality
{
  CornerQuality() = default;
  CornerQuality(const CoarseMesh &coarse, const Points &nodes);

  Values volumes;
  /// One for a square corner with equal edges, and zero for a flat one.
  Values shapes;
};

/// Carries the motion of the interface's vertices into a coarse mesh, as an elastic solid that
/// slides along the walls. Small and distorted cells are the stiffest, which protects them.
class ElasticInterior
{
public:
  ElasticInterior(const CoarseMesh &coarse, const SlidingWalls &walls, const Points &reference,
                  const CornerQuality &original);

  /// The coarse nodes, when those at the interface's vertices stand where `targets` has them.
  Points follow(const std::map<unsigned, Vec3> &targets) const;

  const Points reference;
  const CornerQuality quality;

private:
  SparseMatrix assemble(const CornerQuality &original) const;
  void fill_between_vertices(Points &nodes) const;

  const CoarseMesh &coarse;
  const SlidingWalls &walls;
  SparseMatrix stiffness, free_directions;
  std::optional<SymmetricSolver> solver;
};

/// A matrix whose columns are the given directions, each in the three rows of its point.
SparseMatrix direction_matrix(const std::vector<Points> &directions);
} // namespace steadyfront
