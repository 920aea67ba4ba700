#pragma once

#include "geometry/coarse_mesh.h"
#include "geometry/facets.h"
#include "geometry/round_shape.h"

namespace steadyfront
{
/// The walls of a coarse mesh as smooth sheets, along which its nodes may slide.
///
/// Sheets end at sharp edges and where the boundary conditions change. A curved sheet that the
/// interface does not touch holds its nodes still, since sliding could only blur its shape.
class SlidingWalls
{
public:
  SlidingWalls(const CoarseMesh &coarse, const std::vector<bool> &has_conditions);

  /// What holds one point.
  struct Tether
  {
    std::vector<unsigned> sheets;
    bool is_pinned = false;
    /// In 3D, the direction of an edge between two sheets that are tangent to each other.
    Vec3 seam = Vec3::Zero();
  };

  const Tether &of_node(const unsigned node) const { return tethers[tether_of_node[node]]; }

  /// The tether of a point between these coarse nodes: it lies on the sheets that they share.
  Tether shared_by(const std::vector<unsigned> &nodes) const;

  Vec3 projected(const Tether &tether, const Vec3 &point) const
  {
    return tether.sheets.empty() ? point : projected_on_sheets(tether, point);
  }

  /// The projector onto the directions in which a point may move.
  Eigen::Matrix3d freedom(const Tether &tether, const Vec3 &point) const;

  /// Whether a point on the tether's sheets has not passed their ends.
  bool holds(const Tether &tether, const Vec3 &point, double tolerance) const;

  /// From the tether's sheets. Of one whose shape is unknown, only what the user's mesh shows
  /// counts.
  double distance(const Tether &tether, const Vec3 &point) const;

  /// How much of the way to the nearest wall a move from this point would cover.
  double share_of_gap(const Vec3 &point, const Vec3 &move) const;

  /// Whether the point slides on a curved sheet.
  bool is_curved(const Tether &tether) const;

  /// Of the first of its sheets that is round.
  std::optional<RoundShape> round_shape(const Tether &tether) const;

  /// Of the tether's sheet that this wall is part of.
  Vec3 normal(const Tether &tether, int wall, const Vec3 &point) const;

  struct Face
  {
    Side side;
    int wall;
    std::vector<unsigned> vertices, nodes;
  };
  std::vector<Face> faces;
  const Basis &face_basis() const { return Basis::get(coarse.layout.dim - 1, coarse.order); }

private:
  struct Sheet
  {
    Facets facets;
    Vec3 origin, normal;
    bool is_flat = true, touches_interface = false;
    std::set<int> walls = {};
    /// If the user's mesh has it on such a shape, it goes on as that beyond its ends.
    std::optional<RoundShape> round = std::nullopt;

    const WallShape *shape = nullptr;

    bool is_known() const { return is_flat || round || shape != nullptr; }
    Facets::Foot foot(const Vec3 &point) const;
  };

  Vec3 projected_on_sheets(const Tether &tether, Vec3 point) const;
  Tether &own_tether(unsigned node);
  Points vertices_of(unsigned sheet) const;
  void find_round_sheets(const std::vector<bool> &has_conditions);
  Partition join_smooth_neighbours(const std::vector<bool> &has_conditions,
                                   const std::set<unsigned> &interface_vertices);

  const CoarseMesh &coarse;
  std::vector<Sheet> sheets;
  /// After a remeshing, if the interface ends on a curved sheet: the walls of the user's mesh.
  std::unique_ptr<const SlidingWalls> original;
  /// The first is that of all nodes that nothing holds.
  std::vector<Tether> tethers;
  std::vector<unsigned> tether_of_node;
};

/// Orthonormal columns that span a projector's range.
Points range_of(Eigen::Matrix3d projector);
} // namespace steadyfront
