#include "input/meshes/mesh_reader.h"

#include "base/text.h"
#include "input/meshes/mesh_file.h"
#include "model/equations.h"

#include <boost/container/flat_set.hpp>
#include <boost/container/static_vector.hpp>
#include <boost/container_hash/hash.hpp>
#include <steadyfront/error.h>
#include <unordered_set>

namespace steadyfront
{
namespace
{
using Tags = boost::container::flat_set<std::size_t, std::less<>,
                                        boost::container::static_vector<std::size_t, 8>>;

struct TagsHash
{
  std::size_t operator()(const Tags &tags) const
  {
    return boost::hash_range(tags.begin(), tags.end());
  }
};

template <typename T>
using ByTags = std::unordered_map<Tags, T, TagsHash>;

using Groups = std::vector<MeshFile::Group>;

Tags corner_tags(const MeshFile::Element &element)
{
  return {element.nodes, element.nodes + std::min(element.type->n_corners, 8)};
}

Layout names_of(const Groups &groups)
{
  Layout names;
  for (const MeshFile::Group &group : groups)
    names.boundaries.push_back({group.name, group.number});
  return names;
}

/// A label is one name, or a list of them.
std::vector<std::string> names_in_label(const std::string &label, const Layout &names)
{
  std::vector<std::string> list =
      names.find_boundary(label) ? std::vector{label} : split(label, ',');
  std::transform(list.begin(), list.end(), list.begin(), trimmed);
  return list;
}

/// The indices of those that are there.
std::set<unsigned> groups_in_labels(const std::vector<std::string> &labels, const Groups &groups)
{
  const Layout names = names_of(groups);
  std::set<unsigned> found;
  for (const std::string &label : labels)
    for (const std::string &name : names_in_label(label, names))
      if (const std::optional<unsigned> group = names.find_boundary(name))
        found.insert(*group);
  return found;
}

/// The indices of the groups that the items name.
std::set<unsigned> chosen_groups(const std::vector<Item> &items, const Groups &groups,
                                 const std::string &kind)
{
  constexpr std::size_t most_listed = 40;
  const Layout names = names_of(groups);
  std::vector<std::string> plain, listed;
  for (const MeshFile::Group &group : groups) {
    plain.push_back(group.name);
    if (listed.size() <= most_listed)
      listed.push_back(listed.size() == most_listed ? "and more"
                       : group.name == group.number ? group.name
                                                    : group.name + " (" + group.number + ")");
  }
  std::set<unsigned> chosen;
  for (const Item &item : items)
    for (const std::string &name : names_in_label(item.text, names)) {
      const auto group = names.find_boundary(name);
      if (!group)
        throw InputError(item.origin,
                         "the mesh file has no physical group " + in_quotes(name) + " of " + kind +
                             "." + did_you_mean(name, plain) +
                             " Those found are: " + (listed.empty() ? "none" : joined(listed)) +
                             (kind == "faces" ? ". Geometry/Boundaries can name others." : "."));
      chosen.insert(*group);
    }
  return chosen;
}

struct SidedElement
{
  MeshFile::Element element;
  Side side;
  std::uint64_t material;
};

/// See Layout::regions.
std::map<std::string, unsigned> measured_regions(const MeshFile &file, const MeshRequest &request)
{
  Layout faces;
  for (const MeshFile::Group &group : file.faces.groups)
    // A number that Gmsh has given to a curve is a weaker claim than a group of cells.
    if (!group.is_implied || file.cells.groups.empty() || file.cells.groups[0].is_implied)
      faces.boundaries.push_back({group.name, group.number});
  for (const NamedPlace &place : request.places)
    faces.boundaries.push_back({place.name.text, place.name.text});
  std::map<std::string, unsigned> regions;
  for (const Item &place : request.measured) {
    if (faces.find_boundary(place.text) || !names_of(file.cells.groups).find_boundary(place.text))
      continue;
    regions.try_emplace(place.text, request.materials.size() + regions.size());
    if (request.materials.size() + regions.size() > max_groups)
      throw InputError(place.origin + " names one of more than " + std::to_string(max_groups) +
                       " groups of cells, which is the limit. Merge some.");
  }
  return regions;
}

std::vector<SidedElement> chosen_elements(const MeshFile &file, const MeshRequest &request,
                                          const std::map<std::string, unsigned> &regions)
{
  const std::vector<MeshFile::Element> all = file.elements(file.cells);
  if (all.empty() || file.has_higher_cells)
    throw InputError(file.subject +
                     (all.empty() ? " has no cells of dimension " + std::to_string(request.dim)
                                  : " is three-dimensional") +
                     ". Set Dimension to match it, and put its cells in physical groups, or Gmsh "
                     "does not save them.");
  const Groups &groups = file.cells.groups;
  PerSide<std::set<int>> entities;
  for (const Side side : both_sides)
    for (const unsigned group : chosen_groups(request.regions[side], groups, "cells"))
      entities[side].insert(groups[group].entities.begin(), groups[group].entities.end());

  PerSide<std::map<int, std::uint64_t>> materials;
  for (std::size_t bit = 0; bit < request.materials.size(); ++bit)
    for (const unsigned group : chosen_groups({request.materials[bit].first}, groups, "cells"))
      for (const int entity : groups[group].entities)
        materials[request.materials[bit].second][entity] |= std::uint64_t{1} << bit;

  for (const auto &[name, bit] : regions)
    for (const int entity : groups[*names_of(groups).find_boundary(name)].entities)
      for (const Side side : both_sides)
        materials[side][entity] |= std::uint64_t{1} << bit;

  std::vector<SidedElement> chosen;
  ByTags<std::size_t> seen(all.size()); // Format 2.2 repeats an element for each of its groups.
  for (const MeshFile::Element &element : all)
    for (const Side side : both_sides) {
      const bool takes_all = request.regions[side].empty() && side == request.default_side;
      if (!takes_all && entities[side].count(element.entity) == 0)
        continue;
      const auto [entry, is_new] = seen.try_emplace(corner_tags(element), chosen.size());
      if (!is_new && chosen[entry->second].side != side)
        throw InputError(file.subject + " has cells in both the minus and the plus region. Name "
                                        "two groups that do not overlap.");
      if (is_new)
        chosen.push_back({element, side, 0});
    }
  std::uint64_t found = 0;
  for (const MeshFile::Element &element :
       request.materials.empty() && regions.empty() ? std::vector<MeshFile::Element>() : all)
    if (const auto entry = seen.find(corner_tags(element)); entry != seen.end())
      found |= chosen[entry->second].material |=
          materials[chosen[entry->second].side][element.entity];
  for (std::size_t bit = 0; bit < request.materials.size(); ++bit)
    if (const auto &[group, side] = request.materials[bit]; ((found >> bit) & 1U) == 0)
      throw InputError(
          group.origin,
          "the group " + in_quotes(group.text) + " has no cells on the " + name_of(side) +
              " side, where that field lives. Add it to that side's region, or name another.");
  if (chosen.empty())
    throw InputError(file.subject +
                     " has no cells in the regions named. Mesh them, and save the file again.");
  return chosen;
}

/// The file's groups of faces, then the implied ones that the user names, then the user's places.
Groups face_groups(const MeshFile &file, const MeshRequest &request)
{
  Groups all = file.faces.groups;
  std::stable_partition(all.begin(), all.end(),
                        [](const MeshFile::Group &group) { return !group.is_implied; });
  for (const NamedPlace &place : request.places) {
    if (names_of(all).find_boundary(place.name.text))
      throw InputError(place.name.origin, "there is a boundary " + in_quotes(place.name.text) +
                                              " already. Choose another name.");
    all.push_back({place.name.text, place.name.text, {}});
  }
  std::set<unsigned> named = chosen_groups(request.free_boundary, all, "faces");
  named.merge(chosen_groups(request.parts, all, "faces"));
  named.merge(groups_in_labels(request.used_boundaries, all));
  Groups groups;
  for (unsigned g = 0; g < all.size(); ++g)
    if (!all[g].is_implied || named.count(g) > 0)
      groups.push_back(all[g]);
  return groups;
}

/// Fills in the boundaries, and returns the file's groups of each face by its corners.
ByTags<std::set<unsigned>> read_boundaries(const MeshFile &file, const MeshRequest &request,
                                           RawMesh &raw)
{
  const Groups groups = face_groups(file, request);
  raw.boundaries = names_of(groups).boundaries;
  raw.free_boundaries = chosen_groups(request.free_boundary, groups, "faces");
  raw.used_boundaries = groups_in_labels(request.used_boundaries, groups);
  for (const Item &part : request.parts) {
    const std::set<unsigned> found = chosen_groups({part}, groups, "faces");
    if (found.size() > 1)
      throw InputError(
          part.origin,
          "the part " + in_quotes(part.text) +
              " names several groups. Give each a subsection, or merge them in the mesh.");
    raw.parts.push_back({*found.begin(), part.text, part.origin});
  }
  for (std::size_t k = 0; k < request.places.size(); ++k)
    raw.places[groups.size() - request.places.size() + k] = request.places[k].name.origin;
  for (const std::array<double, 3> &period : file.periods)
    raw.periods.emplace_back(request.scale * Vec3(period.data()));
  raw.period_subjects.resize(raw.periods.size());
  ByTags<std::set<unsigned>> boundaries_of_face;
  for (const MeshFile::Element &face : file.elements(file.faces))
    for (unsigned g = 0; g < groups.size(); ++g)
      if (groups[g].has(face.entity))
        boundaries_of_face[corner_tags(face)].insert(g);
  return boundaries_of_face;
}

/// Tells the faces of cells that lie in the user's places.
class PlaceFinder
{
public:
  PlaceFinder(const MeshFile &file, const MeshRequest &request, const RawMesh &raw)
      : places(request.places), first(raw.boundaries.size() - places.size()),
        basis(Basis::get(raw.dim, raw.order)),
        known(places.empty() ? 0 : file.coordinates.size() / 3)
  {
  }

  /// Of a piece of this element, which has these nodes.
  void add_to(std::set<unsigned> &groups, const MeshFile::Element &element, const Points &nodes,
              const Eigen::Map<const Matrix> &weights, const unsigned face)
  {
    const Values shares = weights(Eigen::all, basis.face_nodes(face)).cwiseAbs().rowwise().sum();
    for (unsigned p = 0; p < places.size(); ++p) {
      bool holds = true;
      for (Index i = 0; i < nodes.cols() && holds; ++i)
        holds = shares[i] < 1e-9 || verdicts(element.nodes[i], nodes, i)[p];
      if (holds)
        groups.insert(first + p);
    }
  }

private:
  const std::vector<bool> &verdicts(const std::size_t node, const Points &nodes, const Index i)
  {
    // It leaves room for files with few digits.
    constexpr double share_of_element = 1e-3;
    if (known[node].empty()) {
      Values distances = (nodes.colwise() - nodes.col(i)).colwise().norm();
      distances[i] = distances.maxCoeff();
      for (const NamedPlace &place : places)
        known[node].push_back(place.holds(nodes.col(i), share_of_element * distances.minCoeff()));
    }
    return known[node];
  }

  const std::vector<NamedPlace> &places;
  const unsigned first;
  const Basis &basis;
  std::vector<std::vector<bool>> known;
};

Points node_positions(const MeshFile &file, const MeshFile::Element &element, const unsigned dim,
                      const double plane)
{
  Points nodes(3, element.type->n_nodes);
  for (Index i = 0; i < nodes.cols(); ++i)
    nodes.col(i) = file.position(element.nodes[i]);
  const auto is_level = [&](const Index d) {
    return nodes.row(d).maxCoeff() - nodes.row(d).minCoeff() <
           1e-6 * (nodes.col(1) - nodes.col(0)).norm();
  };
  if (!nodes.allFinite() || (dim == 2 && (nodes.row(2).array() - plane).abs().maxCoeff() >
                                             1e-6 * (nodes.col(1) - nodes.col(0)).norm()))
    throw InputError(file.subject +
                     (!nodes.allFinite()
                          ? " has nodes that are not finite. Mesh the domain again."
                          : std::string(" lies ") +
                                (is_level(1)   ? "in the x-z plane"
                                 : is_level(0) ? "in the y-z plane"
                                               : "in no plane of constant z") +
                                ", but a 2D mesh must lie in the x-y plane. Turn it there."));
  if (dim == 2)
    nodes.row(2).setZero();
  return nodes;
}
} // namespace

RawMesh read_mesh(const MeshRequest &request)
{
  const MeshFile file(request.file, request.origin, request.constants, request.dim,
                      request.script_mesh.get());
  RawMesh raw;
  raw.is_from_file = true;
  raw.warnings = file.warnings;
  raw.order = file.order;
  raw.dim = request.dim;
  raw.subject = file.subject;
  raw.regions = measured_regions(file, request);
  const std::vector<SidedElement> elements = chosen_elements(file, request, raw.regions);
  const auto boundaries_of_face = read_boundaries(file, request, raw);
  std::unordered_set<std::size_t> on_groups;
  for (const auto &[tags, groups] : boundaries_of_face)
    on_groups.insert(tags.begin(), tags.end());

  bool must_split = false;
  std::size_t n_pieces = 0;
  for (const auto &[element, side, material] : elements) {
    if (element.type->at_corners.empty())
      throw InputError(file.subject + " has elements of type " + in_quotes(element.type->name) +
                       ". Use triangles, quadrilaterals, tetrahedra, prisms or hexahedra.");
    must_split |= element.type->whole.empty();
    n_pieces += element.type->at_corners.size();
  }

  const double plane = file.position(elements[0].element.nodes[0])[2];
  PlaceFinder places(file, request, raw);
  raw.cells.reserve(must_split ? n_pieces : elements.size());
  ByTags<unsigned> vertex_numbers(2 * raw.cells.capacity());
  for (const auto &[element, side, material] : elements) {
    const Points nodes = request.scale * node_positions(file, element, raw.dim, plane),
                 offsets = nodes.colwise() - nodes.col(0);
    const bool is_near_group =
        std::any_of(element.nodes, element.nodes + nodes.cols(),
                    [&](const std::size_t tag) { return on_groups.count(tag) > 0; });
    for (const Piece &piece : must_split ? element.type->at_corners : element.type->whole) {
      const Eigen::Map<const Matrix> weights(piece.weights.data(), nodes.cols(),
                                             static_cast<Index>(piece.weights.size()) /
                                                 nodes.cols());
      RawMesh::Cell &cell = raw.cells.emplace_back();
      cell.side = side;
      cell.material = static_cast<double>(material);
      cell.nodes = offsets.lazyProduct(weights);
      cell.nodes.colwise() += nodes.col(0);
      std::array<Tags, 6> faces;
      for (unsigned v = 0; v < piece.vertices.size(); ++v) {
        Tags tags;
        for (const Index corner : piece.vertices[v])
          tags.insert(element.nodes[corner]);
        cell.vertices[v] = vertex_numbers.try_emplace(tags, vertex_numbers.size()).first->second;
        for (unsigned d = 0; d < raw.dim && is_near_group; ++d)
          for (const std::size_t tag : tags) // A whole range would overflow before it is merged.
            faces[2 * d + ((v >> d) & 1U)].insert(tag);
      }
      if (element.type->at_corners.size() == raw.dim + 1)
        cell.simplex_corner = cell.vertices[0];
      // A piece's upper faces lie inside its element.
      for (unsigned face = 0; face < 2 * raw.dim; face += must_split ? 2 : 1) {
        if (const auto found =
                is_near_group ? boundaries_of_face.find(faces[face]) : boundaries_of_face.end();
            found != boundaries_of_face.end())
          cell.groups[face] = found->second;
        if (!request.places.empty())
          places.add_to(cell.groups[face], element, nodes, weights, face);
      }
    }
  }
  return raw;
}
} // namespace steadyfront
