#include "input/meshes/gmsh_model.h"
#include "geometry/spreading.h"

#include <gmsh.h>

#include <steadyfront/error.h>
#include <unordered_map>

namespace steadyfront
{
namespace
{
using NodeNumbers = std::unordered_map<std::size_t, std::size_t>;

std::vector<GmshModel::Group> physical_groups(const int dim)
{
  gmsh::vectorpair tags;
  gmsh::model::getPhysicalGroups(tags, dim);
  std::vector<GmshModel::Group> groups;
  for (const auto &[group_dim, tag] : tags) {
    GmshModel::Group &group = groups.emplace_back();
    gmsh::model::getPhysicalName(dim, tag, group.name);
    gmsh::model::getEntitiesForPhysicalGroup(dim, tag, group.entities);
    std::sort(group.entities.begin(), group.entities.end());
    group.number = std::to_string(tag);
  }
  return groups;
}

std::size_t index_of_type(std::vector<ElementType> &types, const int code)
{
  std::size_t index = 0;
  while (index < types.size() && types[index].code != code)
    ++index;
  if (index == types.size())
    types.emplace_back(code);
  return index;
}

GmshModel::Part part_of_dimension(const int dim, const NodeNumbers &numbers,
                                  const bool is_from_script, std::vector<ElementType> &types)
{
  GmshModel::Part part{physical_groups(dim), {}};
  const bool has_groups = !part.groups.empty();
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dim);
  for (const auto &[entity_dim, entity] : entities) {
    std::vector<int> groups, codes;
    gmsh::model::getPhysicalGroupsForEntity(dim, entity, groups);
    if (is_from_script && has_groups && groups.empty())
      continue;
    std::vector<std::vector<std::size_t>> tags, nodes;
    gmsh::model::mesh::getElements(codes, tags, nodes, dim, entity);
    for (std::size_t t = 0; t < codes.size(); ++t) {
      for (std::size_t &node : nodes[t])
        node = numbers.at(node);
      part.batches.push_back({entity, index_of_type(types, codes[t]), std::move(nodes[t])});
    }
    if (!has_groups && !codes.empty())
      part.groups.push_back({"", std::to_string(entity), {entity}, true});
  }
  return part;
}

std::vector<std::array<double, 3>> periods_of(const GmshModel &model, const int dim,
                                              const NodeNumbers &numbers)
{
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dim);
  std::vector<std::array<double, 3>> result;
  for (const auto &[entity_dim, entity] : entities) {
    int master = entity;
    std::vector<std::size_t> images, twins;
    std::vector<double> affine;
    gmsh::model::mesh::getPeriodicNodes(dim, entity, master, images, twins, affine);
    if (master == entity || images.empty())
      continue;
    const auto shift_of = [&](const std::size_t k) {
      return Vec3(model.position(numbers.at(images[k])) - model.position(numbers.at(twins[k])));
    };
    const Vec3 first = shift_of(0);
    const auto is_like_first = [&](const Vec3 &shift) {
      return (shift - first).norm() < 1e-6 * shift.norm();
    };
    for (std::size_t k = 0; k < images.size(); ++k)
      if (!is_like_first(shift_of(k)))
        return {{NAN, NAN, NAN}};
    if (std::none_of(result.begin(), result.end(), [&](const std::array<double, 3> &known) {
          return is_like_first(Vec3(known.data())) || is_like_first(-Vec3(known.data()));
        }))
      result.push_back({first[0], first[1], first[2]});
  }
  return result;
}

std::vector<GmshModel::EntityNodes> nodes_by_entity(const NodeNumbers &numbers)
{
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities);
  std::vector<GmshModel::EntityNodes> result;
  for (const auto &[dim, tag] : entities) {
    GmshModel::EntityNodes &own = result.emplace_back();
    own.dim = dim;
    own.tag = tag;
    std::string type;
    gmsh::model::getType(dim, tag, type);
    if (type.rfind("Discrete", 0) == 0) // No parameter moves it.
      continue;
    const bool is_mapped = dim == 1 || (dim == 2 && type != "Plane");
    std::vector<double> unused, low, high;
    gmsh::model::mesh::getNodes(own.outline, unused, low, dim, tag, true, false);
    gmsh::model::mesh::getNodes(own.nodes, unused, own.shares, dim, tag, false, is_mapped);
    own.outline.erase(own.outline.begin(),
                      own.outline.begin() + static_cast<long>(own.nodes.size()));
    for (std::vector<std::size_t> *list : {&own.nodes, &own.outline})
      for (std::size_t &node : *list)
        node = numbers.at(node);
    if (is_mapped)
      gmsh::model::getParametrizationBounds(dim, tag, low, high);
    for (std::size_t k = 0; k < own.shares.size(); ++k)
      own.shares[k] = (own.shares[k] - low[k % dim]) / (high[k % dim] - low[k % dim]);
  }
  return result;
}

double scaling_factor()
{
  double scale = 1;
  gmsh::option::getNumber("Mesh.ScalingFactor", scale);
  return scale;
}
} // namespace

std::vector<double> GmshModel::moved_coordinates() const
{
  gmsh::vectorpair present;
  gmsh::model::getEntities(present);
  if (!std::equal(present.begin(), present.end(), entities.begin(), entities.end(),
                  [](const auto &a, const EntityNodes &b) {
                    return a.first == b.dim && a.second == b.tag;
                  }))
    throw Error("it has other points, curves or surfaces than before");

  std::vector<double> result = coordinates;
  const auto before =
      Points::Map(coordinates.data(), 3, static_cast<Index>(coordinates.size() / 3));
  auto after = Points::Map(result.data(), 3, before.cols());
  for (const EntityNodes &own : entities) {
    if (own.nodes.empty())
      continue;
    if (own.dim > 0 && own.shares.empty()) {
      const Points outline = before(Eigen::all, own.outline);
      after(Eigen::all, own.nodes) += spread_shifts(
          outline, after(Eigen::all, own.outline) - outline, before(Eigen::all, own.nodes));
      continue;
    }
    std::vector<double> parameters = own.shares, low, high, places;
    if (own.dim > 0)
      gmsh::model::getParametrizationBounds(own.dim, own.tag, low, high);
    for (std::size_t k = 0; k < parameters.size(); ++k)
      parameters[k] = low[k % own.dim] + parameters[k] * (high[k % own.dim] - low[k % own.dim]);
    gmsh::model::getValue(own.dim, own.tag, parameters, places);
    after(Eigen::all, own.nodes) =
        scaling_factor() * Points::Map(places.data(), 3, static_cast<Index>(own.nodes.size()));
  }
  return result;
}

GmshModel GmshModel::current(const PieceNodes &piece_nodes, const bool is_from_script,
                             const bool with_entities)
{
  GmshModel model;
  std::vector<std::size_t> tags;
  std::vector<double> unused;
  gmsh::model::mesh::getNodes(tags, model.coordinates, unused, -1, -1, false, false);
  NodeNumbers numbers(tags.size());
  for (std::size_t k = 0; k < tags.size(); ++k)
    numbers[tags[k]] = k;
  if (with_entities)
    model.entities = nodes_by_entity(numbers);
  const double scale = is_from_script ? scaling_factor() : 1;
  for (double &coordinate : model.coordinates)
    coordinate *= scale;

  const auto dim = static_cast<int>(piece_nodes.dim);
  model.cells = part_of_dimension(dim, numbers, is_from_script, model.types);
  for (const ElementType &type : model.types)
    model.order = std::clamp<unsigned>(type.order, model.order, max_degree);
  for (ElementType &type : model.types)
    type.cut(piece_nodes, model.order);
  model.faces = part_of_dimension(dim - 1, numbers, is_from_script, model.types);
  std::vector<int> codes;
  gmsh::model::mesh::getElementTypes(codes, 3);
  model.has_higher_cells = dim == 2 && !codes.empty();
  model.periods = periods_of(model, dim - 1, numbers);
  return model;
}
} // namespace steadyfront
