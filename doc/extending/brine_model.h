#pragma once

#include <steadyfront/model/model.h>

#include <cmath>

inline steadyfront::Model brine_model(const double depression)
{
  using namespace steadyfront;
  Model model;
  const Field Tw = model.add_field("Tw", Side::plus), Cw = model.add_field("Cw", Side::plus);
  const Field Ti = model.add_field("Ti", Side::minus), Ci = model.add_field("Ci", Side::minus);

  // Any C++ function can be part of a formula.
  const Formula k_ice = Formula::call([](double T) { return 4 * std::exp(-0.05 * T); }, Ti.value);
  const Formula plate =
      Formula::call([](double x) { return -2 - 0.5 * std::cos(M_PI * x); }, Formula::coordinate(0));
  model.set_diffusivity(Ti, Ti, {k_ice});
  model.set_diffusivity(Ci, Ci, {0.1});

  // A condition is a formula that must vanish.
  model.add_interface_condition("temperature", Tw.value - Ti.value);
  model.add_interface_condition("melting", Tw.value + depression * Cw.value);
  model.add_interface_condition("solubility", Ci.value - 0.2 * Cw.value);
  model.add_interface_condition("heat", Tw.n - k_ice * Ti.n);
  model.add_interface_condition("salt", Cw.n - 0.1 * Ci.n);

  model.add_boundary_condition("bottom", Ti.value - plate);
  model.add_boundary_condition("bottom", Ci.value);
  model.add_boundary_condition("top", Tw.value - 4);
  model.add_boundary_condition("top", Cw.value - 1);
  return model;
}
