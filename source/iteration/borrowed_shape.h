#pragma once

#include "geometry/facets.h"
#include "iteration/front.h"

namespace steadyfront
{
/// The interface of a shape on this geometry, or on its own if it has one. Throws InputError if it
/// does not fit.
Facets facets_of(const Shape &shape, const Geometry &geometry);

/// Whether the ends that the problem pins lie where its own first guess has them.
bool keeps_pinned_ends(const Shape &shape, const Problem &problem);

/// Moves the problem's first guess onto another interface, with remeshings if need be. Pinned ends
/// stay, and bend the interface near them. Empty if the guess cannot get there.
std::optional<Shape> shape_near(const Facets &target, const Problem &problem,
                                const Settings &settings);
} // namespace steadyfront
