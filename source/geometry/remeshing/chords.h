#pragma once

#include "geometry/remeshing/simplex_mesh.h"

namespace steadyfront
{
/// A tetrahedron with all corners on the interface goes flat where that becomes smooth. This gives
/// each a new corner inside its side. The edges in `mesh.middles` stay whole.
void split_chords(SimplexMesh &mesh, const std::set<unsigned> &on_interface);
} // namespace steadyfront
