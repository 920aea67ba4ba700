#include "discretization/problem.h"

#include "base/text.h"
#include "discretization/axis.h"
#include "discretization/junctions.h"
#include "model/flow.h"
#include "model/written_out.h"

#include <steadyfront/error.h>

#include <set>

namespace steadyfront
{
namespace
{
std::vector<std::string> boundary_names(const Layout &layout, const std::vector<Side> &sides)
{
  std::set<std::string> names;
  for (const Side side : sides)
    for (const int wall : layout.walls_of(side))
      for (const unsigned boundary : layout.walls[wall].boundaries)
        names.insert(layout.boundaries[boundary].name);
  return {names.begin(), names.end()};
}

/// A label is a list, unless a boundary has that very name.
template <typename Condition>
std::vector<Condition> one_for_each_boundary(const std::vector<Condition> &conditions,
                                             const Layout &layout)
{
  std::vector<Condition> result;
  for (const Condition &condition : conditions)
    for (const std::string &name : layout.find_boundary(condition.boundary)
                                       ? std::vector{condition.boundary}
                                       : split(condition.boundary, ','))
      result.emplace_back(condition).boundary = trimmed(name);
  return result;
}
} // namespace

Problem::Problem(Equations given_equations, std::shared_ptr<const Geometry> given_geometry)
    : given(std::move(given_equations)), geometry(std::move(given_geometry)),
      has_conditions(layout().boundaries.size(), given.own_solver.has_value())
{
  given.check_complete(layout().dim);
  if (given.own_solver && layout().is_axisymmetric)
    throw InputError("the model's own solver gets plane coordinates only. Use those, and weigh its "
                     "forms by x for a body of revolution.");
  given.wall_conditions = one_for_each_boundary(given.wall_conditions, layout());
  given.contact_conditions = one_for_each_boundary(given.contact_conditions, layout());
  given.end_conditions = one_for_each_boundary(given.end_conditions, layout());
  write_out();
  for (const Side side : both_sides) {
    // A part may be all that there is to a side.
    if (given.meshed_sides()[side] ? !layout().has(side)
                                   : layout().has(side) && given.parts.empty())
      throw InputError(std::string("the ") + name_of(side) + " side has " +
                       (layout().has(side) ? "a mesh but no fields" : "fields but no mesh") +
                       ". Give it both or neither.");
    wall_conditions[side].resize(layout().walls.size());
  }
  for (const WallCondition &condition : given.wall_conditions)
    place(condition);
  for (const Side side : both_sides) {
    if (given.flows[side])
      complete_flow_conditions(side);
    complete_axis_conditions(side);
    stated_wall_conditions[side] = wall_conditions[side];
    for (std::vector<WallCondition> &conditions : wall_conditions[side])
      for (WallCondition &condition : conditions)
        condition.formula = without_stand_ins(condition.formula, written);
  }
  std::set<unsigned> with_contact;
  for (const ContactCondition &contact : given.contact_conditions)
    if (!with_contact.insert(contact_boundary(contact.boundary, contact.subject)).second)
      throw InputError(contact.subject + " is the second for that boundary. Keep one of them.");
  for (const Functional &functional : given.functionals)
    check(functional);
  check_parts();
  check_end_conditions();
  check_junctions(*this);
  warn_of_idle_tensions();
  if (!given.groups.empty() && !geometry->has_groups)
    throw InputError(given.groups[0].origin,
                     "a coefficient is given in the group " + in_quotes(given.groups[0].name) +
                         ", but only a mesh file has groups. Use a formula in x and y instead.");
}

void Problem::write_out()
{
  // Without walls a round drop could spin. A drag far below all other errors stops that.
  constexpr double least_friction = 1e-9;
  const double friction = layout().has_walls() ? 0 : least_friction / geometry->size;
  written =
      written_out(has_turned_stresses ? with_turned_stresses(given, layout().dim, friction) : given,
                  layout().dim, layout().is_axisymmetric);
  parts.clear();
  for (const PatchGroup &part : layout().parts)
    parts.push_back(with_known_interface_values(
        given.parts.empty() ? written
                            : written_out(given.on_part(part.name, part.has_side), layout().dim,
                                          layout().is_axisymmetric)));
}

void Problem::turn_stresses(const bool is_wanted)
{
  if (std::exchange(has_turned_stresses, is_wanted) != is_wanted)
    write_out();
}

Problem Problem::with_model(Equations other) const
{
  Problem result(std::move(other), geometry);
  result.turn_stresses(has_turned_stresses);
  return result;
}

unsigned Problem::boundary_named(const std::string &name, const std::string &subject)
{
  const auto boundary = layout().find_boundary(name);
  if (!boundary) {
    const auto names = boundary_names(layout(), layout().sides());
    throw InputError(subject + ": the domain has no such boundary as " + in_quotes(name) + "." +
                     did_you_mean(name, names) +
                     " Its boundaries are: " + (names.empty() ? "none" : joined(names)) +
                     (geometry->has_groups ? ". Geometry/Boundaries can name others." : "."));
  }
  has_conditions[*boundary] = true;
  return *boundary;
}

unsigned Problem::contact_boundary(const std::string &name, const std::string &subject)
{
  const unsigned boundary = boundary_named(name, subject);
  const InterfaceMesh mesh(layout(), {});
  const auto edges = mesh.contact_edges();
  if (geometry->n_remeshings == 0 &&
      std::none_of(edges.begin(), edges.end(),
                   [&](const auto &edge) { return mesh.touches(edge, boundary); }))
    throw InputError(
        subject +
        ": the interface does not end on that boundary. Name one on which the first guess ends.");
  return boundary;
}

void Problem::place(const WallCondition &condition)
{
  const FieldEquation &field = given.fields[condition.field];
  const unsigned boundary = boundary_named(condition.boundary, condition.subject);
  // A remeshing may give a side a wall of the other's, or take one away.
  bool is_placed =
      geometry->n_remeshings > 0 ||
      (!geometry->is_layered &&
       std::any_of(given.wall_conditions.begin(), given.wall_conditions.end(),
                   [&](const WallCondition &other) {
                     const std::set<int> walls = layout().walls_of(given.fields[other.field].side);
                     return given.fields[other.field].side != field.side &&
                            layout().find_boundary(other.boundary) == boundary &&
                            std::any_of(walls.begin(), walls.end(), [&](const int wall) {
                              return layout().walls[wall].belongs_to(boundary);
                            });
                   }));
  for (const int wall : layout().walls_of(field.side)) {
    if (!layout().walls[wall].belongs_to(boundary))
      continue;
    is_placed = true;
    const Wall::Kind kind = layout().walls[wall].kind;
    if (kind == Wall::Kind::seam)
      throw InputError(condition.subject +
                       " is on a periodic wall, which takes none. Remove it, or the periodicity.");
    const bool holds_axis = condition.gives_values() &&
                            !depends_on(condition.formula, slot::flux(condition.field)) &&
                            is_held_by_axis(written, condition.field, geometry->size);
    if (kind == Wall::Kind::axis && !holds_axis) {
      if (field.role == Role::scalar && depends_on(condition.formula, slot::value(condition.field)))
        warnings.push_back(condition.subject +
                           " has no effect on the axis, which needs no condition.");
      continue;
    }
    for (const WallCondition &other : wall_conditions[field.side][wall])
      if (other.field == condition.field && field.role == Role::scalar)
        throw InputError(condition.subject + " is the second for " + in_quotes(field.name) +
                         " on faces of " + in_quotes(other.boundary) + ". Keep one of them.");
    wall_conditions[field.side][wall].push_back(condition);
  }
  if (!is_placed)
    throw InputError(condition.subject + " is for " + in_quotes(field.name) + ", but the " +
                     name_of(field.side) + " side has no wall there. Its walls are: " +
                     joined(boundary_names(layout(), {field.side})) + ".");
}

void Problem::complete_flow_conditions(const Side side)
{
  for (const int wall : layout().walls_of(side)) {
    std::vector<WallCondition> &all = wall_conditions[side][wall];
    const auto first =
        std::stable_partition(all.begin(), all.end(), [&](const WallCondition &condition) {
          return condition.field != given.flows[side]->first;
        });
    if (first == all.end() && layout().walls[wall].kind != Wall::Kind::outer)
      continue;
    const std::vector<WallCondition> completed =
        completed_flow_conditions(*given.flows[side], {first, all.end()});
    all.erase(first, all.end());
    all.insert(all.end(), completed.begin(), completed.end());
  }
}

/// A field that must be constant along the axis is zero there, unless a condition says otherwise.
void Problem::complete_axis_conditions(const Side side)
{
  for (const int wall : layout().walls_of(side)) {
    if (layout().walls[wall].kind != Wall::Kind::axis)
      continue;
    std::vector<WallCondition> &all = wall_conditions[side][wall];
    for (WallCondition &condition : all)
      condition.formula = substituted(condition.formula, slot::position, 0.);
    for (const unsigned f : written.fields_on(side))
      if (is_held_by_axis(written, f, geometry->size) &&
          std::none_of(all.begin(), all.end(), [&](const auto &own) { return own.field == f; }))
        all.push_back({{field_at(f).value, "the axis"}, "", f});
  }
}

const ContactCondition *Problem::contact_condition(const InterfaceMesh &mesh,
                                                   const InterfaceMesh::ContactEdge &edge) const
{
  const ContactCondition *found = nullptr;
  for (const ContactCondition &contact : written.contact_conditions)
    if (mesh.touches(edge, *layout().find_boundary(contact.boundary)) &&
        (found == nullptr || contact.is_pinned))
      found = &contact;
  return found;
}

PerSide<unsigned> Problem::n_fields() const
{
  return {static_cast<unsigned>(equations().fields_on(Side::minus).size()),
          static_cast<unsigned>(equations().fields_on(Side::plus).size())};
}

Values Problem::first_guesses() const
{
  Values guesses(given.unknowns.size());
  for (Index k = 0; k < guesses.size(); ++k)
    guesses[k] = given.unknowns[k].first_guess;
  return guesses;
}

double Problem::estimated_unknowns(const Resolution &resolution) const
{
  double sum = 0;
  for (const Side side : layout().sides())
    sum += (given.own_solver ? 1 : n_fields()[side]) * layout().estimated_nodes(side, resolution);
  return sum;
}

InterfaceMesh::Range Problem::rows_of(const unsigned part) const
{
  InterfaceMesh::Range rows{0, 0};
  for (unsigned k = 0; k <= part; ++k)
    rows = {rows.end(), static_cast<Index>(parts[k].interface_conditions.size())};
  return rows;
}

std::string Problem::name_of_part(const unsigned part) const
{
  if (given.parts.empty() && parts.size() > 1)
    return "piece " + std::to_string(part + 1);
  return parts[part].part.empty() ? "interface" : parts[part].part;
}

bool Problem::is_anchored(const unsigned field) const
{
  const Side side = equations().fields[field].side;
  for (const FieldEquation &equation : equations().fields)
    if (depends_on(equation.source.formula, slot::value(field)))
      return true;
  std::vector<bool> anchors;
  for (const auto &conditions : wall_conditions[side])
    anchors.push_back(
        std::any_of(conditions.begin(), conditions.end(), [field](const WallCondition &condition) {
          return depends_on(condition.formula, slot::value(field));
        }));
  return layout().every_part_touches(side, anchors);
}
} // namespace steadyfront
