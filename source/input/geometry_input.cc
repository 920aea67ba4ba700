#include "input/geometry_input.h"

#include "base/text.h"
#include "input/meshes/geo_script.h"
#include "input/model_input.h"
#include "input/places.h"
#include "model/point_values.h"

#include <steadyfront/error.h>

#include <Eigen/Geometry>

#include <mutex>

namespace steadyfront
{
namespace
{
/// The walls stand still during a run, so nothing that shapes them may be unknown.
void check_is_known(const Formula &formula, const std::string &subject)
{
  if (depends_on(formula, slot::any_unknown))
    throw InputError(subject + " depends on an unknown constant, but the walls must be known. Use "
                               "another constant for it.");
}

bool is_axisymmetric(const PluginInput &input)
{
  const std::string path = "Geometry/Coordinates";
  const bool result =
      input.parameters.choice(path, {"cartesian", "axisymmetric"}) == "axisymmetric";
  if (result && input.dimension != 2)
    throw InputError(input.parameters.subject(path) +
                     " is axisymmetric, which is a section in x and y. Set Dimension = 2.");
  return result;
}

std::array<bool, 3> periodic_directions(const PluginInput &input, const unsigned n_allowed)
{
  std::array<bool, 3> periodic{};
  for (const Item &item : input.parameters.items("Geometry/Periodic", ",")) {
    const std::string direction = folded(item.text);
    const std::size_t d = direction.size() == 1 ? std::string("xyz").find(direction) : 3;
    if (d < n_allowed && d < periodic.size())
      periodic[d] = true;
    else if (direction != "none")
      throw InputError(item.origin, "Geometry/Periodic has " + in_quotes(item.text) +
                                        ". Give none, or directions along the interface: " +
                                        std::string("x, y, z").substr(0, 3 * n_allowed - 2) + ".");
    if (d == 0 && is_axisymmetric(input))
      throw InputError(item.origin,
                       "Geometry/Periodic has x, which is the distance from the axis. Remove it.");
  }
  return periodic;
}

std::vector<double> numbers(const Parameters &parameters, const std::string &path,
                            const std::size_t n, const std::string &meaning)
{
  std::vector<double> values = Constants(parameters).numbers(path);
  if (values.size() != n)
    throw InputError(
        parameters.subject(path) + " is " + in_quotes(parameters.text(path)) + ", but needs " +
        std::to_string(n) + " numbers: " + meaning + "." +
        (values.size() > n ? " A decimal comma is not read: write 0.5, not 0,5." : ""));
  return values;
}

/// `cells` are the defaults, along the interface and then across each side.
Resolution read_cells(const Parameters &parameters, std::vector<double> cells,
                      const unsigned least_along)
{
  const std::string path = "Geometry/Cells";
  const std::size_t n_along = cells.size() - 1;
  if (!parameters.text(path).empty())
    cells = numbers(parameters, path, n_along + 1,
                    n_along == 2 ? "cells along x, along y, and across each side"
                                 : "cells along the interface, and across each side");
  for (const double count : cells)
    if (count != std::floor(count) || count < 1 || count > 1e6 || cells[0] < least_along)
      throw InputError(parameters.subject(path) + " is " + in_quotes(parameters.text(path)) +
                       ". Give whole numbers from 1 to 1000000" +
                       (least_along > 1 ? ", and at least " + std::to_string(least_along) +
                                              " around the interface."
                                        : "."));
  const auto count = [&](const std::size_t k) { return static_cast<unsigned>(cells[k]); };
  return {{count(0), n_along == 2 ? count(1) : 1}, {count(n_along), count(n_along)}, 1};
}

/// `given` is the coordinate that the formula gives, and so must not use.
Level read_level(const PluginInput &input, const Equations &equations, const std::string &path,
                 const std::string &what, const std::string &given)
{
  const std::string subject = input.parameters.origin(path) + ": " + what,
                    &text = input.parameters.text(path);
  if (text.empty())
    return {nullptr, subject};
  Scope scope = full_scope(input.parameters, input.dimension, equations);
  if (!constant_value(scope.values.at(given)))
    scope.values.erase(given);
  const Formula formula = function_of_position(text, scope, subject).formula;
  check_is_known(formula, subject);
  return {[level = FormulaProgram({formula})](const Vec3 &point) {
            return level(variables_at(point, {}));
          },
          subject};
}

Layering read_layering(const PluginInput &input, const Model &model, const std::string &sizes,
                       const std::string &given, const Resolution &cells)
{
  const Scope scope = full_scope(input.parameters, input.dimension, model.equations());
  for (const Item &item : input.parameters.items(sizes, ";,"))
    check_is_known(parse_formula(item.text, scope, item.origin), input.parameters.subject(sizes));
  Equations with_first_guesses = model.equations();
  with_first_guesses.unknowns.clear();
  return {input.dimension, model.equations().meshed_sides(), is_axisymmetric(input), cells,
          read_level(input, with_first_guesses, "Geometry/Initial interface",
                     "the initial interface", given)};
}

/// At least 16 along and 4 across, and more where cells would be over twice as long as wide.
std::vector<double> near_square_cells(const std::vector<double> &sizes)
{
  const bool is_flat = sizes.size() == 2;
  std::vector<double> cells;
  for (std::size_t d = 0; d + 1 < sizes.size(); ++d)
    cells.push_back(std::clamp(4 * std::ceil(sizes[d] / sizes.back()), 16., is_flat ? 256. : 48.));
  const double narrowest = *std::min_element(sizes.begin(), sizes.end() - 1);
  cells.push_back(std::clamp(std::floor(4 * sizes.back() / narrowest), 4., is_flat ? 32. : 8.));
  return cells;
}

bool is_usable_length(const double length)
{
  return length >= 1e-30 && length <= 1e30;
}

std::shared_ptr<const Geometry> layers(const PluginInput &input, const Model &model)
{
  const Parameters &parameters = input.parameters;
  const unsigned dim = input.dimension;
  const std::vector<double> sizes =
      numbers(parameters, "Geometry/Extent", dim, "the box's size in each direction");
  if (!std::all_of(sizes.begin(), sizes.end(), is_usable_length))
    throw InputError(parameters.subject("Geometry/Extent") + " is " +
                     in_quotes(parameters.text("Geometry/Extent")) +
                     ". Give positive sizes, from 1e-30 to 1e30.");
  const std::array<bool, 3> periodic = periodic_directions(input, dim - 1);
  const std::string height = dim == 2 ? "y" : "z";
  return make_layers(read_layering(input, model, "Geometry/Extent", height,
                                   read_cells(parameters, near_square_cells(sizes), 1)),
                     {sizes[0], sizes[1], dim == 3 ? sizes[2] : 0}, {periodic[0], periodic[1]},
                     {read_level(input, model.equations(), "Geometry/Bottom", "the bottom", height),
                      read_level(input, model.equations(), "Geometry/Top", "the top", height)});
}

/// Whether cells of equal thickness would miss what happens round a small body in a large domain.
bool are_too_thick(const Layering &layering, const PerSide<double> &radii)
{
  constexpr double most_share_of_radius = 0.5;
  const double radius =
      layering.initial.at ? layering.initial.at(Vec3::UnitX()) : (radii.minus + radii.plus) / 2;
  return layering.has_side.plus &&
         (radii.plus - radius) / layering.cells.across.plus > most_share_of_radius * radius;
}

std::shared_ptr<const Geometry> shells(const PluginInput &input, const Model &model)
{
  const Parameters &parameters = input.parameters;
  const std::vector<double> radii =
      numbers(parameters, "Geometry/Radii", 2, "the inner and the outer radius");
  const std::string stated =
      parameters.subject("Geometry/Radii") + " is " + in_quotes(parameters.text("Geometry/Radii"));
  if (!(radii[0] >= 0 && radii[1] > radii[0] && is_usable_length(radii[1])))
    throw InputError(stated +
                     ". Give the inner radius first and then a larger one, neither negative.");
  // Default cells grow with the radius, each by a factor of about two at most.
  Layering layering = read_layering(input, model, "Geometry/Radii", "r", {});
  const double innermost = radii[0] > 0 || !layering.has_side.plus || !layering.initial.at
                               ? radii[0]
                               : layering.initial.at(Vec3::UnitX());
  const double across =
      innermost > 0 ? std::clamp(std::ceil(std::log2(radii[1] / innermost)), 4., 64.) : 4;
  layering.cells = read_cells(parameters, {16, across}, input.dimension == 2 ? 3 : 1);
  const PerSide<double> walls{radii[0], radii[1]};
  return make_shells(layering, walls,
                     parameters.text("Geometry/Cells").empty() || are_too_thick(layering, walls));
}

/// What the reader must know about the model.
void describe_model(const PluginInput &input, const Equations &equations, MeshRequest &request)
{
  for (const MaterialGroup &group : equations.groups)
    request.materials.push_back({{group.name, group.origin}, group.side});
  for (const WallCondition &condition : equations.wall_conditions)
    request.used_boundaries.push_back(condition.boundary);
  for (const ContactCondition &condition : equations.contact_conditions)
    request.used_boundaries.push_back(condition.boundary);
  for (const WallCondition &condition : equations.end_conditions)
    request.used_boundaries.push_back(condition.boundary);
  for (const Functional &functional : equations.functionals) {
    const std::string &where = functional.where;
    if (equations.find_part(where) != nullptr)
      continue;
    request.used_boundaries.push_back(where);
    if (functional.kind != Functional::Kind::at && where != "minus" && where != "plus" &&
        where != "interface")
      request.measured.push_back({where, functional.subject});
  }
  for (const InterfacePart &part : equations.parts)
    request.parts.push_back({part.name, part.origin});
  request.constants = Constants(input.parameters).values;
  if (!is_geo_script(request.file) || equations.unknowns.empty())
    return;
  const Scope scope = full_scope(input.parameters, input.dimension, equations);
  for (const std::string &name : GeoScript(request.file, request.origin).parameters)
    if (request.constants.count(name) > 0)
      check_is_known(scope.values.at(name),
                     request.origin + ": the script's parameter " + in_quotes(name));
}

/// What the user adds to the file.
void describe_additions(const PluginInput &input, const Equations &equations, MeshRequest &request)
{
  const Parameters &parameters = input.parameters;
  const Scope scope = full_scope(parameters, input.dimension, equations);
  const std::string path = "Geometry/Scale";
  request.scale = Constants(parameters).positive_number(path);
  check_is_known(parse_formula(parameters.text(path), scope, parameters.subject(path)),
                 parameters.subject(path));
  if (!is_usable_length(request.scale))
    throw InputError(parameters.subject(path) + " is " + in_quotes(parameters.text(path)) +
                     ". Give a factor from 1e-30 to 1e30.");
  request.places =
      read_places(parameters, scope, [](const Formula &formula, const std::string &subject) {
        check_is_of_position(formula, subject);
        check_is_known(formula, subject);
      });
  for (const Item &item : parameters.items("Geometry/Walls", ";"))
    request.used_boundaries.push_back(labelled(item, "boundary: equation").first);
}

Eigen::AlignedBox3d box_around(const RawMesh &raw)
{
  Eigen::AlignedBox3d box;
  for (const RawMesh::Cell &cell : raw.cells)
    box.extend(Vec3(cell.nodes.rowwise().minCoeff())).extend(Vec3(cell.nodes.rowwise().maxCoeff()));
  return box;
}

void add_periods(const PluginInput &input, RawMesh &raw)
{
  const std::array<bool, 3> periodic = periodic_directions(input, input.dimension);
  if (std::find(periodic.begin(), periodic.end(), true) != periodic.end()) {
    const Eigen::AlignedBox3d box = box_around(raw);
    raw.periods.clear();
    for (unsigned d = 0; d < 3; ++d)
      if (periodic[d])
        raw.periods.emplace_back(box.sizes()[d] * Vec3::Unit(d));
    raw.period_subjects.assign(raw.periods.size(), input.parameters.subject("Geometry/Periodic"));
  }
  if (!raw.periods.empty() && !raw.periods[0].allFinite())
    throw InputError(raw.subject +
                     " is periodic by a rotation or a reflection, and only translations can be "
                     "followed. Mesh the whole domain, or save it without its periodicity.");
}

/// Each boundary that Geometry/Walls lists, with the function that is zero on it.
std::vector<std::pair<std::string, Term>> wall_equations(const Parameters &parameters,
                                                         const Scope &scope)
{
  std::vector<std::pair<std::string, Term>> result;
  for (const Item &item : parameters.items("Geometry/Walls", ";")) {
    const auto [boundary, equation] = labelled(item, "boundary: equation");
    const std::string subject = item.origin + ": the shape of " + in_quotes(boundary);
    const Formula level = parse_equation(equation, scope, subject);
    check_is_of_position(level, subject);
    check_is_known(level, subject);
    result.push_back({boundary, {level, subject}});
  }
  return result;
}

std::shared_ptr<const WallShape> shape_from(const Term &level, const double size)
{
  std::vector<Formula> formulas = {level.formula};
  for (unsigned d = 0; d < 3; ++d)
    formulas.push_back(derivative(level.formula, slot::position + d));
  const auto at = [program = FormulaProgram(formulas),
                   lock = std::make_shared<std::mutex>()](const Vec3 &point) {
    const std::lock_guard guard(*lock);
    program.run(variables_at(point, {}), 4);
    return std::pair(program.result(0),
                     Vec3(program.result(1), program.result(2), program.result(3)));
  };
  return std::make_shared<const WallShape>(WallShape{at, level.subject, size});
}

void add_wall_shapes(const PluginInput &input, const Equations &equations, RawMesh &raw)
{
  Layout names;
  names.boundaries = raw.boundaries;
  const double size = box_around(raw).sizes().maxCoeff();
  for (const auto &[label, level] :
       wall_equations(input.parameters, full_scope(input.parameters, input.dimension, equations))) {
    const std::shared_ptr<const WallShape> shape = shape_from(level, size);
    for (const std::string &name :
         names.find_boundary(label) ? std::vector{label} : split(label, ',')) {
      const std::optional<unsigned> boundary = names.find_boundary(trimmed(name));
      if (!boundary || raw.free_boundaries.count(*boundary) > 0)
        throw InputError(level.subject + ": the mesh has no such wall as " +
                         in_quotes(trimmed(name)) +
                         ". Name a physical group of faces that do not move.");
      if (!raw.wall_shapes.emplace(*boundary, shape).second)
        throw InputError(level.subject + " is the second for that boundary. Keep one of them.");
      raw.used_boundaries.insert(*boundary);
    }
  }
}

/// A group on the interface, or on cells that are left out, is no wall.
void check_wall_shapes(const CoarseMesh &mesh)
{
  std::set<const WallShape *> used;
  for (const Side side : both_sides)
    for (const int wall : mesh.layout.walls_of(side))
      used.insert(mesh.shape_of(wall));
  for (const auto &[boundary, shape] : mesh.description.wall_shapes)
    if (used.count(shape.get()) == 0)
      throw InputError(shape->subject +
                       " is that of no wall: its faces bound neither side, or have "
                       "another shape already. Remove it.");
}

std::shared_ptr<const Geometry> mesh_file(const PluginInput &input, const Model &model)
{
  const Parameters &parameters = input.parameters;
  const std::string path = "Geometry/Mesh file";
  if (parameters.text(path).empty())
    throw InputError(parameters.subject(path) + " is not set. Name a mesh or a .geo script.");
  MeshRequest request{parameters.file(path, parameters.text(path)),
                      parameters.origin(path),
                      input.dimension,
                      {},
                      {}};
  const bool has_parts = !model.equations().parts.empty();
  PerSide<bool> has_side = model.equations().meshed_sides();
  for (const Side side : both_sides) {
    request.regions[side] = parameters.items(
        side == Side::minus ? "Geometry/Minus region" : "Geometry/Plus region", ";");
    // A part may bound a side that has no fields.
    has_side[side] |= has_parts && !request.regions[side].empty();
  }
  request.free_boundary = parameters.items("Geometry/Free boundary", ";");

  const bool has_both_regions = !request.regions.minus.empty() && !request.regions.plus.empty();
  if (has_side.minus && has_side.plus && !has_both_regions)
    throw InputError(request.origin, "a mesh file with two sides needs Geometry/Minus region and "
                                     "Geometry/Plus region. Name a physical group for each.");
  if (has_side.minus && has_side.plus && !request.free_boundary.empty() && !has_parts)
    throw InputError(
        parameters.subject("Geometry/Free boundary") +
        " is for problems with one side. Remove it: the interface is where the regions meet.");
  if (!has_both_regions && request.free_boundary.empty() && !has_parts)
    throw InputError(request.origin, "a mesh file with one side needs Geometry/Free boundary. Name "
                                     "the physical group that moves.");
  const Side side = has_side.minus ? Side::minus : Side::plus,
             other = has_side.minus ? Side::plus : Side::minus;
  if (request.regions[side].empty() && !request.regions[other].empty())
    throw InputError(request.regions[other][0].origin,
                     std::string("the region is given for the ") + name_of(other) + " side, but " +
                         (!model.equations().has_fields()
                              ? "a problem with no fields has its body on the minus side. Name it "
                                "in Geometry/Minus region; the normal then points out of it."
                              : std::string("the fields are on the ") + name_of(side) +
                                    " side. Move one of them."));
  request.default_side = side;
  request.script_mesh = parameters.script_mesh;
  describe_model(input, model.equations(), request);
  describe_additions(input, model.equations(), request);
  RawMesh raw = read_mesh(request);
  raw.is_axisymmetric = is_axisymmetric(input);
  raw.has_fields = model.equations().has_fields();
  for (const InterfaceCondition &condition : model.equations().interface_conditions)
    raw.has_pieces_of_two_kinds |= switches_kind(condition.formula);
  add_periods(input, raw);
  add_wall_shapes(input, model.equations(), raw);

  auto mesh = std::make_shared<CoarseMesh>(std::move(raw), has_side);
  check_wall_shapes(*mesh);
  mesh->has_groups = true;
  return mesh;
}
} // namespace

STEADYFRONT_REGISTER(Geometry, "layers", layers);
STEADYFRONT_REGISTER(Geometry, "shells", shells);
STEADYFRONT_REGISTER(Geometry, "mesh file", mesh_file);

Shaping what_is_shaped_by(const std::string &constant, const Parameters &parameters)
{
  const std::set<std::string> names = names_that_follow(constant, parameters);
  Shaping shaping;
  shaping.first_guess = mentions(parameters.text("Geometry/Initial interface"), names);
  for (const std::string key : {"Extent", "Radii", "Bottom", "Top", "Walls", "Boundaries", "Scale"})
    shaping.walls |= mentions(parameters.text("Geometry/" + key), names);
  shaping.names = mentions(parameters.text("Geometry/Boundaries"), names);
  const std::string path = "Geometry/Mesh file";
  if (const fs::path file = parameters.file(path, parameters.text(path));
      geometry_type(parameters) == "mesh file" && is_geo_script(file))
    for (const std::string &name : GeoScript(file, parameters.origin(path)).parameters)
      shaping.script |= names.count(name) > 0;
  shaping.walls |= shaping.script;
  return shaping;
}

std::string geometry_type(const Parameters &parameters)
{
  const std::string type = folded(parameters.text("Geometry/Type"));
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): reading marks a parameter as used.
  const Parameters unseen = parameters; // To look here is not to use them.
  return type == "layers" && unseen.text("Geometry/Extent").empty() &&
                 !unseen.text("Geometry/Mesh file").empty()
             ? "mesh file"
             : type;
}
} // namespace steadyfront
