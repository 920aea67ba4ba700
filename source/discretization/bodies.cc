#include "discretization/bodies.h"

#include "discretization/terms/cell_integrator.h"

namespace steadyfront
{
Bodies::Bodies(const Layout &layout, const Side side, const std::vector<bool> &is_wall_open,
               const std::set<unsigned> &open_parts)
    : side(side)
{
  Partition joined(layout.vertices.size());
  for (unsigned v = 0; v < layout.representatives.size(); ++v)
    joined.join(v, layout.representatives[v]);
  for (const Block &block : layout.blocks[side])
    for (unsigned v = 1; v < power(2, layout.dim); ++v)
      joined.join(block.vertices[v], block.vertices[0]);
  std::set<unsigned> open;
  for (const Block &block : layout.blocks[side])
    for (unsigned face = 0; face < 2 * layout.dim; ++face)
      if (const int wall = block.faces[face]; wall >= 0 && is_wall_open[wall])
        open.insert(joined.group(block.vertices[0]));
  for (const Patch &patch : layout.patches)
    if (layout.is_behind(side, patch) && open_parts.count(patch.part) > 0)
      open.insert(joined.group(layout.blocks[side][patch.contact[side].block].vertices[0]));
  std::map<unsigned, Index> numbers;
  for (const Block &block : layout.blocks[side]) {
    const unsigned group = joined.group(block.vertices[0]);
    body_of_block.push_back(open.count(group) > 0
                                ? left_out
                                : numbers.try_emplace(group, numbers.size()).first->second);
  }
  count = static_cast<Index>(numbers.size());
  fill_the_side = open.empty();
}

double Bodies::Sizes::volume_near(const Vec3 &centre) const
{
  Index nearest = 0;
  (centres.colwise() - centre).colwise().squaredNorm().minCoeff(&nearest);
  return volumes[nearest];
}

Bodies::Sizes Bodies::sizes(const MeshMotion &motion) const
{
  const Layout &layout = motion.mesh.layout;
  const Resolution &resolution = motion.mesh.resolution;
  const Index3 cells = resolution.cells(side, layout.dim);
  CellGeometry geometry(Basis::get(layout.dim, resolution.degree), layout.is_axisymmetric);
  Sizes result{Values::Zero(count), Points::Zero(3, count)};
  Points nodes;
  for (unsigned block = 0; block < body_of_block.size(); ++block) {
    const Index body = body_of_block[block];
    if (body == left_out)
      continue;
    for (unsigned k = 0; k < cells[0] * cells[1] * cells[2]; ++k) {
      motion.cell_points(side, {block, unravel(k, cells)}, resolution, nodes);
      geometry.reinit(nodes);
      result.volumes[body] += geometry.weights.sum();
      result.centres.col(body) += geometry.positions * geometry.weights;
    }
  }
  for (Index body = 0; body < count; ++body)
    result.centres.col(body) /= result.volumes[body];
  return result;
}

bool Bodies::is_in_group(const Layout &layout, const Index body, const unsigned bit) const
{
  for (std::size_t block = 0; block < body_of_block.size(); ++block)
    if (body_of_block[block] == body && layout.blocks[side][block].is_in_group(bit))
      return true;
  return false;
}

Matrix Bodies::on_interface(const InterfaceMesh &mesh) const
{
  Matrix result = Matrix::Zero(mesh.n_nodes(), count);
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Patch &patch = mesh.patch_of(face);
    if (!mesh.layout.is_behind(side, patch))
      continue;
    if (const Index body = body_of_block[patch.contact[side].block]; body != left_out)
      for (const unsigned node : mesh.face_nodes.col(face))
        result(node, body) = 1;
  }
  return result;
}
} // namespace steadyfront
