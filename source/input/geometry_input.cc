#include "base/text.h"
#include "input/gmsh_reader.h"
#include "input/model_input.h"
#include "model/point_values.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
PerSide<bool> sides_of(const Model &model)
{
  return {!model.equations().fields_on(Side::minus).empty(),
          !model.equations().fields_on(Side::plus).empty()};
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

Resolution read_cells(const Parameters &parameters, const std::size_t n_along,
                      const unsigned least_along)
{
  const std::string path = "Geometry/Cells";
  std::vector<double> cells(n_along, 16);
  cells.push_back(4);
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

/// `unknown` is the coordinate that the formula gives, and so must not use.
InitialInterface read_initial_interface(const PluginInput &input, const Model &model,
                                        const std::string &unknown, const double halfway)
{
  const std::string path = "Geometry/Initial interface";
  const std::string subject = input.parameters.origin(path) + ": the initial interface";
  Scope scope = full_scope(input.parameters, input.dimension, model.equations().field_names());
  if (!constant_value(scope.values.at(unknown)))
    scope.values.erase(unknown);
  const std::string &text = input.parameters.text(path);
  const FormulaProgram level(
      {text.empty() ? Formula(halfway) : function_of_position(text, scope, subject).formula});
  return {[level](const Vec3 &point) { return level(variables_at(point)); }, subject};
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
  std::array<bool, 2> periodic{};
  for (const Item &item : parameters.items("Geometry/Periodic", ",")) {
    const std::string direction = folded(item.text);
    if (direction == "x" || (direction == "y" && dim == 3))
      periodic[direction == "y" ? 1 : 0] = true;
    else if (direction != "none")
      throw InputError(item.origin, "Geometry/Periodic has " + in_quotes(item.text) +
                                        ". Give none, or directions along the interface: " +
                                        (dim == 3 ? "x, y." : "x."));
  }
  return make_layers(dim, sides_of(model), {sizes[0], sizes[1], dim == 3 ? sizes[2] : 0}, periodic,
                     read_cells(parameters, dim - 1, 1),
                     read_initial_interface(input, model, dim == 2 ? "y" : "z", sizes.back() / 2));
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
  if (radii[0] == 0 && sides_of(model).minus)
    throw InputError(stated + ", but the minus side of shells needs an inner wall. Give a positive "
                              "inner radius, or mesh a full disc or ball in Gmsh.");
  return make_shells(input.dimension, sides_of(model), {radii[0], radii[1]},
                     read_cells(parameters, 1, input.dimension == 2 ? 3 : 1),
                     read_initial_interface(input, model, "r", (radii[0] + radii[1]) / 2));
}

std::shared_ptr<const Geometry> mesh_file(const PluginInput &input, const Model &model)
{
  const Parameters &parameters = input.parameters;
  const std::string path = "Geometry/Mesh file";
  if (parameters.text(path).empty())
    throw InputError(parameters.subject(path) + " is not set. Name a Gmsh file.");
  GmshRequest request{parameters.file(path, parameters.text(path)),
                      parameters.origin(path),
                      input.dimension,
                      {},
                      {}};
  const PerSide<bool> has_side = sides_of(model);
  for (const Side side : both_sides)
    request.regions[side] = parameters.items(
        side == Side::minus ? "Geometry/Minus region" : "Geometry/Plus region", ";");
  request.free_boundary = parameters.items("Geometry/Free boundary", ";");

  const bool has_both_regions = !request.regions.minus.empty() && !request.regions.plus.empty();
  if (has_side.minus && has_side.plus && !has_both_regions)
    throw InputError(request.origin, "a mesh file with two sides needs Geometry/Minus region and "
                                     "Geometry/Plus region. Name a physical group for each.");
  if (has_side.minus && has_side.plus && !request.free_boundary.empty())
    throw InputError(
        parameters.subject("Geometry/Free boundary") +
        " is for problems with one side. Remove it: the interface is where the regions meet.");
  if (!has_both_regions && request.free_boundary.empty())
    throw InputError(request.origin, "a mesh file with one side needs Geometry/Free boundary. Name "
                                     "the physical group that moves.");
  const Side side = has_side.minus ? Side::minus : Side::plus,
             other = has_side.minus ? Side::plus : Side::minus;
  if (request.regions[side].empty() && !request.regions[other].empty())
    throw InputError(request.regions[other][0].origin,
                     std::string("the region is given for the ") + name_of(other) +
                         " side, but the fields are on the " + name_of(side) +
                         " side. Move one of them.");
  request.default_side = side;
  return std::make_shared<CoarseMesh>(read_gmsh(request), has_side);
}
} // namespace

STEADYFRONT_REGISTER(Geometry, "layers", layers);
STEADYFRONT_REGISTER(Geometry, "shells", shells);
STEADYFRONT_REGISTER(Geometry, "mesh file", mesh_file);
} // namespace steadyfront
