#pragma once

#include "discretization/problem.h"
#include "discretization/terms/face_terms.h"
#include "discretization/ties.h"
#include "discretization/traces.h"

namespace steadyfront
{
// The fields on the interface are unknowns of the step, as the displacements are. Field k at node i
// is entry (k + 1) n + i of such a vector, where n is the number of nodes.

/// Whether field k, counted from zero, lives on the part of this node.
bool lives_at(const Problem &problem, const InterfaceMesh &mesh, Index k, Index node);

/// Where they start: the user's initial fields, or else what a condition makes them, or else one.
Matrix initial_interface_fields(const Problem &problem, const MeshMotion &motion,
                                const Values &constants);

/// Where one of Equations::end_conditions holds.
std::vector<InterfaceMesh::ContactEdge>
ends_with(const WallCondition &condition, const Problem &problem, const InterfaceMesh &mesh);

/// The values that they must take: at ends that have one, and zero where they are absent.
std::map<Index, double> interface_field_targets(const Problem &problem, const Traces &traces);

/// A field is continuous across a junction, and its fluxes there sum to zero.
Ties interface_field_ties(const Problem &problem, const InterfaceMesh &mesh);

/// With one value at each junction.
Matrix joined_at_junctions(const Problem &problem, const InterfaceMesh &mesh, Matrix fields);

/// Those of `traces`, at the nodes of a motion that stands in the same place.
Matrix carried_fields(const Problem &problem, const Traces &traces, const MeshMotion &motion);

/// Adds what conditions let flow out through the interface's ends.
void add_end_fluxes(const Problem &problem, const Placement &placement, Values &moments);

/// Of one field's equation, which is about rate (1 + length² α²) for a wave number α.
struct LawScales
{
  double rate, length;
};

/// Throws unless each field diffuses along the interface.
std::vector<LawScales> law_scales(const Problem &problem, const Traces &traces);
} // namespace steadyfront
