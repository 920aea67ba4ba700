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

  const std::string path = "Geometry/Mesh file";
  if (const fs::path file = parameters.file(path, parameters.text(path));
      geometry_type(parameters) == "mesh file" && is_geo_script(file)) {
    const GeoScript script(file, parameters.origin(path));
    if (!first_mesh)
      first_mesh = std::make_shared<const GmshModel>(
          script.meshed(Constants(parameters).values, geometry->layout.dim));
    changed.script_mesh = script.parameters.empty()
                              ? first_mesh
                              : std::make_shared<const GmshModel>(
                                    script.moved(*first_mesh, Constants(changed).values));
  }
  std::string unused;
  return {model.equations(), geometry->with_walls_of(read_geometry(changed, model, unused))};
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
