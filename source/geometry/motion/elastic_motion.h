#pragma once

#include "geometry/coarse_mesh.h"

namespace steadyfront
{
/// Motion for unstructured meshes. Nodes move along their normals, and slide so that the whole
/// displacement is smooth. When the mesh has changed much, it becomes the new reference, with its
/// nodes spread out again.
std::unique_ptr<MeshMotion> make_elastic_motion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                                                const std::vector<bool> &has_conditions);
} // namespace steadyfront
