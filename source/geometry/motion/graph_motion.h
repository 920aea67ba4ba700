#pragma once

#include "geometry/geometry.h"

namespace steadyfront
{
/// The line on which a point of the interface moves.
struct Ray
{
  Vec3 foot, direction;
  /// The levels at which it meets each side's wall.
  PerSide<double> walls;

  Vec3 at(const double level) const { return foot + level * direction; }
};

/// Layers and shells: the interface is the graph of a level between two walls. Block k of either
/// side lies behind patch k.
class LayeredGeometry : public Geometry
{
public:
  std::unique_ptr<MeshMotion> start(const InterfaceMesh &mesh,
                                    const std::vector<bool> &) const override;

  std::shared_ptr<const Geometry> as_in_format_1() const override;
  std::shared_ptr<const Geometry>
  with_walls_of(const std::shared_ptr<const Geometry> &other) const override;

  /// The rays through the nodes of a face, of a mesh with these cell counts and this basis.
  std::vector<Ray> rays_of(const CellAddress &face, const Index3 &cells, const Basis &basis) const;

  std::function<Ray(unsigned patch, const Vec3 &point)> ray;
  PerSide<std::string> wall_names;
  /// For each wall that the interface meets.
  std::vector<Vec3> wall_normals;
  Level initial;
  /// Formulas for a radius are read on the unit sphere, those for a height on the bottom.
  double formula_level = 0;
  bool is_graded = false;
  /// Whether a sphere's faces favour their first direction, as in checkpoints of format 1.
  bool is_lopsided = false;
};
} // namespace steadyfront
