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
  const auto on_block = [&](const Vec3 &point) {
    coarse.basis().evaluate(point, weights);
    Vec3 sum = Vec3::Zero();
    for (Index i = 0; i < weights.size(); ++i)
      sum += weights[i] * coarse_nodes.col(numbers[i]);
    return sum;
  };
  nodes.resize(3, basis.size());
  for (Index i = 0; i < basis.size(); ++i) {
    const Vec3 point = cell.block_point(basis.nodes.col(i), resolution.cells(side, basis.dim));
    nodes.col(i) = on_block(point);
    for (const Piece &piece : pieces[side][cell.block]) {
      const Vec3 foot = (piece.fixed.array() < 0).select(point, piece.fixed);
      Vec3 gap = -on_block(foot);
      const Index face = mesh.locate(piece.patch, piece.origin + piece.axes * foot, weights);
      for (Index k = 0; k < weights.size(); ++k)
        gap += weights[k] * interface_points.col(mesh.face_points(k, face));
      nodes.col(i) += piece.multiplicity * (1 - (point - foot).array().abs()).prod() * gap;
    }
  }
}
} // namespace steadyfront
