#include "geometry/interface_blending.h"

namespace steadyfront
{
InterfaceBlending::InterfaceBlending(const CoarseMesh &coarse, const InterfaceMesh &mesh)
    : coarse(coarse), mesh(mesh)
{
  const Layout &layout = coarse.layout;
  for (const Side side : layout.sides()) {
    pieces[side].resize(layout.blocks[side].size());
    for (unsigned patch = 0; patch < layout.patches.size(); ++patch) {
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

void InterfaceBlending::cell_points(const Side side, const CellAddress &cell,
                                    const Resolution &resolution, const Points &coarse_nodes,
                                    const Points &interface_points, Points &nodes) const
{
  const Basis &basis = Basis::get(coarse.layout.dim, resolution.degree);
  const std::vector<unsigned> &numbers = coarse.block_nodes[side][cell.block];
  const Index3 cells = resolution.cells(side, basis.dim);
  // Offsets from one node, so that map coordinates keep their digits.
  const Vec3 origin = coarse_nodes.col(numbers[0]);
  block.resize(3, coarse.basis().size());
  for (Index i = 0; i < block.cols(); ++i)
    block.col(i) = coarse_nodes.col(numbers[i]) - origin;
  if (cells[0] == 1 && resolution.degree == coarse.order) {
    nodes = block;
  } else {
    Matrix &restriction =
        restrictions[{cell.index[0], cell.index[1], cell.index[2], cells[0], resolution.degree}];
    for (Index i = restriction.cols(); i < basis.size(); ++i) {
      restriction.conservativeResize(block.cols(), i + 1);
      restriction.col(i) = coarse.basis().values(cell.block_point(basis.nodes.col(i), cells));
    }
    nodes.noalias() = block.lazyProduct(restriction);
  }
  for (Index i = 0; i < basis.size() && !pieces[side][cell.block].empty(); ++i) {
    const Vec3 point = cell.block_point(basis.nodes.col(i), cells);
    for (const Piece &piece : pieces[side][cell.block]) {
      const Vec3 foot = (piece.fixed.array() < 0).select(point, piece.fixed);
      const double share = piece.multiplicity * (1 - (point - foot).array().abs()).prod();
      if (share == 0)
        continue;
      coarse.basis().evaluate(foot, weights);
      Vec3 gap = -block.lazyProduct(weights);
      const Index face = mesh.locate(piece.patch, piece.origin + piece.axes * foot, weights);
      for (Index k = 0; k < weights.size(); ++k)
        gap += weights[k] * (interface_points.col(mesh.face_points(k, face)) - origin);
      nodes.col(i) += share * gap;
    }
  }
  nodes.colwise() += origin;
}
} // namespace steadyfront
