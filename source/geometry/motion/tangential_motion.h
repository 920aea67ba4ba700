#pragma once

#include "base/sparse.h"
#include "geometry/basis.h"

#include <optional>

namespace steadyfront
{
/// Slides the interface's nodes so that a vector field on it is as smooth as can be.
class TangentialMotion
{
public:
  /// `stiffness` measures the roughness, and `tangents` has each node's directions to slide in.
  TangentialMotion(const SparseMatrix &stiffness, const std::vector<Points> &tangents);

  /// The slide for a field of which the stiffness makes these forces.
  Points slide(const Points &forces) const;

private:
  SparseMatrix along;
  std::optional<SymmetricSolver> solver;
};
} // namespace steadyfront
