#pragma once

#include "geometry/geometry.h"

namespace steadyfront
{
/// The connected pieces of one side, without those that touch an open wall or an open part of the
/// interface.
class Bodies
{
public:
  Bodies(const Layout &layout, Side side, const std::vector<bool> &is_wall_open,
         const std::set<unsigned> &open_parts = {});

  struct Sizes
  {
    Values volumes;
    Points centres;

    /// The volume of the body whose centre is nearest.
    double volume_near(const Vec3 &centre) const;
  };

  /// Where the motion has them. Every rank visits all cells.
  Sizes sizes(const MeshMotion &motion) const;

  /// One column for each body, which is 1 at its nodes of the interface and 0 elsewhere.
  Matrix on_interface(const InterfaceMesh &mesh) const;

  /// Whether a body has a block with this bit of Block::material.
  bool is_in_group(const Layout &layout, Index body, unsigned bit) const;
  bool is_the_side() const { return count == 1 && fill_the_side; }

  Side side;
  Index count = 0;
  bool fill_the_side = true;

private:
  static constexpr Index left_out = -1;
  std::vector<Index> body_of_block;
};
} // namespace steadyfront
