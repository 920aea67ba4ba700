#pragma once

#include "geometry/geometry.h"
#include "model/equations.h"

namespace steadyfront
{
/// A model on a geometry, checked to fit it.
class Problem
{
public:
  /// Throws InputError for conditions on boundaries that the geometry or the field's side lacks.
  Problem(Model model, std::shared_ptr<const Geometry> geometry);

  const Equations &equations() const { return model.equations(); }
  const Layout &layout() const { return geometry->layout; }
  PerSide<unsigned> n_fields() const;
  double estimated_unknowns(const Resolution &resolution) const;

  /// Whether a wall condition or a reaction term fixes the field's level.
  bool is_anchored(unsigned field) const;

  Model model;
  std::shared_ptr<const Geometry> geometry;
  /// See Equations::with_known_interface_values().
  Equations on_interface;
  /// For each wall.
  PerSide<std::vector<std::vector<WallCondition>>> wall_conditions;
  /// For each boundary.
  std::vector<bool> has_conditions;

private:
  void place(const WallCondition &condition);
};
} // namespace steadyfront
