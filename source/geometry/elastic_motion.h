#pragma once

#include "geometry/coarse_mesh.h"

namespace steadyfront
{
/// Motion for unstructured meshes. Nodes move along smoothed normals and slide on walls. When the
/// mesh has changed much, it becomes the new reference, with its nodes spread out again.
std::unique_ptr<MeshMotion> make_elastic_motion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                                                const std::vector<bool> &has_conditions);
} // namespace steadyfront
