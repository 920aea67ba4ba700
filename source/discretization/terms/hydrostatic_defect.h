#pragma once

#include "discretization/terms/cell_integrator.h"

namespace steadyfront
{
/// On a curved cell, Gauss points do not integrate by parts exactly. What they miss of a
/// hydrostatic pressure is small, but stirs water at rest to a high Reynolds number.
class HydrostaticDefect
{
public:
  HydrostaticDefect(const Basis &basis, bool is_axisymmetric);

  /// (Φ, div φ) + (∇Φ, φ) - <Φ, φ·ν> on one cell, for the function with these nodal values. It has
  /// a column for each component of φ.
  Matrix operator()(const CellGeometry &geometry, const Points &nodes,
                    const Values &potential) const;

private:
  const unsigned dim;
  const bool is_axisymmetric;
  const GaussRule face_rule;
  const ShapeTable inside;
  std::vector<ShapeTable> on_faces;
};
} // namespace steadyfront
