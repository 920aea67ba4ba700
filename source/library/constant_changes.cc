#include "library/constant_changes.h"

#include "base/text.h"
#include "input/meshes/geo_script.h"
#include "input/names.h"

#include <steadyfront/error.h>

namespace steadyfront
{
ConstantChanges::ConstantChanges(const Parameters &parameters, const Input &input,
                                 std::vector<std::string> given_names, const std::string &subject)
    : names(std::move(given_names)), first_values(names.size()), parameters(parameters),
      input(input), subject(subject)
{
  for (Index k = 0; k < first_values.size(); ++k) {
    const std::string &name = names[k];
    first_values[k] = Constants(parameters).value(name, subject);
    if (std::count(names.begin(), names.end(), name) > 1)
      throw InputError(subject + " has " + in_quotes(name) + " twice. Keep one.");
    for (const UnknownConstant &unknown : input.problem.given.unknowns)
      if (unknown.name == name)
        throw InputError(
            subject + " is the unknown constant " + in_quotes(name) +
            ", whose value each run finds. Take a constant of its constraint instead.");
    const Shaping own = what_is_shaped_by(name, parameters);
    shaping.walls |=
        own.walls || mentions(input.read_by_geometry, names_that_follow(name, parameters));
    shaping.first_guess |= own.first_guess;
    shaping.names |= own.names;
    shaping.script |= own.script;
  }
}

Parameters ConstantChanges::parameters_at(const Values &values) const
{
  Parameters changed = parameters;
  for (Index k = 0; k < values.size(); ++k)
    override_constant(changed, names[k] + "=" + exact_number(values[k]));
  return changed;
}

Problem ConstantChanges::operator()(const Values &values,
                                    const std::shared_ptr<const Geometry> &geometry) const
{
  Parameters changed = parameters_at(values);
  const Model model = read_model(changed);
  if (!shaping.walls && !shaping.first_guess)
    return {model.equations(), geometry};

  changed.script_mesh = script_mesh_for(changed);
  std::string unused;
  return {model.equations(), geometry->with_walls_of(read_geometry(changed, model, unused))};
}

std::shared_ptr<const GmshModel> ConstantChanges::script_mesh_for(const Parameters &changed) const
{
  const std::string path = "Geometry/Mesh file";
  const fs::path file = parameters.file(path, parameters.text(path));
  if (geometry_type(parameters) != "mesh file" || !is_geo_script(file))
    return nullptr;
  const GeoScript script(file, parameters.origin(path));
  if (!first_mesh)
    first_mesh = std::make_shared<const GmshModel>(
        script.meshed(Constants(parameters).values, input.problem.layout().dim));
  return script.parameters.empty() ? first_mesh
                                   : std::make_shared<const GmshModel>(
                                         script.moved(*first_mesh, Constants(changed).values));
}

bool ConstantChanges::need_new_meshes(const Values &values) const
{
  if (!shaping.script)
    return false;
  const auto places = [&](const Parameters &which) {
    const std::vector<double> coordinates = script_mesh_for(which)->coordinates;
    return Values(Values::Map(coordinates.data(), static_cast<Index>(coordinates.size())));
  };
  try {
    return places(parameters).isApprox(places(parameters_at(values)));
  } catch (const InputError &) { // It has other curves there.
    return true;
  }
}

void ConstantChanges::check_is_differentiable() const
{
  if (input.problem.given.own_solver)
    throw InputError(
        subject +
        " needs a model of formulas, and this one has a solver of its own. Use a sweep instead.");
  if (shaping.names)
    throw InputError(subject + " has a constant of Geometry/Boundaries, which names whole faces "
                               "and so changes the problem in jumps. Use another constant there.");
}
} // namespace steadyfront
