#pragma once

#include "model/equations.h"

namespace steadyfront
{
/// A model in 2D, with what it lacks for small disturbances that vary across its plane or around
/// its axis.
///
/// Each flow gains a third component, and each flux and condition its counterpart across the plane.
/// Those follow if the model treats all directions alike. InputError says where it does not.
class AcrossPlane
{
public:
  /// The equations are as the model states them, and so are all results.
  explicit AcrossPlane(const Equations &plane);

  /// The model as a part sees it. The new conditions come last.
  Equations on_part(const std::string &name, const PerSide<bool> &sides) const;

  /// For the conditions on one wall, which are complete.
  std::vector<WallCondition> on_wall(std::vector<WallCondition> conditions, Side side) const;

  /// It has no constraints, since a disturbance with waves changes no total.
  Equations equations;
  /// For each field of the sides, its number in the plane model, or -1.
  std::vector<int> plane_fields;

private:
  /// The slots of a vector's components.
  using Slots = std::array<unsigned, 3>;

  void add_components();
  void add_flux_across(unsigned field);
  Formula renumbered(Formula formula) const;
  Formula lifted(const Formula &formula) const;
  std::vector<Slots> vectors_apart_from_flows() const;
  std::vector<Slots> all_vectors() const;
  Formula condition_across(const std::vector<Term> &conditions, Side side,
                           bool prefers_traction) const;
  void complete_swirl_conditions(Equations &part) const;

  std::vector<unsigned> new_numbers;
  PerSide<bool> has_swirl;
};
} // namespace steadyfront
