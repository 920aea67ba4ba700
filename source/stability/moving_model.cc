#include "stability/moving_model.h"

#include "model/across_plane.h"
#include "model/written_out.h"

namespace steadyfront
{
MovingModel::MovingModel(const Front &front, const bool has_waves)
    : has_waves(has_waves), steady(front.problem()), steady_velocity(front.velocity().vector)
{
  steady.turn_stresses(false);
  for (Index row = 0; row < steady_velocity.size() && front.velocity().turns_stresses; ++row)
    if (steady.equations().kinematic_side(row))
      steady_velocity = Values::Unit(steady_velocity.size(), row);

  const Layout &layout = steady.layout();
  Equations given = steady.given;
  given.is_moving = true;
  const std::optional<AcrossPlane> across =
      has_waves ? std::optional(AcrossPlane(given)) : std::nullopt;
  const auto write_out = [&](const Equations &equations) {
    return written_out(equations, has_waves ? 3 : layout.dim, layout.is_axisymmetric);
  };
  bulk = write_out(across ? across->equations : given);

  for (const PatchGroup &part : layout.parts) {
    Values velocity = steady.velocity_on(parts.size(), steady_velocity);
    parts.push_back(
        with_known_interface_values(write_out(across ? across->on_part(part.name, part.has_side)
                                                     : given.on_part(part.name, part.has_side))));
    velocity.conservativeResizeLike(
        Values::Zero(static_cast<Index>(parts.back().interface_conditions.size())));
    velocities.push_back(velocity);
  }

  for (const Side side : both_sides)
    for (const std::vector<WallCondition> &stated : steady.stated_wall_conditions[side])
      for (WallCondition &condition :
           wall_conditions[side].emplace_back(across ? across->on_wall(stated, side) : stated))
        condition.formula = without_stand_ins(condition.formula, bulk);

  PerSide<int> counts;
  for (unsigned f = 0; f < bulk.n_fields(); ++f)
    steady_places.push_back(across && across->plane_fields[f] < 0 ? -1
                                                                  : counts[bulk.fields[f].side]++);
}
} // namespace steadyfront
