#include "app/invocation.h"
#include "base/parallel.h"
#include "base/text.h"
#include "input/geometry_input.h"
#include "input/identity.h"
#include "iteration/borrowed_shape.h"
#include "output/checkpoint.h"

namespace steadyfront
{
namespace
{
constexpr const char *script_constants = "Geometry/Mesh file/";

/// Those entries whose paths start in one of these ways.
Identity entries_under(const Identity &identity, const std::vector<std::string> &starts)
{
  Identity result;
  for (const auto &[path, text] : identity)
    for (const std::string &start : starts)
      if (path.rfind(start, 0) == 0)
        result[path] = text;
  return result;
}

/// A remeshing keeps only the materials and inner walls that its model names, and numbers them in
/// that order.
std::vector<std::string> named_groups(const Identity &identity)
{
  std::vector<std::string> labels;
  for (const auto &[path, text] :
       entries_under(identity, {"Model/Type", "Model/Diffusivities", "Model/Fluxes",
                                "Model/Sources", "Model/Boundary conditions"}))
    for (const std::string &item : split(text, ';'))
      labels.push_back(item.substr(0, item.find(':')));
  return labels;
}

/// Each part has nodes of its own.
std::set<std::string> part_names(const Identity &identity)
{
  std::set<std::string> names;
  for (const auto &[path, text] : entries_under(identity, {"Interface "}))
    names.insert(path.substr(0, path.find('/')));
  return names;
}

/// Whether the checkpoint's cells are those that this problem would have on its interface.
bool shares_cells(const StoredCheckpoint &stored, const Identity &ours,
                  const Invocation &invocation)
{
  const Identity &theirs = stored.identity;
  if (entries_under(ours, {"Geometry/"}) != entries_under(theirs, {"Geometry/"}) ||
      (stored.is_remeshed() && named_groups(ours) != named_groups(theirs)) ||
      part_names(ours) != part_names(theirs) ||
      !stored.has_regions_of(*invocation.input.problem.geometry))
    return false;
  // Only of a mesh file does it hold the nodes on the walls.
  const std::string start = "Model/Constants/";
  const Identity constants = entries_under(ours, {start});
  return invocation.input.problem.geometry->is_layered ||
         std::none_of(constants.begin(), constants.end(), [&](const auto &constant) {
           const auto found = theirs.find(constant.first);
           return (found == theirs.end() || found->second != constant.second) &&
                  what_is_shaped_by(constant.first.substr(start.size()), invocation.parameters)
                      .walls;
         });
}

/// For a checkpoint that holds no faces. Null unless its mesh is that of our own file or script.
std::shared_ptr<const Geometry> geometry_of(const Identity &theirs, Parameters parameters)
{
  const Identity ours = identity_of(parameters);
  for (const auto &[path, value] : entries_under(theirs, {script_constants}))
    if (ours.count(path) > 0)
      override_constant(parameters,
                        path.substr(std::string(script_constants).size()) + "=" + value);
  return entries_under(theirs, {"Geometry/"}) ==
                 entries_under(identity_of(parameters), {"Geometry/"})
             ? read_input(parameters).problem.geometry
             : nullptr;
}

Facets interface_in(const StoredCheckpoint &stored, const Parameters &parameters,
                    const unsigned dim)
{
  if (const std::optional<Facets> facets = stored.interface(dim))
    return *facets;
  const std::shared_ptr<const Geometry> geometry = geometry_of(stored.identity, parameters);
  if (!geometry)
    throw InputError(stored.subject + " is from another mesh, and an earlier release wrote it "
                                      "without its faces. Resume that run once, to add them.");
  return facets_of(stored.on(*geometry).shape, *geometry);
}
} // namespace

std::optional<Shape> borrowed_start(const Invocation &invocation)
{
  const Parameters &parameters = invocation.parameters;
  const Problem &problem = invocation.input.problem;
  const std::string path = "Start from";
  if (parameters.text(path).empty())
    return std::nullopt;
  std::optional<Shape> shape;
  std::optional<StoredCheckpoint> stored;
  std::optional<Facets> target;
  fail_together(invocation.comm, [&] {
    const fs::path given = parameters.file(path, parameters.text(path));
    std::error_code ignored;
    const bool has_only_sweep = fs::exists(given / sweep_end_name, ignored) &&
                                !fs::exists(given / checkpoint_name, ignored);
    stored.emplace(fs::is_directory(given, ignored)
                       ? given / (has_only_sweep ? sweep_end_name : checkpoint_name)
                       : given,
                   parameters.origin(path));
    const Identity ours = identity_of(parameters);
    const std::vector<std::string> space = {"Dimension", "Geometry/Coordinates"};
    if (entries_under(ours, space) != entries_under(stored->identity, space))
      throw InputError(stored->subject + " belongs to another problem: Dimension or "
                                         "Geometry/Coordinates differs. Start without it.");
    if (shares_cells(*stored, ours, invocation))
      shape = stored->on(*problem.geometry).shape;
    if (!shape)
      target = interface_in(*stored, parameters, problem.layout().dim);
    else if (!keeps_pinned_ends(*shape, problem))
      target = facets_of(*shape, *problem.geometry);
  });
  if (!target)
    return shape;
  shape = shape_near(*target, problem, invocation.input.settings);
  if (!shape)
    throw InputError(stored.value().subject +
                     " has an interface to which this geometry's cannot be "
                     "moved. Draw the first guess nearer to it, or start without it.");
  shape->constants = stored.value().constants();
  return shape;
}
} // namespace steadyfront
