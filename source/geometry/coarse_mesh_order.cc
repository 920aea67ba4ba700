// The members of CoarseMesh that order it for the cache. Mesh generators leave neighbours far
// apart.

#include "geometry/coarse_mesh.h"

#include <algorithm>

namespace steadyfront
{
void CoarseMesh::sort_blocks(const Side side)
{
  // Along a Z-shaped curve.
  constexpr unsigned bits = 20;
  const Vec3 low = nodes.rowwise().minCoeff();
  std::vector<std::pair<std::uint64_t, unsigned>> keys;
  for (const std::vector<unsigned> &numbers : block_nodes[side]) {
    const Vec3 place = (nodes.col(numbers[0]) + nodes.col(numbers.back()) - 2 * low) / (2 * size) *
                       ((1U << bits) - 1);
    std::uint64_t key = 0;
    for (unsigned bit = bits; bit-- > 0;)
      for (unsigned d = 0; d < layout.dim; ++d)
        key = 2 * key + ((static_cast<unsigned>(place[d]) >> bit) & 1U);
    keys.emplace_back(key, keys.size());
  }
  std::sort(keys.begin(), keys.end());

  std::vector<unsigned> new_number(keys.size());
  std::vector<Block> blocks;
  std::vector<std::vector<unsigned>> numbers;
  blocks.reserve(keys.size());
  for (const auto &[key, old] : keys) {
    new_number[old] = blocks.size();
    blocks.push_back(layout.blocks[side][old]);
    numbers.push_back(block_nodes[side][old]);
  }
  layout.blocks[side] = std::move(blocks);
  block_nodes[side] = std::move(numbers);
  for (Patch &patch : layout.patches)
    if (layout.is_behind(side, patch))
      patch.contact[side].block = new_number[patch.contact[side].block];
  for (Seam &seam : layout.seams)
    for (Contact *contact : {&seam.image, &seam.twin})
      contact->block = seam.side == side ? new_number[contact->block] : contact->block;
}

void CoarseMesh::sort_nodes()
{
  const Points old = nodes;
  file_order.assign(old.cols(), -1);
  unsigned next = 0;
  // Vertices come first, since a mesh of degree 1 needs no others.
  for (const bool vertices_only : {true, false})
    for (const Side side : both_sides)
      for (const std::vector<unsigned> &numbers : block_nodes[side])
        for (unsigned k = 0; k < (vertices_only ? power(2, layout.dim) : numbers.size()); ++k)
          if (const unsigned node = numbers[vertices_only ? basis().corner(k) : k];
              file_order[node] >= next) {
            nodes.col(next) = old.col(node);
            file_order[node] = next++;
          }

  const auto renumber = [&](std::vector<unsigned> &list, const bool must_rise) {
    for (unsigned &node : list)
      node = file_order[node];
    if (must_rise)
      std::sort(list.begin(), list.end());
  };
  for (const Side side : both_sides)
    for (std::vector<unsigned> &numbers : block_nodes[side])
      renumber(numbers, false);
  renumber(node_of_vertex, false);
  for (std::vector<unsigned> &corners : parents)
    renumber(corners, true);
  for (Element &element : elements)
    renumber(element.corners, has_simplices);
  std::sort(elements.begin(), elements.end(),
            [](const Element &a, const Element &b) { return a.corners < b.corners; });
  elements = std::vector(elements); // The copy's lists lie in their order.
}
} // namespace steadyfront
