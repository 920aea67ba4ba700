#include "support/support.h"

#include <steadyfront/solve.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>

#include <thread>

namespace support
{
namespace
{
using namespace steadyfront;

TEST(Library, MovesEachPartByItsOwnConditions)
{
  // u = y between the lines y = 0.2 and y = 0.7. The upper one carries G = 3 u.
  dealii::Triangulation<2> box;
  dealii::GridGenerator::subdivided_hyper_cube(box, 4, 0, 1, true);
  Model model;
  const Field u = model.add_field("u", Side::minus);
  const Part floor = model.add_part("floor"), lid = model.add_part("3");
  const Field g = model.add_interface_field(lid, "G");
  model.set_source(g, 3 * u.value - g.value);
  model.add_interface_condition(floor, "level", u.value - 0.2);
  model.add_interface_condition(floor, "slope", u.n - Formula::normal(1));
  model.add_interface_condition(lid, "level", u.value - 0.7);
  model.add_interface_condition(lid, "slope", u.n - Formula::normal(1));
  model.add_boundary_condition("0", u.value - Formula::coordinate(1));
  const Solution<2> solution = solve<2>({&box, nullptr, {{2, "floor"}}}, model);
  ASSERT_EQ(solution.status, "converged") << solution.message;
  for (std::size_t k = 0; k < solution.points.size(); ++k) {
    const bool is_lid = solution.parts.at(k) == "3";
    const double carried = solution.traces.at("G")[k];
    EXPECT_NEAR(solution.points[k][1], is_lid ? 0.7 : 0.2, 1e-8);
    EXPECT_TRUE(is_lid ? std::abs(carried - 2.1) < 1e-8 : std::isnan(carried)) << carried;
  }
  EXPECT_NEAR(solution.fluxes.at("u").at("floor"), 1, 1e-8);
}

/// A front on a layer that a heater feeds. It stands where h (1 + a - h) = 1, so it has a fold at a
/// = 1.
Model heated_layer(const double a)
{
  Model model;
  const Field u = model.add_field("u", Side::minus);
  const Formula y = Formula::coordinate(1);
  model.add_interface_condition("melting", u.value);
  model.add_interface_condition("heat", model.flux(u) - (1 + a - y) - Formula::speed());
  model.add_boundary_condition("2", u.value - 1);
  model.add_quantity("height", model.highest(y, "interface"));
  model.add_quantity("probe", model.value(u.value, {0.3, 0.25, 0}));
  return model;
}

TEST(Library, ReturnsModesQuantitiesAndSweeps)
{
  dealii::Triangulation<2> box;
  dealii::GridGenerator::subdivided_hyper_rectangle(box, {6, 4}, {0, 0}, {1, 0.6}, true);
  const Triangulations<2> layer{&box, nullptr, {}, 3};
  Settings settings;
  settings.degree = 3;

  const StabilityResult found = stability(layer, heated_layer(1.5), {2, {0, 2}}, settings);
  ASSERT_EQ(found.modes.size(), 4) << found.steady.message;
  EXPECT_EQ(found.is_stable, true);
  EXPECT_NEAR(found.modes[0].growth_rate, 1 - 4, 1e-7);
  EXPECT_NEAR(found.modes[2].growth_rate, 1 - 4 / std::tanh(1), 1e-6);
  EXPECT_NEAR(std::abs(found.modes[0].displacement.at(found.steady.points.size() - 1)), 1, 1e-6);
  EXPECT_NEAR(found.steady.quantities.at("probe"), 0.5, 1e-8);
  EXPECT_LT(solve(layer, heated_layer(1.5), settings).quantity_errors.at("height"), 1e-7);

  const SweepResult swept = sweep<2>(layer, heated_layer, {1.5, 0.5, 0.25}, settings);
  ASSERT_EQ(swept.events.size(), 1) << swept.message;
  EXPECT_NEAR(swept.events[0].value, 1, 1e-8);
  EXPECT_NEAR(swept.points.back().steady.quantities.at("height"), 2, 1e-7);
  EXPECT_EQ(swept.points.back().stability.value_or(Stability()).is_stable, false);
}

TEST(Library, ReturnsTheInterfaceAndFieldsThatFEValuesCanIntegrate)
{
  // u = y/2 under the line y = 0.6, from a uniform grid that ends at y = 1.
  dealii::Triangulation<2> box;
  dealii::GridGenerator::subdivided_hyper_cube(box, 4, 0, 1, true);
  Model model;
  const Field u = model.add_field("u", Side::minus);
  model.add_interface_condition("level", u.value - 0.3);
  model.add_interface_condition("slope", u.n - 0.5 * Formula::normal(1));
  model.add_boundary_condition("2", u.value);
  for (unsigned degree = 1; degree <= 3; ++degree) {
    Settings settings;
    settings.degree = degree;
    const Solution<2> solution = solve<2>({&box, nullptr, {}, 3}, model, settings);
    ASSERT_EQ(solution.status, "converged") << solution.message;
    EXPECT_NEAR(solution.points.at(2)[1], 0.6, 1e-9);

    const SideFields<2> &side = solution.minus;
    dealii::FEValues<2> values(*side.mapping, side.dof_handler->get_fe(), dealii::QGauss<2>(3),
                               dealii::update_values | dealii::update_JxW_values);
    std::vector<double> at_points(9);
    double integral = 0;
    for (const auto &cell : side.dof_handler->active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      values.reinit(cell);
      values.get_function_values(side.fields.at("u"), at_points);
      for (const unsigned q : values.quadrature_point_indices())
        integral += at_points[q] * values.JxW(q);
    }
    EXPECT_NEAR(dealii::Utilities::MPI::sum(integral, MPI_COMM_WORLD), 0.09, 1e-9);
  }
}

TEST(Library, ReturnsThoseFieldsOnThreeRanksToo)
{
  const std::string command = on_ranks(3) + " '" + fs::read_symlink("/proc/self/exe").string() +
                              "' --gtest_filter=Library.ReturnsTheInterfaceAndFields*";
  EXPECT_EQ(status_of_script(command), 0);
}

/// u = c y under the line y = 1/c, where a constraint on the domain gives c.
Model model_with_an_unknown_slope()
{
  Model model;
  const Field u = model.add_field("u", Side::minus);
  const Formula c = model.add_unknown("c", 1);
  model.set_flux(u, {-(1. + u.value) * u.gradient[0], -2. * u.gradient[1]});
  model.add_interface_condition("level", u.value - 1.);
  model.add_interface_condition("flux", model.flux(u) + 2. * c * Formula::normal(1));
  model.add_boundary_condition("2", u.value);
  model.add_constraint(model.integral(Formula::coordinate(0) + 1., "minus") - 1.2);
  return model;
}

TEST(Library, TwoSolvesOfOneModelRunSideBySide)
{
  const Model model = model_with_an_unknown_slope();
  // The constraint gives the height 1.2/(w + w²/2) in a box of width w.
  const auto solve_in = [&](const double width, std::vector<double> &slopes) {
    dealii::Triangulation<2> box;
    dealii::GridGenerator::subdivided_hyper_rectangle(box, {3, 2}, {}, {width, 0.7}, true);
    for (double &slope : slopes)
      slope = solve<2>({&box, nullptr, {}, 3}, model, {}, MPI_COMM_SELF).constants.at("c");
  };
  std::vector<double> narrow(3), wide(3);
  std::thread other([&] { solve_in(1, narrow); });
  solve_in(1.5, wide);
  other.join();
  EXPECT_THAT(narrow, testing::Each(testing::DoubleNear(1.25, 1e-8)));
  EXPECT_THAT(wide, testing::Each(testing::DoubleNear(2.1875, 1e-8)));
}

TEST(Library, ATensionGradientShearsALayer)
{
  dealii::Triangulation<2> box;
  dealii::GridGenerator::subdivided_hyper_cube(box, 2, 0, 1, true);
  Model model;
  const Flow flow = model.add_flow({"u", "v", "p"}, Side::minus);
  const Field &u = flow.velocity[0], &v = flow.velocity[1];
  // The stress 3 needs the shear rate 1.5.
  const Formula rate = model.shear_rate(u);
  model.set_viscosity(Side::minus, 1. + rate * rate / 2.25);
  model.set_surface_tension(5. + 3. * Formula::coordinate(0));
  model.add_interface_condition("kinematic",
                                u.value * Formula::normal(0) + v.value * Formula::normal(1));
  model.add_interface_condition("along", flow.traction[0] - model.capillary(u));
  model.add_interface_condition("across", flow.traction[1] - model.capillary(v));
  for (const char *wall : {"0", "1", "2"})
    model.add_boundary_condition(wall, v.value);
  model.add_boundary_condition("2", u.value);
  model.pin("0");
  const Solution<2> solution = solve<2>({&box, nullptr, {}, 3}, model);
  ASSERT_EQ(solution.status, "converged") << solution.message;
  EXPECT_THAT(solution.traces.at("u"), testing::Each(testing::DoubleNear(1.5, 1e-7)));
}

TEST(Library, FollowsCurvedManifolds)
{
  dealii::Triangulation<2> ring;
  dealii::GridGenerator::hyper_shell(ring, {}, 0.2, 0.5, 12, true);
  Model model;
  const Field u = model.add_field("u", Side::minus);
  model.add_interface_condition("level", u.value);
  model.add_interface_condition("slope", u.n + 7);
  model.add_boundary_condition("body", u.value - 1);
  Settings settings;
  settings.degree = 4;
  settings.refinements = 1;
  const Solution<2> solution = solve<2>({&ring, nullptr, {{0, "body"}}, 1}, model, settings);
  ASSERT_FALSE(solution.points.empty());
  for (const auto &point : solution.points)
    EXPECT_NEAR(std::hypot(point[0], point[1]), 0.314839568213, 1e-6);
  EXPECT_THROW(solve<2>({&ring, nullptr}, model), InputError);
}

TEST(Library, StatesAFlowWithTensionAndAConstraint)
{
  // A layer at rest under gravity, whose volume gives it the height 0.8.
  dealii::Triangulation<2> box;
  dealii::GridGenerator::subdivided_hyper_cube(box, 3, 0, 1, true);
  Model model;
  const Flow flow = model.add_flow({"u", "v", "p"}, Side::minus);
  model.set_source(flow.velocity[1], -2);
  model.add_interface_condition("kinematic", flow.velocity[0].value * Formula::normal(0) +
                                                 flow.velocity[1].value * Formula::normal(1));
  for (const unsigned d : {0U, 1U}) {
    model.add_interface_condition("stress " + std::to_string(d),
                                  flow.traction[d] + Formula::curvature() * Formula::normal(d));
    model.add_boundary_condition("2", flow.velocity[d].value);
    model.add_boundary_condition(std::to_string(d), flow.velocity[0].value);
  }
  model.add_constraint(model.volume(Side::minus) - 0.8);
  const Solution<2> solution = solve<2>({&box, nullptr, {}, 3}, model, Settings());
  ASSERT_EQ(solution.status, "converged") << solution.message;
  for (const auto &point : solution.points)
    EXPECT_NEAR(point[1], 0.8, 1e-8);
  EXPECT_NEAR(solution.forces.at("v").at("2"), -1.6, 1e-7);
  EXPECT_LT(solution.error_estimate.value_or(1), 1e-7);
}

Run with_plugin(const std::string &library, const fs::path &file)
{
  return launched("", file, {"Additional shared libraries = " PLUGIN_DIRECTORY "/" + library});
}

TEST(Plugins, AllFourKindsGiveWhatTheFormulasGive)
{
  const auto formulas = solved(source_file("doc/extending/brine.prm"));
  const auto plugin =
      with_plugin("extending/libbrine_plugin.so", source_file("doc/extending/plugin.prm"));
  ASSERT_EQ(plugin.status, 0) << plugin.err;
  EXPECT_EQ(plugin.text("/velocity"), "the supercooling");
  EXPECT_NEAR(plugin["/postprocessors/ice thickness/left"], formulas.interface().at("y").front(),
              1e-5);
}

TEST(Plugins, OneThatIsMissingDuplicateOrForeignIsRefused)
{
  expect_message(with_plugin("libabsent.so", example("stefan")), 2,
                 {"libabsent.so", "cannot be opened"});
  expect_message(with_plugin("libduplicate_plugin.so", example("stefan")), 2,
                 {"duplicate name \"history plot\""});
  expect_message(with_plugin("libforeign_plugin.so", example("stefan")), 2, {"another deal.II"});
  const fs::path linked = written(scratch("libold.so"), std::string("\0libdeal.ii.so.9.0.0\0", 21));
  expect_message(
      command("run", example("stefan"), {"Additional shared libraries = " + linked.string()}), 2,
      {"another deal.II (libdeal.ii.so.9.0.0)"});
}
} // namespace
} // namespace support
