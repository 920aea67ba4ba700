#include "input/meshes/mesh_reader.h"

#include "base/text.h"
#include "input/meshes/gmsh_file.h"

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

/// One cell within an element.
struct Piece
{
  /// For each of the cell's vertices, the element's corners whose centre it is.
  std::vector<std::vector<Index>> vertices;
  /// Turns the element's nodes into the cell's.
  Matrix weights;
};

/// The element's corners whose centre is vertex `vertex` of the cell at its corner `corner`.
std::vector<Index> spanned_corners(const GmshFile::ElementType &type, const unsigned dim,
                                   const Index corner, const unsigned vertex)
{
  // A prism is a triangle along a line, and a box is lines alone.
  const Index n = type.corners.cols(), n_simplex = n == dim + 1 ? n : n == 6 ? 3 : 1;
  std::vector<Index> result;
  for (Index other = 0; other < n; ++other) {
    const Index from = corner % n_simplex, to = other % n_simplex;
    unsigned steps = from == to ? 0 : 1U << static_cast<unsigned>(to < from ? to : to - 1);
    for (auto d = static_cast<unsigned>(n_simplex - 1); d < dim; ++d)
      steps |= type.corners(d, other) != type.corners(d, corner) ? 1U << d : 0;
    if ((steps & ~vertex) == 0)
      result.push_back(other);
  }
  return result;
}

std::vector<Piece> pieces_of(const GmshFile::ElementType &type, const RawMesh &raw,
                             const bool must_split)
{
  const Basis &linear = Basis::get(raw.dim, 1);
  const Matrix to_nodes =
      ShapeTable(linear, Basis::get(raw.dim, raw.order).nodes).values.transpose();
  constexpr std::array<Index, 8> gmsh_corner = {0, 1, 3, 2, 4, 5, 7, 6};
  std::vector<Piece> pieces(must_split ? type.corners.cols() : 1);
  for (std::size_t k = 0; k < pieces.size(); ++k) {
    Points corners(3, linear.size());
    for (unsigned v = 0; v < linear.size(); ++v) {
      pieces[k].vertices.push_back(must_split
                                       ? spanned_corners(type, raw.dim, static_cast<Index>(k), v)
                                       : std::vector<Index>{gmsh_corner[v]});
      corners.col(v) = type.corners(Eigen::all, pieces[k].vertices.back()).rowwise().mean();
    }
    pieces[k].weights = GmshFile::shape_functions(type, corners * to_nodes);
  }
  return pieces;
}

Tags corner_tags(const GmshFile::Element &element)
{
  return {element.nodes.begin(), element.nodes.begin() + element.type->corners.cols()};
}

/// The indices of the groups that the items name.
std::set<unsigned> chosen_groups(const std::vector<Item> &items,
                                 const std::vector<GmshFile::Group> &groups,
                                 const std::string &kind)
{
  Layout names;
  std::vector<std::string> plain, listed;
  for (const GmshFile::Group &group : groups) {
    names.boundaries.push_back({group.name, group.number});
    plain.push_back(group.name);
    listed.push_back(group.name == group.number ? group.name
                                                : group.name + " (" + group.number + ")");
  }
  std::set<unsigned> chosen;
  for (const Item &item : items)
    for (const std::string &name : names.find_boundary(item.text)
                                       ? std::vector<std::string>{item.text}
                                       : split(item.text, ',')) {
      const auto group = names.find_boundary(trimmed(name));
      if (!group)
        throw InputError(item.origin,
                         "the mesh file has no physical group " + in_quotes(trimmed(name)) +
                             " of " + kind + "." + did_you_mean(trimmed(name), plain) +
                             " Those found are: " + (listed.empty() ? "none" : joined(listed)) +
                             ".");
      chosen.insert(*group);
    }
  return chosen;
}

struct SidedElement
{
  GmshFile::Element element;
  Side side;
  std::uint64_t material;
};

std::vector<SidedElement> chosen_elements(GmshFile &file, const MeshRequest &request)
{
  const std::vector<GmshFile::Element> all = file.elements(request.dim);
  if (all.empty() || (request.dim == 2 && !file.elements(3).empty()))
    throw InputError(file.subject +
                     (all.empty() ? " has no cells of dimension " + std::to_string(request.dim)
                                  : " is three-dimensional") +
                     ". Set Dimension to match it, and put its cells in physical groups, or Gmsh "
                     "does not save them.");
  const std::vector<GmshFile::Group> groups = file.groups(request.dim);
  PerSide<std::set<int>> entities;
  for (const Side side : both_sides)
    for (const unsigned group : chosen_groups(request.regions[side], groups, "cells"))
      entities[side].insert(groups[group].entities.begin(), groups[group].entities.end());

  PerSide<std::map<int, std::uint64_t>> materials;
  for (std::size_t bit = 0; bit < request.materials.size(); ++bit)
    for (const unsigned group : chosen_groups({request.materials[bit].first}, groups, "cells"))
      for (const int entity : groups[group].entities)
        materials[request.materials[bit].second][entity] |= std::uint64_t{1} << bit;

  std::vector<SidedElement> chosen;
  ByTags<std::size_t> seen(all.size()); // Format 2.2 repeats an element for each of its groups.
  for (const GmshFile::Element &element : all)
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
  for (const GmshFile::Element &element :
       request.materials.empty() ? std::vector<GmshFile::Element>() : all)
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

/// Fills in the boundaries, and returns those of each face by its corners.
ByTags<std::set<unsigned>> read_boundaries(GmshFile &file, const MeshRequest &request, RawMesh &raw)
{
  const std::vector<GmshFile::Group> groups = file.groups(request.dim - 1);
  for (const GmshFile::Group &group : groups)
    raw.boundaries.push_back({group.name, group.number});
  raw.free_boundaries = chosen_groups(request.free_boundary, groups, "faces");
  Layout names;
  names.boundaries = raw.boundaries;
  for (const std::string &label : request.used_boundaries)
    for (const std::string &name :
         names.find_boundary(label) ? std::vector{label} : split(label, ','))
      if (const auto boundary = names.find_boundary(trimmed(name)))
        raw.used_boundaries.insert(*boundary);
  raw.periods = file.periods(request.dim - 1);
  raw.period_subjects.resize(raw.periods.size());
  ByTags<std::set<unsigned>> boundaries_of_face;
  for (const GmshFile::Element &face : file.elements(request.dim - 1))
    for (unsigned g = 0; g < groups.size(); ++g)
      if (groups[g].entities.count(face.entity) > 0)
        boundaries_of_face[corner_tags(face)].insert(g);
  return boundaries_of_face;
}

Points node_positions(const GmshFile &file, const GmshFile::Element &element, const unsigned dim,
                      const double plane)
{
  Points nodes(3, element.nodes.size());
  for (Index i = 0; i < nodes.cols(); ++i)
    nodes.col(i) = file.positions.at(element.nodes[i]);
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
  GmshFile file(request.file, request.origin, request.constants, request.dim);
  RawMesh raw;
  raw.dim = request.dim;
  raw.subject = file.subject;
  const std::vector<SidedElement> elements = chosen_elements(file, request);
  const auto boundaries_of_face = read_boundaries(file, request, raw);
  std::unordered_set<std::size_t> on_groups;
  for (const auto &[tags, groups] : boundaries_of_face)
    on_groups.insert(tags.begin(), tags.end());

  bool must_split = false;
  std::size_t n_pieces = 0;
  for (const auto &[element, side, material] : elements) {
    const Index n_corners = element.type->corners.cols();
    if (n_corners != raw.dim + 1 && n_corners != power(2, raw.dim) && n_corners != 6)
      throw InputError(file.subject + " has elements of type " + in_quotes(element.type->name) +
                       ". Use triangles, quadrilaterals, tetrahedra, prisms or hexahedra.");
    must_split |= n_corners != power(2, raw.dim);
    n_pieces += n_corners;
    raw.order = std::clamp<unsigned>(element.type->order, raw.order, max_degree);
  }

  const double plane = file.positions.at(elements[0].element.nodes[0])[2];
  std::map<int, std::vector<Piece>> pieces;
  raw.cells.reserve(must_split ? n_pieces : elements.size());
  ByTags<unsigned> vertex_numbers(2 * raw.cells.capacity());
  for (const auto &[element, side, material] : elements) {
    if (pieces.count(element.type->code) == 0)
      pieces[element.type->code] = pieces_of(*element.type, raw, must_split);
    const Points nodes = node_positions(file, element, raw.dim, plane),
                 offsets = nodes.colwise() - nodes.col(0);
    const bool is_near_group =
        std::any_of(element.nodes.begin(), element.nodes.end(),
                    [&](const std::size_t tag) { return on_groups.count(tag) > 0; });
    for (const Piece &piece : pieces[element.type->code]) {
      RawMesh::Cell &cell = raw.cells.emplace_back();
      cell.side = side;
      cell.material = static_cast<double>(material);
      cell.nodes = offsets.lazyProduct(piece.weights);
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
      if (element.type->corners.cols() == raw.dim + 1)
        cell.simplex_corner = cell.vertices[0];
      // A piece's upper faces lie inside its element.
      for (unsigned face = 0; face < 2 * raw.dim && is_near_group; face += must_split ? 2 : 1)
        if (const auto found = boundaries_of_face.find(faces[face]);
            found != boundaries_of_face.end())
          cell.groups[face] = found->second;
    }
  }
  return raw;
}
} // namespace steadyfront
