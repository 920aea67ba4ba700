#pragma once

#include "iteration/front.h"

namespace steadyfront
{
struct RigidMotion
{
  Vec3 at(const Vec3 &place) const;

  /// Its normal component at each node.
  Values across(const Surface &surface) const;

  Vec3 shift = Vec3::Zero(), spin = Vec3::Zero(), origin = Vec3::Zero();
};

/// The ways in which the interface could move as a whole without any equation noticing.
std::vector<RigidMotion> free_motions_of(const Front &front);
} // namespace steadyfront
