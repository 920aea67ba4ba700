// The members of Problem that find where its functionals are taken.
#include "discretization/problem.h"

#include "base/text.h"

namespace steadyfront
{
namespace
{
bool is_side(const std::string &where)
{
  return where == name_of(Side::minus) || where == name_of(Side::plus);
}

bool covers_a_set(const Functional &functional)
{
  return functional.kind == Functional::Kind::integral ||
         functional.kind == Functional::Kind::highest;
}

bool uses_other_side(const Formula &formula, const Equations &equations, const Side side)
{
  for (unsigned f = 0; f < equations.n_fields(); ++f)
    if (equations.fields[f].side != side && depends_on_field(formula, f))
      return true;
  return false;
}
} // namespace

bool Problem::is_over_cells(const Functional &functional) const
{
  return functional.kind != Functional::Kind::at &&
         (is_side(functional.where) || layout().regions.count(functional.where) > 0);
}

std::optional<Term> Problem::integrand_in(const Side side, const Functional &functional) const
{
  if (is_side(functional.where))
    return functional.where == name_of(side) ? std::optional<Term>(functional) : std::nullopt;
  const unsigned bit = layout().regions.at(functional.where);
  if (std::none_of(layout().blocks[side].begin(), layout().blocks[side].end(),
                   [&](const Block &block) { return block.is_in_group(bit); }))
    return std::nullopt;
  return Term{selected(has_material_bit(side, bit), functional.formula, 0.), functional.subject};
}

bool Problem::integrates_over(const Functional &functional, const unsigned part) const
{
  if (!covers_a_set(functional))
    return false;
  // The whole interface means those parts on which the integrand has a meaning.
  return functional.where == "interface" ? !parts[part].absent_field_in(functional.formula)
                                         : functional.where == parts[part].part;
}

bool Problem::integrates_over(const Functional &functional, const Side side, const int wall) const
{
  const std::string &where = functional.where;
  return covers_a_set(functional) && !is_over_cells(functional) && where != "interface" &&
         given.find_part(where) == nullptr && !uses_other_side(functional.formula, given, side) &&
         layout().walls[wall].belongs_to(*layout().find_boundary(where));
}

void Problem::check(const Functional &functional)
{
  const std::string &where = functional.where;
  bool is_anywhere = geometry->n_remeshings > 0;
  if (functional.kind == Functional::Kind::at) {
    const unsigned boundary = contact_boundary(where, functional.subject);
    const InterfaceMesh mesh(layout(), {});
    for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
      is_anywhere |= mesh.touches(edge, boundary) &&
                     !parts[mesh.patch_of(edge.face).part].absent_field_in(functional.formula);
  } else if (is_side(where)) {
    if (covers_a_set(functional) && where == "plus" && !layout().has(Side::plus) &&
        !geometry->total_volume)
      throw InputError(functional.subject + " is over a side that has no bounds. Draw that side "
                                            "too, and name it in Geometry/Plus region.");
    return;
  } else if (is_over_cells(functional)) {
    for (const Side side : both_sides) {
      if (!integrand_in(side, functional))
        continue;
      is_anywhere = true;
      if (uses_other_side(functional.formula, given, side) ||
          given.uses_boundary_quantities(functional.formula))
        throw InputError(functional.subject + " uses what the cells of the " + name_of(side) +
                         " side do not have. Use position and that side's fields.");
    }
    if (!is_anywhere)
      throw InputError(functional.subject + " has no cells on a side with a mesh. Add the group to "
                                            "Geometry/Minus region or Geometry/Plus region.");
  } else if (where == "interface" || given.find_part(where) != nullptr) {
    for (unsigned part = 0; part < parts.size(); ++part)
      is_anywhere |=
          integrates_over(functional, part) && !parts[part].absent_field_in(functional.formula);
  } else {
    boundary_named(where, functional.subject);
    for (const Side side : both_sides)
      for (const int wall : layout().walls_of(side))
        is_anywhere |= integrates_over(functional, side, wall);
    if (!is_anywhere || depends_on_interface_fields(functional.formula))
      throw InputError(functional.subject +
                       " uses fields that have no wall there. Use those of one side that has.");
  }
  if (!is_anywhere)
    throw InputError(functional.subject +
                     " uses a field that is absent there. Use those beside that part, or on it.");
}
} // namespace steadyfront
