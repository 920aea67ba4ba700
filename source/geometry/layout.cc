#include "geometry/layout.h"

#include "base/text.h"

#include <numeric>
#include <set>

namespace steadyfront
{
namespace
{
void find_walls_at_edges(Layout &layout)
{
  const unsigned n_edges = 2 * (layout.dim - 1);
  const auto edge_of = [&](const unsigned *corners, const unsigned edge) {
    const std::vector<Index> ends = Basis::get(layout.dim - 1, 1).face_nodes(edge);
    return std::pair<unsigned, unsigned>(std::minmax(corners[ends.front()], corners[ends.back()]));
  };
  for (const Side side : both_sides) {
    std::map<std::pair<unsigned, unsigned>, int> wall_at;
    for (const Block &block : layout.blocks[side])
      for (unsigned face = 0; face < 2 * layout.dim; ++face)
        for (unsigned edge = 0; edge < n_edges && block.faces[face] >= 0; ++edge) {
          const int wall = block.faces[face];
          int &known =
              wall_at.try_emplace(edge_of(layout.face_vertices(block, face).data(), edge), wall)
                  .first->second;
          known = layout.walls[known].kind == Wall::Kind::inner ? wall : known;
        }
    for (Patch &patch : layout.patches)
      for (unsigned edge = 0; edge < n_edges; ++edge) {
        const auto found = wall_at.find(edge_of(patch.vertices.data(), edge));
        const bool is_wall =
            found != wall_at.end() && layout.walls[found->second].kind != Wall::Kind::seam;
        patch.walls[edge][side] = is_wall ? found->second : inner_face;
      }
  }
}
} // namespace

CellAddress CellAddress::containing(const unsigned block, Vec3 &point, const Index3 &cells)
{
  CellAddress address{block, {}};
  for (unsigned d = 0; d < 3; ++d) {
    const double scaled = point[d] * cells[d];
    address.index[d] = std::min(static_cast<unsigned>(std::max(scaled, 0.)), cells[d] - 1);
    point[d] = scaled - address.index[d];
  }
  return address;
}

std::vector<Side> Layout::sides() const
{
  std::vector<Side> present;
  for (const Side side : both_sides)
    if (has(side))
      present.push_back(side);
  return present;
}

bool Layout::has_walls() const
{
  for (const Side side : sides())
    for (const int wall : walls_of(side))
      if (walls[wall].kind != Wall::Kind::axis)
        return true;
  return false;
}

std::set<int> Layout::walls_of(const Side side) const
{
  std::set<int> found;
  for (const Block &block : blocks[side])
    for (const int face : block.faces)
      if (face >= 0)
        found.insert(face);
  return found;
}

std::vector<unsigned> Layout::face_vertices(const Block &block, const unsigned face) const
{
  std::vector<unsigned> result;
  for (const Index corner : Basis::get(dim, 1).face_nodes(face))
    result.push_back(block.vertices[corner]);
  return result;
}

void Layout::find_patches()
{
  std::map<std::set<unsigned>, std::size_t> patch_with;
  for (const Side side : both_sides)
    for (unsigned b = 0; b < blocks[side].size(); ++b)
      for (unsigned face = 0; face < 2 * dim; ++face) {
        const Block &block = blocks[side][b];
        if (block.faces[face] != interface_face)
          continue;
        const auto corners = face_vertices(block, face);
        const auto [entry, is_new] =
            patch_with.try_emplace({corners.begin(), corners.end()}, patches.size());
        if (is_new) {
          std::copy(corners.begin(), corners.end(), patches.emplace_back().vertices.begin());
          patches.back().orientation =
              outward_sign(side) * (face % 2 == 1 ? 1 : -1) * (face / 2 == 1 ? -1 : 1);
        }
        Patch &patch = patches[entry->second];
        Contact &contact = patch.contact[side] = contact_on(block, patch.vertices.data());
        std::tie(contact.block, contact.face) = std::pair(b, face);
      }
  parts = {{"", {has(Side::minus), has(Side::plus)}}};
  find_walls_at_edges(*this);
}

Contact Layout::contact_on(const unsigned block, const unsigned face) const
{
  Contact contact{block, face, face % 2 * Vec3::Unit(face / 2), Eigen::Matrix3d::Zero()};
  for (unsigned k = 0; k + 1 < dim; ++k)
    contact.axes(k < face / 2 ? k : k + 1, k) = 1;
  return contact;
}

Contact Layout::contact_on(const Block &block, const unsigned *corners) const
{
  const auto &own = block.vertices;
  const auto in_block = [&](const unsigned corner) {
    return unit_corner(std::find(own.begin(), own.end(), corners[corner]) - own.begin());
  };
  Contact contact{0, 0, in_block(0), Eigen::Matrix3d::Zero()};
  for (unsigned k = 0; k + 1 < dim; ++k)
    contact.axes.col(k) = in_block(1 + k) - contact.origin;
  return contact;
}

std::optional<unsigned> Layout::find_boundary(const std::string &name) const
{
  for (unsigned pass = 0; pass < 3; ++pass)
    for (unsigned b = 0; b < boundaries.size(); ++b)
      if (pass == 0   ? boundaries[b].name == name
          : pass == 1 ? boundaries[b].number == name
                      : folded(boundaries[b].name) == folded(name))
        return b;
  return std::nullopt;
}

bool Layout::every_part_touches(const Side side, const std::vector<bool> &is_chosen_wall) const
{
  Partition parts(vertices.size());
  for (const Block &block : blocks[side])
    for (unsigned corner = 1; corner < power(2, dim); ++corner)
      parts.join(block.vertices[corner], block.vertices[0]);
  std::set<unsigned> all, touching;
  for (const Block &block : blocks[side]) {
    all.insert(parts.group(block.vertices[0]));
    for (const int wall : block.faces)
      if (wall >= 0 && is_chosen_wall[wall])
        touching.insert(parts.group(block.vertices[0]));
  }
  return all == touching;
}

double Layout::n_cells(const Side side, const Resolution &resolution) const
{
  const Index3 cells = resolution.cells(side, dim);
  return static_cast<double>(blocks[side].size()) * cells[0] * cells[1] * cells[2];
}

double Layout::estimated_nodes(const Side side, const Resolution &resolution) const
{
  auto nodes = static_cast<double>(blocks[side].size());
  for (unsigned d = 0; d < dim; ++d)
    nodes *= 1. * resolution.cells(side, dim)[d] * resolution.degree +
             (blocks[side].size() == 1 ? 1 : 0);
  return nodes;
}

unsigned LatticeNumbering::operator()(const unsigned *corners, const unsigned dim,
                                      const Index3 &index, const Index3 &counts)
{
  // A point's multilinear weights on the corners do not depend on who looks at it.
  std::array<std::pair<unsigned, std::uint64_t>, 8> weights{};
  std::size_t n = 0;
  for (unsigned corner = 0; corner < power(2, dim); ++corner) {
    std::uint64_t weight = 1;
    for (unsigned d = 0; d < dim; ++d)
      weight *= ((corner >> d) & 1U) != 0 ? index[d] : counts[d] - index[d];
    if (weight == 0)
      continue;
    std::size_t place = n++;
    for (; place > 0 && weights[place - 1].first > corners[corner]; --place)
      weights[place] = weights[place - 1];
    weights[place] = {corners[corner], weight};
  }
  if (n == power(2, dim))
    return n_points++;
  if (*std::max_element(counts.begin(), counts.begin() + dim) <= 2) {
    const unsigned first = weights[0].first;
    const std::array<unsigned, 3> others = {weights[1].first, weights[2].first, weights[3].first};
    if (first >= first_links.size())
      first_links.resize(first + 1, -1);
    for (unsigned k = first_links[first]; k < links.size(); k = links[k].next)
      if (links[k].other_corners == others)
        return links[k].number;
    links.push_back({others, n_points, std::exchange(first_links[first], links.size())});
    return n_points++;
  }
  Key key{};
  for (std::size_t k = 0; k < 4; ++k)
    std::tie(key[2 * k], key[2 * k + 1]) = weights[k];
  const auto [entry, is_new] = shared.try_emplace(key, n_points);
  n_points += is_new ? 1 : 0;
  return entry->second;
}

std::size_t LatticeNumbering::Hash::operator()(const Key &key) const
{
  std::uint64_t hash = 0;
  for (const std::uint64_t part : key)
    hash = (hash ^ (hash >> 29U)) * 0x9E3779B97F4A7C15U + part;
  return hash;
}

Partition::Partition(const std::size_t n) : parent(n)
{
  std::iota(parent.begin(), parent.end(), 0);
}

unsigned Partition::group(unsigned item)
{
  while (parent[item] != item)
    item = parent[item] = parent[parent[item]];
  return item;
}
} // namespace steadyfront
