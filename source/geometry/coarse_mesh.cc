#include "geometry/coarse_mesh.h"

#include "base/text.h"
#include "geometry/elastic_motion.h"
#include "geometry/facets.h"

#include <steadyfront/error.h>

#include <deal.II/grid/grid_tools.h>

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
Vec3 corner_position(const RawMesh &raw, const RawMesh::Cell &cell, const unsigned corner)
{
  return cell.nodes * Basis::get(raw.dim, raw.order).values(unit_corner(corner));
}

/// Gives the cell these vertices, which are its own in another order.
void reorder(const RawMesh &raw, RawMesh::Cell &cell, const std::array<unsigned, 8> &vertices)
{
  const Basis &linear = Basis::get(raw.dim, 1), &basis = Basis::get(raw.dim, raw.order);
  Points old_corners(3, linear.size());
  for (Index v = 0; v < linear.size(); ++v)
    old_corners.col(v) = unit_corner(
        std::find(cell.vertices.begin(), cell.vertices.end(), vertices[v]) - cell.vertices.begin());
  const RawMesh::Cell old = cell;
  cell.vertices = vertices;
  for (Index i = 0; i < basis.size(); ++i)
    cell.nodes.col(i) = old.nodes * basis.values(old_corners * linear.values(basis.nodes.col(i)));
  for (unsigned face = 0; face < 2 * raw.dim; ++face) {
    const Vec3 centre = old_corners(Eigen::all, linear.face_nodes(face)).rowwise().mean();
    for (unsigned d = 0; d < raw.dim; ++d)
      if (centre[d] != 0.5)
        cell.groups[face] = old.groups[2 * d + (centre[d] > 0.5 ? 1 : 0)];
  }
}

void make_right_handed(RawMesh &raw)
{
  const Basis &basis = Basis::get(raw.dim, raw.order);
  const GaussRule rule(raw.dim, 3); // As a solve at the default degree has it.
  const ShapeTable table(basis, rule.points);
  for (RawMesh::Cell &cell : raw.cells) {
    Values determinants(rule.weights.size());
    for (Index q = 0; q < determinants.size(); ++q)
      determinants[q] = jacobian(cell.nodes, table, q, raw.dim).determinant();
    if (!(determinants.minCoeff() > 0 || determinants.maxCoeff() < 0))
      throw InputError(raw.subject + " has a flat or twisted cell at " +
                       point_text(cell.nodes.col(0).data(), raw.dim) + ". Mesh the domain again" +
                       (raw.order > 1 ? ", more finely or with Mesh.HighOrderOptimize = 2." : "."));
    if (determinants[0] < 0) {
      std::array<unsigned, 8> mirrored{};
      for (unsigned v = 0; v < power(2, raw.dim); ++v)
        mirrored[v] = cell.vertices[v ^ 1U];
      reorder(raw, cell, mirrored);
    }
  }
}

/// deal.II needs opposite edges of each cell to point the same way.
template <int dim>
void align_edges(RawMesh &raw)
{
  std::vector<dealii::CellData<dim>> cells(raw.cells.size());
  for (std::size_t c = 0; c < cells.size(); ++c)
    std::copy_n(raw.cells[c].vertices.begin(), power(2, dim), cells[c].vertices.begin());
  try {
    dealii::GridTools::consistently_order_cells(cells);
  } catch (const std::exception &) {
    throw InputError(raw.subject + " has cells whose edges cannot be oriented consistently. Mesh "
                                   "the domain with tetrahedra instead.");
  }
  for (std::size_t c = 0; c < cells.size(); ++c) {
    std::array<unsigned, 8> vertices{};
    std::copy(cells[c].vertices.begin(), cells[c].vertices.end(), vertices.begin());
    if (vertices != raw.cells[c].vertices)
      reorder(raw, raw.cells[c], vertices);
  }
}

/// Numbers the vertices without gaps, and joins those of the two sides that stand in one place.
std::vector<Vec3> merge_vertices(RawMesh &raw, const double tolerance)
{
  PerSide<std::map<unsigned, Vec3>> positions;
  for (const RawMesh::Cell &cell : raw.cells)
    for (unsigned v = 0; v < power(2, raw.dim); ++v)
      if (positions[cell.side].count(cell.vertices[v]) == 0)
        positions[cell.side][cell.vertices[v]] = corner_position(raw, cell, v);

  const Vec3 skew(0.8018, 0.5345, 0.2673); // Along this line, few vertices of a mesh coincide.
  std::multimap<double, unsigned> minus_along_line;
  std::vector<Vec3> vertices;
  PerSide<std::map<unsigned, unsigned>> number;
  for (const Side side : both_sides)
    for (const auto &[old, position] : positions[side]) {
      auto index = static_cast<unsigned>(vertices.size());
      const double key = skew.dot(position);
      for (auto near = minus_along_line.lower_bound(key - tolerance);
           side == Side::plus && near != minus_along_line.end() && near->first <= key + tolerance;
           ++near)
        if ((vertices[near->second] - position).norm() <= tolerance)
          index = near->second;
      if (index == vertices.size())
        vertices.push_back(position);
      if (side == Side::minus)
        minus_along_line.emplace(key, index);
      number[side][old] = index;
    }
  for (RawMesh::Cell &cell : raw.cells)
    for (unsigned v = 0; v < power(2, raw.dim); ++v)
      cell.vertices[v] = number[cell.side][cell.vertices[v]];
  return vertices;
}

/// Unpaired faces of the two sides must not lie on each other.
void check_sides_match(const RawMesh &raw, const std::vector<Block> &blocks)
{
  const Basis &basis = Basis::get(raw.dim, raw.order),
              &face_basis = Basis::get(raw.dim - 1, raw.order);
  Facets plus_walls(face_basis);
  for (const Side side : {Side::plus, Side::minus})
    for (std::size_t c = 0; c < blocks.size(); ++c)
      for (unsigned face = 0; face < 2 * raw.dim; ++face) {
        if (raw.cells[c].side != side || blocks[c].faces[face] < 0)
          continue;
        const Points nodes = raw.cells[c].nodes(Eigen::all, basis.face_nodes(face));
        if (side == Side::plus) {
          plus_walls.add(nodes);
        } else if (!plus_walls.empty()) {
          const Vec3 centre = nodes * face_basis.values(Vec3::Constant(0.5));
          const Eigen::Matrix3d tangents = nodes * face_basis.gradients(Vec3::Constant(0.5));
          if (plus_walls.nearest(centre).distance <
              0.1 * tangents.leftCols(raw.dim - 1).colwise().norm().minCoeff())
            throw InputError(
                raw.subject + ": the two sides do not match at " +
                point_text(centre.data(), raw.dim) +
                ", where their faces differ. Mesh them together, so that they share the "
                "interface (in Gmsh: Coherence or BooleanFragments).");
        }
      }
}
} // namespace

CoarseMesh::CoarseMesh(RawMesh raw, const PerSide<bool> &has_side) : order(raw.order)
{
  Vec3 low = Vec3::Constant(INFINITY), high = -low;
  for (const RawMesh::Cell &cell : raw.cells) {
    low = low.cwiseMin(cell.nodes.rowwise().minCoeff());
    high = high.cwiseMax(cell.nodes.rowwise().maxCoeff());
  }
  size = (high - low).maxCoeff();
  layout.dim = raw.dim;
  layout.boundaries = raw.boundaries;
  make_right_handed(raw);
  layout.vertices = merge_vertices(raw, 1e-9 * size);
  raw.dim == 2 ? align_edges<2>(raw) : align_edges<3>(raw);

  std::vector<Block> blocks;
  classify_faces(raw, blocks);
  check_sides_match(raw, blocks);
  number_nodes(raw, blocks, has_side);
  layout.find_patches();
  if (layout.patches.empty())
    throw InputError(
        raw.subject +
        (!raw.free_boundaries.empty()
             ? ": the free boundary has no face on the region's boundary. Name a group that bounds "
               "it."
             : ": the two sides do not meet. Name two regions that share a curve or surface."));
}

void CoarseMesh::classify_faces(const RawMesh &raw, std::vector<Block> &blocks)
{
  std::map<std::set<unsigned>, std::vector<std::pair<std::size_t, unsigned>>> cells_at_face;
  for (const RawMesh::Cell &cell : raw.cells) {
    blocks.emplace_back().vertices = cell.vertices;
    for (unsigned face = 0; face < 2 * raw.dim; ++face) {
      const auto corners = layout.face_vertices(blocks.back(), face);
      cells_at_face[{corners.begin(), corners.end()}].emplace_back(blocks.size() - 1, face);
    }
  }
  std::map<std::set<unsigned>, int> wall_of_groups;
  for (const auto &[corners, users] : cells_at_face) {
    if (users.size() > 2)
      throw InputError(raw.subject + " has cells that overlap at " +
                       point_text(layout.vertices[*corners.begin()].data(), raw.dim) +
                       ". Put each cell in one side only.");
    const RawMesh::Cell &first = raw.cells[users[0].first];
    const std::set<unsigned> &groups = first.groups[users[0].second];
    int kind = interface_face;
    if (users.size() == 2 && first.side == raw.cells[users[1].first].side) {
      kind = inner_face;
    } else if (users.size() == 1 && std::none_of(groups.begin(), groups.end(), [&](unsigned group) {
                 return raw.free_boundaries.count(group) > 0;
               })) {
      const auto [entry, is_new] = wall_of_groups.try_emplace(groups, layout.walls.size());
      if (is_new)
        layout.walls.push_back({{groups.begin(), groups.end()}});
      kind = entry->second;
    }
    for (const auto &[cell, face] : users)
      blocks[cell].faces[face] = kind;
  }
}

void CoarseMesh::number_nodes(const RawMesh &raw, const std::vector<Block> &blocks,
                              const PerSide<bool> &has_side)
{
  LatticeNumbering numbering;
  std::vector<Vec3> positions;
  node_of_vertex.assign(layout.vertices.size(), 0);
  for (std::size_t c = 0; c < blocks.size(); ++c) {
    const RawMesh::Cell &cell = raw.cells[c];
    if (!has_side[cell.side])
      continue;
    layout.blocks[cell.side].push_back(blocks[c]);
    std::vector<unsigned> &numbers = block_nodes[cell.side].emplace_back();
    for (Index i = 0; i < basis().size(); ++i) {
      numbers.push_back(
          numbering(cell.vertices.data(), raw.dim, basis().digits(i), {order, order, order}));
      if (numbers.back() == positions.size())
        positions.emplace_back(cell.nodes.col(i));
    }
    for (unsigned v = 0; v < power(2, raw.dim); ++v) {
      const CellAddress corner{0, {(v & 1U) * order, ((v >> 1U) & 1U) * order, (v >> 2U) * order}};
      node_of_vertex[cell.vertices[v]] = numbers[corner.key({order + 1, order + 1, order + 1})];
    }
  }
  nodes.resize(3, static_cast<Index>(positions.size()));
  for (Index i = 0; i < nodes.cols(); ++i)
    nodes.col(i) = positions[i];
}

std::vector<unsigned> CoarseMesh::face_nodes(const Side side, const unsigned block,
                                             const unsigned face) const
{
  std::vector<unsigned> result;
  for (const Index i : basis().face_nodes(face))
    result.push_back(block_nodes[side][block][i]);
  return result;
}

std::unique_ptr<MeshMotion> CoarseMesh::start(const InterfaceMesh &mesh,
                                              const std::vector<bool> &has_conditions) const
{
  return make_elastic_motion(*this, mesh, has_conditions);
}
} // namespace steadyfront
