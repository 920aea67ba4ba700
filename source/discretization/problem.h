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

  /// Whether equations() and `parts` have the stresses as with_turned_stresses() gives them.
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

  /// A velocity's vector has the conditions of each part in turn. These are one part's.
  InterfaceMesh::Range rows_of(unsigned part) const;
  Values velocity_on(const unsigned part, const Values &velocity) const
  {
    return velocity.segment(rows_of(part).first, rows_of(part).size);
  }
  /// As results and messages call it.
  std::string name_of_part(unsigned part) const;

  /// The condition for this end of the interface, or null.
  const ContactCondition *contact_condition(const InterfaceMesh &mesh,
                                            const InterfaceMesh::ContactEdge &edge) const;

  bool is_pinned(const InterfaceMesh &mesh, const InterfaceMesh::ContactEdge &edge) const
  {
    const ContactCondition *condition = contact_condition(mesh, edge);
    return condition != nullptr && condition->is_pinned;
  }

  /// Whether the functional is an integral or an extreme over this wall of this side.
  bool integrates_over(const Functional &functional, Side side, int wall) const;
  /// The same for a part of the interface.
  bool integrates_over(const Functional &functional, unsigned part) const;
  /// Whether it is over a side or a group of cells.
  bool is_over_cells(const Functional &functional) const;
  /// Of such a functional, in all cells of a side. Empty if it has none of them.
  std::optional<Term> integrand_in(Side side, const Functional &functional) const;

  /// As the model states them.
  Equations given;
  std::shared_ptr<const Geometry> geometry;
  /// The model as each of the layout's parts sees it. See with_known_interface_values().
  std::vector<Equations> parts;
  /// For each wall, written out.
  PerSide<std::vector<std::vector<WallCondition>>> wall_conditions;
  /// The same with their stand-ins.
  PerSide<std::vector<std::vector<WallCondition>>> stated_wall_conditions;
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
  void check_parts() const;
  void check_end_conditions();
  void warn_of_idle_tensions();

  void write_out();

  Equations written;
  bool has_turned_stresses = false;
};
} // namespace steadyfront
