#include "library/input.h"

#include "base/registry.h"
#include "base/text.h"
#include "base/timing.h"
#include "input/geometry_input.h"
#include "iteration/theory/velocity.h"
#include "library/plugin_parameters.h"
#include "stability/modes.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
/// It adds to `read` the names and formulas that the plugin asks for.
PluginInput plugin_input(const Parameters &parameters, std::string &read)
{
  const auto constant = [&](const std::string &name) {
    read += " " + name;
    return Constants(parameters).value(name, parameters.origin("Model/Constants"));
  };
  const auto parameter = [&](const std::string &path) {
    read += " " + parameters.text(path);
    return parameters.text(path);
  };
  const auto own_parameters = [&parameters, parameter](const std::string &name) {
    return parameters_of_plugin(name, parameters, parameter);
  };
  return {Constants(parameters).whole_number("Dimension", 2, 3), constant, parameter, parameters,
          own_parameters};
}

template <typename Plugin>
const Plugin &chosen_plugin(const Parameters &parameters, const std::string &path)
{
  return registry<Plugin>().at(parameters.choice(path, registered_names<Plugin>()));
}

Settings read_settings(const Parameters &parameters, const Equations &equations)
{
  const Constants constants(parameters);
  Settings settings;
  settings.degree = constants.whole_number("Discretization/Degree", 1, max_degree);
  settings.refinements = constants.whole_number("Discretization/Refinements", 0, 12);
  settings.penalty = constants.positive_number("Discretization/Penalty");
  const std::string solver =
      parameters.choice("Discretization/Linear solver", {"auto", "direct", "multigrid"});
  settings.linear_solver = solver == "auto"     ? LinearSolver::automatic
                           : solver == "direct" ? LinearSolver::direct
                                                : LinearSolver::multigrid;
  settings.velocity = parameters.text("Iteration/Velocity");
  if (equations.parts.empty()) // Those of parts wait for the mesh.
    named_velocity(settings.velocity, equations, parameters.subject("Iteration/Velocity"));
  if (folded(parameters.text("Iteration/Time step")) != "auto")
    settings.time_step = constants.positive_number("Iteration/Time step");
  settings.accelerate =
      parameters.choice("Iteration/Acceleration", {"auto", "anderson", "none"}) != "none";
  if (folded(parameters.text("Discretization/Accuracy")) != "none")
    settings.accuracy = constants.positive_number("Discretization/Accuracy");
  settings.estimate_error = parameters.flag("Output/Error estimate");
  if (settings.accuracy && !settings.estimate_error)
    throw InputError(parameters.subject("Output/Error estimate") +
                     " is false, but Discretization/Accuracy needs it. Remove one of them.");
  if (geometry_type(parameters) != "layers" && geometry_type(parameters) != "shells")
    settings.remesh = parameters.choice("Geometry/Remeshing", {"auto", "never"}) == "auto";
  settings.coarse_to_fine = parameters.flag("Iteration/Coarse to fine");
  settings.tolerance = constants.positive_number("Iteration/Tolerance");
  settings.maximum_steps = constants.whole_number("Iteration/Maximum steps", 0, 1000000000);
  return settings;
}

std::vector<std::string> idle_parameters(const Parameters &parameters, const Settings &settings)
{
  std::vector<std::string> warnings;

  if (settings.accuracy && settings.maximum_steps == 0)
    warnings.push_back(parameters.subject("Discretization/Accuracy") +
                       " has no effect with Iteration/Maximum steps = 0. Remove one of them.");
  for (const char *subsection : {"Model", "Geometry"})
    for (const std::string &path : parameters.unread(subsection))
      warnings.push_back(parameters.subject(path) + " has no effect on this " +
                         lower_case(subsection) + ". Remove it.");
  for (const Item &part : parameters.parts())
    if (folded(parameters.text("Model/Type")) != "formulas")
      warnings.push_back(part.origin + ": subsection Interface " + part.text +
                         " has no effect on this model. Remove it.");
  for (const std::string &subsection : subsections_of_plugins())
    for (const std::string &path : parameters.unread(subsection))
      warnings.push_back(parameters.subject(path) +
                         " has no effect, since no chosen plugin reads it. Remove it.");
  if (!settings.accelerate && !settings.time_step)
    warnings.push_back(parameters.subject("Iteration/Acceleration") +
                       " = none has no effect without a number as Iteration/Time step.");
  return warnings;
}

/// Textbooks write r for the distance from the axis. Only among shells is ours the likely meaning.
std::optional<std::string> doubt_about_radius(const Parameters &parameters, const Problem &problem)
{
  const std::vector<std::string> fields = problem.given.field_names();
  if (!problem.layout().is_axisymmetric || geometry_type(parameters) == "shells" ||
      Constants(parameters).values.count("r") > 0 ||
      std::count(fields.begin(), fields.end(), "r") > 0)
    return std::nullopt;
  const std::set<std::string> names = names_that_follow("r", parameters);
  for (const Declaration &declaration : parameters.all_declared())
    if (const std::string key = declaration.key();
        (declaration.subsection() == "Model" ||
         (!declaration.is_of_plugin && !part_named_by(declaration.subsection()).empty()) ||
         key == "Bottom" || key == "Top" || key == "Initial interface") &&
        key != "Definitions" && !declaration.is_path &&
        mentions(parameters.text(declaration.path), names))
      return parameters.subject(declaration.path) +
             " uses r, which is the distance from the origin. The distance from the axis is x. If "
             "you do mean the origin, write sqrt(x^2 + y^2).";
  return std::nullopt;
}

std::vector<std::string> warnings_about(const Parameters &parameters, const Settings &settings,
                                        const Problem &problem)
{
  std::vector<std::string> warnings = idle_parameters(parameters, settings);
  warnings.insert(warnings.end(), problem.geometry->warnings.begin(),
                  problem.geometry->warnings.end());
  for (const std::string path : {"Discretization/Penalty", "Discretization/Linear solver"})
    if (problem.given.own_solver && !parameters.has_default(path))
      warnings.push_back(parameters.subject(path) +
                         " has no effect on a model's own solver. Remove it.");
  if (const std::string path = "Output/Derived fields";
      problem.given.fields.empty() && !parameters.has_default(path))
    warnings.push_back(parameters.subject(path) +
                       " has no effect on a model without fields of its formulas. Remove it.");
  if (const std::optional<std::string> doubt = doubt_about_radius(parameters, problem))
    warnings.push_back(*doubt);
  return warnings;
}

std::vector<std::string> read_postprocessors(const Parameters &parameters)
{
  std::vector<std::string> names;
  const std::vector<std::string> known = registered_names<PostprocessorPlugin>();
  for (const Item &item : parameters.items("Output/Postprocessors", ";,")) {
    const std::string name = folded(item.text);
    if (std::count(known.begin(), known.end(), name) > 0)
      names.push_back(name);
    else if (name != "none")
      throw InputError(item.origin, "there is no postprocessor " + in_quotes(item.text) + "." +
                                        did_you_mean(name, known) + " There are: " + joined(known) +
                                        ".");
  }
  return names;
}
} // namespace

Model read_model(const Parameters &parameters)
{
  std::string unused;
  const PluginInput input = plugin_input(parameters, unused);
  Model model = chosen_plugin<ModelPlugin>(parameters, "Model/Type")(input);
  add_quantities(model, parameters, input.dimension);
  return model;
}

std::shared_ptr<const Geometry> read_geometry(const Parameters &parameters, const Model &model,
                                              std::string &read)
{
  const PhaseTimer timer(Phase::meshes);
  const PluginInput input = plugin_input(parameters, read);
  chosen_plugin<GeometryPlugin>(parameters, "Geometry/Type");
  auto geometry = registry<GeometryPlugin>().at(geometry_type(parameters))(input, model);
  if (!geometry || geometry->layout.dim != input.dimension)
    throw InputError(parameters.subject("Geometry/Type") +
                     " gives no geometry of this dimension. Set Dimension to match it.");
  return geometry;
}

StabilitySettings read_stability(const Parameters &parameters, const Problem &problem,
                                 const std::string &user)
{
  constexpr unsigned most_modes = 100, most_waves = 200;
  const Constants constants(parameters);
  StabilitySettings settings{constants.whole_number("Stability/Modes", 1, most_modes),
                             constants.numbers("Stability/Waves")};
  if (settings.waves.size() > most_waves)
    throw InputError(parameters.subject("Stability/Waves") + " has more than " +
                     std::to_string(most_waves) + " entries, which is the limit.");
  const std::vector<double> near = constants.numbers("Stability/Near");
  if (near.size() > 2)
    throw InputError(
        parameters.subject("Stability/Near") + " has " + std::to_string(near.size()) +
        " numbers. Give a growth rate and a frequency, with decimal points and no decimal comma.");
  if (!near.empty())
    settings.near = {near[0], near.size() > 1 ? std::abs(near[1]) : 0};
  const std::string origin = parameters.origin(
      problem.given.uses_speed() ? "Stability/Waves" : "Model/Interface conditions");
  check_stability_settings(problem, settings, origin + ": " + user);
  return settings;
}

Input read_input(const Parameters &parameters)
{
  const unsigned dim = Constants(parameters).whole_number("Dimension", 2, 3);
  const Model model = read_model(parameters);
  const Equations &equations = model.equations();
  equations.check_complete(dim, parameters.origin("Model/Type"));
  const Settings settings = read_settings(parameters, equations);
  const Scope scope = full_scope(parameters, dim, equations);

  std::string read_by_geometry;
  const auto geometry = read_geometry(parameters, model, read_by_geometry);
  const PhaseTimer timer(Phase::meshes);
  const std::string &directory = parameters.text("Output directory");
  const std::string resume = "Resume computation";
  const Problem problem(equations, geometry);
  has_named_velocity(problem, settings, parameters.subject("Iteration/Velocity"));
  return {problem,
          settings,
          read_exact_solution(parameters, model, scope),
          read_derived_fields(parameters, equations, scope),
          parameters.choice("Output/Fields", {"final", "every step", "none"}),
          read_postprocessors(parameters),
          parameters.choice(resume, {"false", "true", "auto"}),
          directory.empty() ? "output" / parameters.main_file.stem() : fs::path(directory),
          warnings_about(parameters, settings, problem),
          read_by_geometry};
}
} // namespace steadyfront
