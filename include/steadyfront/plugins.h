#pragma once

#include <steadyfront/analysis/analysis.h>
#include <steadyfront/model/model.h>
#include <steadyfront/result.h>

#include <deal.II/base/config.h>

DEAL_II_NAMESPACE_OPEN
class ParameterHandler;
DEAL_II_NAMESPACE_CLOSE

namespace steadyfront
{
class Geometry;
class Parameters;
namespace analysis
{
struct Situation;
}

/// What a model or geometry plugin can read.
struct PluginInput
{
  unsigned dimension;
  /// A constant of Model/Constants. Throws InputError if there is none of that name.
  std::function<double(const std::string &)> constant;
  /// A parameter as it was typed, such as "Geometry/Cells".
  std::function<std::string(const std::string &)> parameter;
  /// For the library's own use.
  const Parameters &parameters;
  /// What the Parameters plugin of this name declares, with the file's values. A number may be a
  /// formula in Model/Constants there. Throws InputError for a value that misses its pattern.
  std::function<std::shared_ptr<dealii::ParameterHandler>(const std::string &)> own_parameters =
      nullptr;
};

/// The conditions, linearised at a typical point of the interface.
struct VelocityInput
{
  const std::vector<std::string> &condition_names;
  const analysis::Conditions &conditions;
  /// For the library's own use.
  const analysis::Situation &situation;
};

struct Velocity
{
  /// The paper's v, with one entry for each condition.
  Eigen::VectorXd vector;
  /// For the log.
  std::string description;
};

struct Report
{
  /// Go into summary.json, under the postprocessor's name.
  std::map<std::string, double> values;
  /// Names and contents of files for the output directory.
  std::map<std::string, std::string> files;
};

/// Chosen by Model/Type.
using ModelPlugin = std::function<Model(const PluginInput &)>;
/// Chosen by Geometry/Type. See make_geometry() in <steadyfront/solve.h>.
using GeometryPlugin =
    std::function<std::shared_ptr<const Geometry>(const PluginInput &, const Model &)>;
/// Chosen by Iteration/Velocity. Returns candidates, best first.
using VelocityPlugin = std::function<std::vector<Velocity>(const VelocityInput &)>;
/// Chosen by Output/Postprocessors. Runs on one rank.
using PostprocessorPlugin = std::function<Report(const Result &)>;

/// Declares parameters in subsections of its own, which other plugins then read.
using ParametersPlugin = std::function<void(dealii::ParameterHandler &)>;

namespace internal
{
/// Problems are reported when the parameter file is read, since a static initialiser cannot throw.
template <typename Plugin>
bool register_plugin(const char *name, Plugin plugin, const char *deal_ii_build);
} // namespace internal
} // namespace steadyfront

#ifdef DEBUG
#define STEADYFRONT_DEAL_II_BUILD DEAL_II_PACKAGE_VERSION " (debug)"
#else
#define STEADYFRONT_DEAL_II_BUILD DEAL_II_PACKAGE_VERSION " (release)"
#endif

/// Registers the function `function` under `name`. `kind` is Model, Geometry, Velocity,
/// Postprocessor or Parameters.
#define STEADYFRONT_REGISTER(kind, name, function)                                                 \
  [[maybe_unused]] static const bool function##_is_registered =                                    \
      ::steadyfront::internal::register_plugin<::steadyfront::kind##Plugin>(                       \
          name, function, STEADYFRONT_DEAL_II_BUILD)
