#include "discretization/problem.h"

#include "base/text.h"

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
      for (const unsigned boundary : layout.walls[wall])
        names.insert(layout.boundaries[boundary].name);
  return {names.begin(), names.end()};
}
} // namespace

Problem::Problem(Model given_model, std::shared_ptr<const Geometry> given_geometry)
    : model(std::move(given_model)), geometry(std::move(given_geometry)),
      on_interface(equations().with_known_interface_values()),
      has_conditions(layout().boundaries.size())
{
  equations().check_complete(layout().dim);
  for (const Side side : both_sides) {
    if (layout().has(side) != (n_fields()[side] > 0))
      throw InputError(std::string("the ") + name_of(side) + " side has " +
                       (layout().has(side) ? "a mesh but no fields" : "fields but no mesh") +
                       ". Give it both or neither.");
    wall_conditions[side].resize(layout().walls.size());
  }
  for (const WallCondition &condition : equations().wall_conditions)
    place(condition);
}

void Problem::place(const WallCondition &condition)
{
  const FieldEquation &field = equations().fields[condition.field];
  const auto boundary = layout().find_boundary(condition.boundary);
  if (!boundary) {
    const auto names = boundary_names(layout(), layout().sides());
    throw InputError(condition.subject + ": the domain has no such boundary." +
                     did_you_mean(condition.boundary, names) +
                     " Its boundaries are: " + (names.empty() ? "none" : joined(names)) + ".");
  }
  bool is_placed = false;
  for (const int wall : layout().walls_of(field.side)) {
    if (std::count(layout().walls[wall].begin(), layout().walls[wall].end(), *boundary) == 0)
      continue;
    for (const WallCondition &other : wall_conditions[field.side][wall])
      if (other.field == condition.field)
        throw InputError(condition.subject + " is the second for " + in_quotes(field.name) +
                         " on faces of " + in_quotes(other.boundary) + ". Keep one of them.");
    wall_conditions[field.side][wall].push_back(condition);
    is_placed = true;
  }
  if (!is_placed)
    throw InputError(condition.subject + " is for " + in_quotes(field.name) + ", but the " +
                     name_of(field.side) + " side has no wall there. Its walls are: " +
                     joined(boundary_names(layout(), {field.side})) + ".");
  has_conditions[*boundary] = true;
}

PerSide<unsigned> Problem::n_fields() const
{
  return {static_cast<unsigned>(equations().fields_on(Side::minus).size()),
          static_cast<unsigned>(equations().fields_on(Side::plus).size())};
}

double Problem::estimated_unknowns(const Resolution &resolution) const
{
  return n_fields().minus * layout().estimated_nodes(Side::minus, resolution) +
         n_fields().plus * layout().estimated_nodes(Side::plus, resolution);
}

bool Problem::is_anchored(const unsigned field) const
{
  const Side side = equations().fields[field].side;
  for (const FieldEquation &equation : equations().fields)
    if (depends_on_field(equation.source.formula, field))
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
