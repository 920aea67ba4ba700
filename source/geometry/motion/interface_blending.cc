#include "geometry/motion/interface_blending.h"

namespace steadyfront
{
namespace
{
/// From a block's nodes to those of one of its cells, one direction at a time.
void restrict_block(const Points &block, const std::vector<Matrix> &restrictions,
                    const CellAddress &cell, const unsigned dim, Points &nodes)
{
  using Stage = std::array<double, 3 * power(max_degree + 1, 3)>;
  std::array<Stage, 2> stages;
  const Index n_in = restrictions[0].rows(), n_out = restrictions[0].cols();
  const double *in = block.data();
  for (Index d = 0, before = 3, after = block.cols() / n_in; d < dim;
       ++d, before *= n_out, after /= n_in) {
    double *out = d + 1 == dim ? nodes.data() : stages[d].data();
    const Matrix &shapes = restrictions[cell.index[d]];
    for (Index slab = 0; slab < after; ++slab)
      for (Index i = 0; i < n_out; ++i)
        for (Index r = 0; r < before; ++r) {
          double sum = 0;
          for (Index k = 0; k < n_in; ++k)
            sum += shapes(k, i) * in[(slab * n_in + k) * before + r];
          out[(slab * n_out + i) * before + r] = sum;
        }
    in = out;
  }
}
} // namespace

InterfaceBlending::InterfaceBlending(const CoarseMesh &coarse, const InterfaceMesh &mesh)
    : coarse(coarse), mesh(mesh)
{
  const Layout &layout = coarse.layout;
  for (const Side side : layout.sides()) {
    pieces[side].resize(layout.blocks[side].size());
    for (unsigned patch = 0; patch < layout.patches.size(); ++patch) {
      if (!layout.is_behind(side, layout.patches[patch]))
        continue;
      const Contact &contact = layout.patches[patch].contact[side];
      Vec3 fixed = Vec3::Constant(-1);
      fixed[contact.face / 2] = contact.face % 2;
      pieces[side][contact.block].push_back(
          {fixed, patch, -contact.axes.transpose() * contact.origin, contact.axes.transpose(), 1});
    }
  }
  if (layout.dim == 3)
    add_edges();
}

void InterfaceBlending::add_edges()
{
  const Layout &layout = coarse.layout;
  std::map<std::pair<unsigned, unsigned>, std::array<unsigned, 3>> patch_and_corners;
  for (unsigned patch = 0; patch < layout.patches.size(); ++patch)
    for (unsigned k = 0; k < 8; ++k) {
      const unsigned from = k % 4, to = from ^ (1U + k / 4);
      const auto &vertices = layout.patches[patch].vertices;
      patch_and_corners[{vertices[from], vertices[to]}] = {patch, from, to};
    }
  for (const Side side : both_sides)
    for (std::size_t b = 0; b < layout.blocks[side].size(); ++b)
      for (unsigned k = 0; k < 24; ++k) {
        const Block &block = layout.blocks[side][b];
        const unsigned start = k % 8, along = k / 8, end = start | (1U << along);
        const auto found = patch_and_corners.find({block.vertices[start], block.vertices[end]});
        if (found == patch_and_corners.end())
          continue;
        const auto &[patch, from, to] = found->second;
        Piece edge{unit_corner(start), patch, unit_corner(from), Eigen::Matrix3d::Zero(), 1};
        edge.fixed[along] = -1;
        edge.axes.col(along) = unit_corner(to) - unit_corner(from);
        for (unsigned d = 0; d < 3; ++d)
          if (d != along && block.faces[2 * d + ((start >> d) & 1U)] == interface_face)
            edge.multiplicity -= 1;
        if (edge.multiplicity != 0)
          pieces[side][b].push_back(edge);
      }
}

const std::vector<Matrix> &InterfaceBlending::restrictions_for(const Resolution &resolution) const
{
  const unsigned n = resolution.along[0];
  std::vector<Matrix> &all = restrictions[{n, resolution.degree}];

  const Basis &line = Basis::get(1, resolution.degree);
  for (unsigned cell = all.size(); cell < n; ++cell) {
    Matrix &shapes = all.emplace_back(coarse.order + 1, line.size());
    for (Index i = 0; i < line.size(); ++i)
      shapes.col(i) = Basis::get(1, coarse.order).values({(cell + line.nodes(0, i)) / n, 0, 0});
  }

  return all;
}

void InterfaceBlending::blend(const Piece &piece, const CellAddress &cell, const Index3 &cells,
                              const Basis &basis, const Points &block,
                              const Points &interface_points, const Vec3 &origin,
                              Points &nodes) const
{
  thread_local Values weights;
  const unsigned n = basis.degree + 1;
  Index3 along{}, across{};
  for (unsigned d = 0; d < 3; ++d) {
    along[d] = d < basis.dim && piece.fixed[d] < 0 ? n : 1;
    across[d] = d < basis.dim && piece.fixed[d] >= 0 ? n : 1;
  }
  // The share of the gap at each node across the piece.
  std::array<std::pair<Index, double>, power(max_degree + 1, 2)> shares;
  const unsigned n_across = across[0] * across[1] * across[2];
  for (unsigned k = 0; k < n_across; ++k) {
    const auto i = static_cast<Index>(CellAddress{0, unravel(k, across)}.key({n, n, n}));
    const Vec3 point = cell.block_point(basis.nodes.col(i), cells);
    shares[k] = {
        i,
        piece.multiplicity *
            (piece.fixed.array() < 0).select(1., 1 - (point - piece.fixed).array().abs()).prod()};
  }
  for (unsigned k = 0; k < along[0] * along[1] * along[2]; ++k) {
    const auto first = static_cast<Index>(CellAddress{0, unravel(k, along)}.key({n, n, n}));
    const Vec3 foot = (piece.fixed.array() < 0)
                          .select(cell.block_point(basis.nodes.col(first), cells), piece.fixed);
    Vec3 gap = Vec3::Zero();
    if (cells[0] == 1) { // The foot is one of the cell's own nodes.
      const Vec3 steps = piece.fixed.cwiseMax(0) * basis.degree;
      gap = -block.col(first + static_cast<Index>(steps.dot(Vec3(1, n, n * n))));
    } else {
      coarse.basis().evaluate(foot, weights);
      gap = -block.lazyProduct(weights);
    }
    const Index face = mesh.locate(piece.patch, piece.origin + piece.axes * foot, weights);
    for (Index i = 0; i < weights.size(); ++i)
      if (weights[i] != 0)
        gap += weights[i] * (interface_points.col(mesh.face_points(i, face)) - origin);
    for (unsigned m = 0; m < n_across; ++m)
      nodes.col(first + shares[m].first) += shares[m].second * gap;
  }
}

bool InterfaceBlending::is_whole_block(const Resolution &resolution) const
{
  return resolution.along[0] == 1 && (resolution.degree == 1 || resolution.degree == coarse.order);
}

bool InterfaceBlending::keeps_nodes(const Side side, const unsigned block,
                                    const Resolution &resolution) const
{
  return is_whole_block(resolution) && pieces[side][block].empty();
}

void InterfaceBlending::cell_points(const Side side, const CellAddress &cell,
                                    const Resolution &resolution, const Points &coarse_nodes,
                                    const Points &interface_points, Points &nodes) const
{
  const Basis &basis = Basis::get(coarse.layout.dim, resolution.degree), &own = coarse.basis();
  const std::vector<unsigned> &numbers = coarse.block_nodes[side][cell.block];
  const std::vector<Piece> &bends = pieces[side][cell.block];
  const Index3 cells = resolution.cells(side, basis.dim);
  const bool has_own_nodes = is_whole_block(resolution);

  // Offsets from one node, so that map coordinates keep their digits.
  const Vec3 origin =
      has_own_nodes && bends.empty() ? Vec3::Zero() : Vec3(coarse_nodes.col(numbers[0]));
  thread_local Points block;
  nodes.resize(3, basis.size());
  if (has_own_nodes) {
    for (Index i = 0; i < basis.size(); ++i)
      nodes.col(i) = coarse_nodes.col(numbers[basis.degree == 1 ? own.corner(i) : i]) - origin;
    if (bends.empty())
      return;
  } else {
    block.resize(3, own.size());
    for (Index i = 0; i < own.size(); ++i)
      block.col(i) = coarse_nodes.col(numbers[i]) - origin;
    restrict_block(block, restrictions_for(resolution), cell, basis.dim, nodes);
  }
  if (cells[0] == 1 && !bends.empty())
    block = nodes;
  for (const Piece &piece : bends)
    blend(piece, cell, cells, basis, block, interface_points, origin, nodes);
  nodes.colwise() += origin;
}
} // namespace steadyfront
