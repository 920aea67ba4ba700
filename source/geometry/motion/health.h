#pragma once

#include "geometry/motion/elastic_interior.h"

namespace steadyfront
{
/// Numbers about a moving mesh that one step must not change by much.
struct Health
{
  ElementQuality elements;
  /// Of each cell that curvature can invert: its least Jacobian, with its face and then without;
  /// that over its largest; and its worst shape, in the sense of ElementQuality.
  Values jacobians, evenness, shapes;
  /// The distance between each pair of neighbouring nodes of the interface.
  Values spacing;
  /// Where a curve meets a border between materials: the sines of the angles under which each
  /// face's nodes leave it.
  Values openings;
  Points normals;

  /// Whether nothing has shrunk to this share of what it was, and nothing has grown too much.
  bool is_sound(const Health &before, double shrinkage) const;
  /// Whether the interface still faces much the same way, as a step's linear model assumes.
  bool has_turned_little(const Health &before) const;
};

/// Measures the health of a mesh's cells or, if they do not matter, of its interface's faces.
class HealthMeter
{
public:
  HealthMeter(const CoarseMesh &coarse, const SlidingWalls &walls, const MeshMotion &motion);

  /// Without their curvature.
  ElementQuality elements(const Points &coarse_nodes) const;
  Health operator()(const Points &coarse_nodes) const;

private:
  struct CurvedCell
  {
    Side side;
    CellAddress address;
    Resolution resolution;
    unsigned face;
  };

  void add_cells_on_wall(Side side, unsigned block, unsigned face);
  void add_blocks_near(const std::vector<bool> &is_on_curve);
  Matrix cell_jacobians(Values &shapes) const;
  Matrix face_jacobians() const;
  Values openings() const;

  const CoarseMesh &coarse;
  const MeshMotion &motion;
  std::vector<CurvedCell> cells;
  /// By the face that is curved.
  std::vector<ShapeTable> tables;
};

Values node_spacing(const InterfaceMesh &mesh, const Points &points);

/// Whether no entry that was positive has fallen to this share of that.
bool keeps(const Values &now, const Values &before, double share);
} // namespace steadyfront
