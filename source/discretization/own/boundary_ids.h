#pragma once

#include "geometry/geometry.h"

namespace steadyfront
{
/// The ids that a user's solver finds on its triangulations' faces. A boundary with a number keeps
/// it, and a face in several boundaries has the first one's.
class BoundaryIds
{
public:
  explicit BoundaryIds(std::shared_ptr<const Geometry> geometry);

  /// `kind` is one of Block::faces.
  unsigned of_face(int kind) const;

  /// Throws InputError if no id marks just that boundary.
  unsigned of_name(const std::string &name) const;

  /// From this on, no id is in use.
  unsigned first_free() const { return unnamed + 1; }

private:
  const std::shared_ptr<const Geometry> geometry;
  std::vector<unsigned> of_boundaries;
  unsigned interface = 0, unnamed = 0;
};
} // namespace steadyfront
