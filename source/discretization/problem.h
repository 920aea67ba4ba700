#pragma once

#include "geometry/geometry.h"
#include "model/equations.h"

namespace steadyfront
{
/// A model on a geometry, checked to fit it.
class Problem
{
public:
  /// Throws InputError for conditions on boundaries that the geometry or the field's side lacks.
  Problem(Equations given, std::shared_ptr<const Geometry> geometry);

  /// Written out.
  const Equations &equations() const { return written; }

  /// Whether equations() and `on_interface` have the stresses as with_turned_stresses() gives them.
  void turn_stresses(bool is_wanted);

  /// A variant of the model, on the same geometry and with its stresses turned as they are here.
  Problem with_model(Equations other) const;
  const Layout &layout() const { return geometry->layout; }
  PerSide<unsigned> n_fields() const;
  /// Of the unknown constants.
  Values first_guesses() const;
  /// A model's own solver counts as one field on each side.
  double estimated_unknowns(const Resolution &resolution) const;

  /// Whether a wall condition or a reaction term fixes the field's level.
  bool is_anchored(unsigned field) const;

  /// The condition for this end of the interface, or null.
  const ContactCondition *contact_condition(const InterfaceMesh &mesh,
                                            const InterfaceMesh::ContactEdge &edge) const;

  bool is_pinned(const InterfaceMesh &mesh, const InterfaceMesh::ContactEdge &edge) const
  {
    const ContactCondition *condition = contact_condition(mesh, edge);
    return condition != nullptr && condition->is_pinned;
  }

  /// Whether the functional is an integral over this wall of this side.
  bool integrates_over(const Functional &functional, Side side, int wall) const;

  /// As the model states them.
  Equations given;
  std::shared_ptr<const Geometry> geometry;
  /// See with_known_interface_values().
  Equations on_interface;
  /// For each wall, written out.
  PerSide<std::vector<std::vector<WallCondition>>> wall_conditions;
  /// For each boundary, whether the model refers to it, or its own solver may.
  std::vector<bool> has_conditions;
  std::vector<std::string> warnings;

private:
  unsigned boundary_named(const std::string &name, const std::string &subject);
  unsigned contact_boundary(const std::string &name, const std::string &subject);
  void place(const WallCondition &condition);
  void complete_flow_conditions(Side side);
  void complete_axis_conditions(Side side);
  void check(const Functional &functional);

  void write_out();

  Equations written;
  bool has_turned_stresses = false;
};
} // namespace steadyfront
