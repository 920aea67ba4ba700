#pragma once

#include "geometry/raw_mesh.h"

namespace steadyfront
{
/// Throws InputError if a tidy mesh, which has these faces, covers any place twice.
void check_for_overlaps(const RawMesh &raw, const std::vector<FaceUsers> &faces);
} // namespace steadyfront
