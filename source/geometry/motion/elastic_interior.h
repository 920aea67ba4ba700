#pragma once

#include "base/sparse.h"
#include "geometry/motion/sliding_walls.h"

#include <boost/container/static_vector.hpp>

namespace steadyfront
{
/// How well shaped each element is: a simplex once, and any other at each of its corners.
struct ElementQuality
{
  /// Signed, by the order of the corners.
  Values volumes;
  /// In size, one for a regular simplex or a square corner with equal edges, and zero for a flat
  /// one.
  Values shapes;
  Index per_element;
};

ElementQuality quality_of(const CoarseMesh &coarse, const Points &nodes);

/// Carries the motion of the interface's vertices into a coarse mesh, as an elastic solid that
/// slides along the walls. Small and distorted elements are the stiffest, which protects them.
/// Only the elements' corners are unknowns, so a split simplex stays a simplex.
class ElasticInterior
{
public:
  ElasticInterior(const CoarseMesh &coarse, const SlidingWalls &walls, const Points &nodes);

  void set_reference(const Points &nodes);
  const Points &reference_nodes() const { return reference; }

  /// Sets the nodes at the vertices, when those of the interface stand where `targets` has them.
  void follow(const std::map<unsigned, Vec3> &targets, Points &nodes);

  /// Sets the others from those.
  void fill_between_vertices(Points &nodes) const;

private:
  /// A vertex in the middle of an edge, a face or a simplex, and those in the middle of its own.
  struct Midpoint
  {
    unsigned node;
    boost::container::static_vector<unsigned, 4> parents;
    /// By their places among the midpoints. Those that never leave the middle are left out.
    std::vector<std::pair<unsigned, double>> around;
    /// Whether it lies on a wall or on the interface.
    bool is_bound;
  };

  /// A node inside an edge, a face or a block.
  struct InnerNode
  {
    const unsigned *block_nodes;
    std::uint16_t place;
    bool is_near_curve;
  };

  void find_midpoints();
  void find_inner_nodes();
  SparseMatrix assemble() const;
  SparseMatrix find_free_directions() const;
  void prepare_solver();

  /// Of the mesh as it was made.
  const ElementQuality original;
  const CoarseMesh &coarse;
  const SlidingWalls &walls;
  /// The nodes at the elements' corners, and each such node's place among them.
  std::vector<unsigned> corners, corner_of_node;
  /// Both in order of rising dimension.
  std::vector<Midpoint> midpoints;
  std::vector<InnerNode> inner_nodes;
  /// For each node of a block, the corners that it lies between, with their weights.
  std::vector<std::vector<std::pair<Index, double>>> between;

  Points reference;
  SparseMatrix forces, free_directions;
  /// Made when the mesh first leaves its reference.
  std::optional<SymmetricSolver> solver;
  mutable Points shifts;
};

/// A matrix whose columns are the given directions, each in the three rows of its point.
SparseMatrix direction_matrix(const std::vector<Points> &directions);
} // namespace steadyfront
