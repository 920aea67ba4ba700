#include "brine_model.h"

#include <steadyfront/plugins.h>
#include <steadyfront/solve.h>

#include <deal.II/grid/grid_generator.h>

using namespace steadyfront;

static Model brine(const PluginInput &input)
{
  return brine_model(input.constant("depression"));
}
STEADYFRONT_REGISTER(Model, "brine", brine);

static std::shared_ptr<const Geometry> tank(const PluginInput &, const Model &)
{
  dealii::Triangulation<2> ice, water;
  dealii::GridGenerator::subdivided_hyper_rectangle(ice, {8, 4}, {0, 0}, {1, 0.5}, true);
  dealii::GridGenerator::subdivided_hyper_rectangle(water, {8, 4}, {0, 0.5}, {1, 1}, true);
  return make_geometry<2>({&ice, &water, {{2, "bottom"}, {3, "top"}}});
}
STEADYFRONT_REGISTER(Geometry, "tank", tank);

static std::vector<Velocity> supercooling(const VelocityInput &input)
{
  return {{Eigen::VectorXd::Unit(input.conditions.dirichlet.rows(), 1), "the supercooling"}};
}
STEADYFRONT_REGISTER(Velocity, "supercooling", supercooling);

static Report ice_thickness(const Result &result)
{
  return {{{"left", result.points.front()[1]}, {"right", result.points.back()[1]}}, {}};
}
STEADYFRONT_REGISTER(Postprocessor, "ice thickness", ice_thickness);
