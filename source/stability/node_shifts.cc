#include "stability/node_shifts.h"
#include "stability/local_form.h"

#include <Eigen/Eigenvalues>

namespace steadyfront
{
namespace
{
Eigen::Matrix3d along_face(const Vec3 &normal)
{
  return Eigen::Matrix3d::Identity() - normal * normal.transpose();
}

/// For each node on a wall or at a junction.
std::map<Index, Vec3> moves_of_ends(const Front &front)
{
  const MeshMotion &motion = front.motion();
  const InterfaceMesh &mesh = motion.mesh;
  std::map<Index, Vec3> moves;
  for (const InterfaceMesh::Junction &junction : mesh.junctions)
    for (const Index node : junction.nodes)
      moves[node] = motion.move_by(node);
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    for (const Index i : mesh.basis.face_nodes(edge.edge)) {
      const unsigned point = mesh.face_points(i, edge.face);
      const Index node = mesh.node_of_point[point];
      Vec3 &move = moves.try_emplace(node, motion.move_by(node)).first->second;
      // A curved wall has turned since the guide was set.
      if (mesh.layout.walls[edge.any_wall()].kind == Wall::Kind::outer)
        move = along_face(motion.wall_normal(edge.any_wall(), point,
                                             motion.interface_points().col(point))) *
               move;
    }
  return moves;
}

/// A node inside an edge, a face or a cell from the nodes on the outline of that, by Gordon and
/// Hall's blending.
std::vector<std::pair<Index, double>> blending_weights(const Basis &basis, const Index node,
                                                       const unsigned inner_directions)
{
  std::vector<std::pair<Index, double>> weights;
  for (unsigned directions = 1; directions < 8; ++directions)
    for (unsigned ends = 0; ends < 8 && (directions & ~inner_directions) == 0; ++ends) {
      if ((ends & ~directions) != 0)
        continue;
      auto &[other, weight] = weights.emplace_back(node, -1);
      for (unsigned d = 0; d < basis.dim; ++d)
        if (((directions >> d) & 1U) != 0) {
          const bool is_far = ((ends >> d) & 1U) != 0;
          weight *= is_far ? -basis.nodes(d, node) : basis.nodes(d, node) - 1;
          other += (Index{is_far ? basis.degree : 0} - basis.digits(node)[d]) *
                   power(basis.degree + 1, d);
        }
    }
  return weights;
}

class ShiftBuilder
{
public:
  ShiftBuilder(const Front &front, const ModeNumbering &numbering, const Side side)
      : front(front), numbering(numbering), side(side), layout(front.problem().layout()),
        basis(front.dofs().basis), size(3 * numbering.n_nodes(side)), cells(numbering.cells(side))
  {
    find_interface_nodes();
    find_barriers();
  }

  SideShifts result() const
  {
    Triplets entries;
    for (const auto &[node, source] : on_interface)
      for (Index d = 0; d < layout.dim; ++d)
        entries.emplace_back(3 * node + d, 3 * source + d, 1);
    const Index n_given = 3 * front.motion().mesh.n_nodes(),
                n_free = 3 * numbering.n_vertices(side);
    for (Index k = 0; k < n_free; ++k)
      if (k % 3 < layout.dim && is_free(k / 3))
        entries.emplace_back(k, n_given + k, 1);
    SparseMatrix shifts = sparse_matrix(size, n_given + n_free, entries);
    for (unsigned dimension = 1; dimension <= layout.dim; ++dimension)
      shifts += SparseMatrix(blending(dimension) * shifts);
    return {shifts.leftCols(n_given), shifts.rightCols(n_free), averaging()};
  }

private:
  void find_interface_nodes()
  {
    const InterfaceMesh &mesh = front.motion().mesh;
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      if (!layout.is_behind(side, mesh.patch_of(face)))
        continue;
      const unsigned *nodes =
          numbering.nodes_of(side, mesh.cell_behind(face, side, mesh.resolution));
      const std::vector<Index> in_cell =
          nodes_on_contact(mesh.patch_of(face).contact[side], mesh.basis, basis);
      for (Index i = 0; i < mesh.basis.size(); ++i)
        on_interface[nodes[in_cell[i]]] = mesh.face_nodes(i, face);
    }
  }

  void find_barriers()
  {
    const Resolution &resolution = front.dofs().resolution;
    const Index3 counts = resolution.cells(side, layout.dim);
    const ShapeTable at_nodes(basis, basis.nodes);
    // Two cells share a face if they share its corners.
    std::map<std::set<unsigned>, std::set<double>> materials;
    const auto corners = [&](const CellAddress &cell, const unsigned face) {
      std::set<unsigned> result;
      for (unsigned v = 0; v < power(2, layout.dim); ++v)
        if (((v >> (face / 2)) & 1U) == face % 2)
          result.insert(numbering.nodes_of(side, cell)[basis.corner(v)]);
      return result;
    };
    for (const CellAddress &cell : cells)
      for (unsigned face = 0; face < 2 * layout.dim; ++face)
        materials[corners(cell, face)].insert(layout.blocks[side][cell.block].material);

    Points points;
    for (const CellAddress &cell : cells) {
      front.motion().cell_points(side, cell, resolution, points);
      for (unsigned face = 0; face < 2 * layout.dim; ++face) {
        const int wall = layout.blocks[side][cell.block].faces[face];
        const bool is_wall = wall >= 0 && layout.walls[wall].kind != Wall::Kind::seam &&
                             cell.index[face / 2] == face % 2 * (counts[face / 2] - 1);
        if (!is_wall && materials[corners(cell, face)].size() < 2)
          continue;
        for (const Index i : basis.face_nodes(face)) {
          const Eigen::Matrix3d map = jacobian(points, at_nodes, i, layout.dim);
          const Vec3 normal =
              map.col((face / 2 + 1) % 3).cross(map.col((face / 2 + 2) % 3)).normalized();
          barriers.try_emplace(numbering.nodes_of(side, cell)[i], Eigen::Matrix3d::Zero())
              .first->second += normal * normal.transpose();
        }
      }
    }
  }

  /// The projector onto the directions in which a node may move.
  Eigen::Matrix3d freedom(const unsigned node) const
  {
    // Normals that differ by less than about ten degrees are those of one wall.
    constexpr double least_spread = 1e-2;
    Eigen::Matrix3d result = Eigen::Matrix3d::Identity();
    if (const auto found = barriers.find(node); found != barriers.end()) {
      Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> normals;
      normals.computeDirect(found->second);
      for (Index k = 0; k < 3; ++k)
        if (normals.eigenvalues()[k] > least_spread * normals.eigenvalues()[2])
          result -= normals.eigenvectors().col(k) * normals.eigenvectors().col(k).transpose();
    }
    return result;
  }

  bool is_free(const Index vertex) const
  {
    return on_interface.count(vertex) == 0 && barriers.count(vertex) == 0;
  }

  SparseMatrix averaging() const
  {
    std::vector<std::vector<Index>> neighbours(numbering.n_vertices(side));
    for (const CellAddress &cell : cells) {
      const unsigned *nodes = numbering.nodes_of(side, cell);
      for (unsigned v = 0; v < power(2, layout.dim); ++v)
        for (unsigned d = 0; d < layout.dim; ++d)
          neighbours[nodes[basis.corner(v)]].push_back(nodes[basis.corner(v ^ (1U << d))]);
    }
    Triplets entries;
    for (Index vertex = 0; vertex < numbering.n_vertices(side); ++vertex)
      for (Index d = 0; d < layout.dim && is_free(vertex); ++d)
        for (const Index other : neighbours[vertex])
          entries.emplace_back(3 * vertex + d, 3 * other + d,
                               1. / static_cast<double>(neighbours[vertex].size()));
    return sparse_matrix(3 * numbering.n_vertices(side), size, entries);
  }

  void add_share(const Index node, const Index of_node, const double share, Triplets &entries) const
  {
    const Eigen::Matrix3d free = freedom(node);
    for (Index a = 0; a < layout.dim; ++a)
      for (Index b = 0; b < layout.dim; ++b)
        if (free(a, b) != 0)
          entries.emplace_back(3 * node + a, 3 * of_node + b, share * free(a, b));
  }

  /// Gives the nodes inside the edges, faces or cells of this dimension their shifts.
  SparseMatrix blending(const unsigned dimension) const
  {
    Triplets entries;
    std::set<unsigned> done;
    for (const CellAddress &cell : cells) {
      const unsigned *nodes = numbering.nodes_of(side, cell);
      for (Index i = 0; i < basis.size(); ++i) {
        std::bitset<3> inner;
        for (unsigned d = 0; d < basis.dim; ++d)
          inner[d] = basis.digits(i)[d] % basis.degree != 0;
        if (inner.count() != dimension || on_interface.count(nodes[i]) > 0 ||
            !done.insert(nodes[i]).second)
          continue;
        for (const auto &[other, weight] : blending_weights(basis, i, inner.to_ulong()))
          add_share(nodes[i], nodes[other], weight, entries);
      }
    }
    return sparse_matrix(size, size, entries);
  }

  const Front &front;
  const ModeNumbering &numbering;
  const Side side;
  const Layout &layout;
  const Basis &basis;
  const Index size;
  const std::vector<CellAddress> &cells;
  /// The interface's node at each of the side's that has one.
  std::map<Index, Index> on_interface;

  /// The sum of n nᵀ over the walls and borders at a node.
  std::map<unsigned, Eigen::Matrix3d> barriers;
};
} // namespace

SparseMatrix interface_shifts(const Front &front, const std::map<Index, double> &held)
{
  constexpr double rigid = 1e12, least_slide = 1e-4;
  const InterfaceMesh &mesh = front.motion().mesh;
  const Surface drawn(mesh, front.motion().interface_points(), false);
  const std::map<Index, Vec3> ends = moves_of_ends(front);
  Triplets entries;
  const auto add = [&](const Index node, const Index column, const Vec3 &shift) {
    for (Index d = 0; d < mesh.layout.dim; ++d)
      entries.emplace_back(3 * node + d, column, shift[d]);
  };
  for (Index node = 0; node < mesh.n_nodes(); ++node)
    if (ends.count(node) == 0)
      add(node, node, drawn.normals.col(node));

  SparseMatrix membrane = drawn.stiffness() + drawn.mass / std::pow(drawn.extent(), 2);
  for (const auto &[node, move] : ends)
    membrane.coeffRef(node, node) *= rigid;
  std::optional<SymmetricSolver> solver;
  for (const auto &[end, move] : ends)
    for (const Index twin : mesh.nodes_with(end)) {
      add(twin, end, move);
      const Vec3 slide = along_face(drawn.normals.col(twin)) * move;
      if (held.count(end) > 0 || slide.norm() < least_slide)
        continue;
      if (!solver)
        solver.emplace(membrane);
      const Values shares =
          solver->solve(membrane.coeff(twin, twin) * Values::Unit(mesh.n_nodes(), twin));
      for (Index node = 0; node < shares.size(); ++node)
        if (ends.count(node) == 0 && shares[node] != 0)
          add(node, end, shares[node] * (along_face(drawn.normals.col(node)) * slide));
    }
  return sparse_matrix(3 * mesh.n_nodes(), mesh.n_nodes(), entries);
}

SideShifts side_shifts(const Front &front, const ModeNumbering &numbering, const Side side)
{
  return ShiftBuilder(front, numbering, side).result();
}

SparseMatrix steady_gradients(const Front &front, const ModeNumbering &numbering, const Side side)
{
  const Basis &basis = front.dofs().basis;
  const ShapeTable table(basis, basis.nodes);
  const Matrix &fields = numbering.steady_fields(side);
  std::vector<bool> is_done(numbering.n_nodes(side));
  Triplets entries;
  Points points;
  for (const CellAddress &cell : numbering.cells(side)) {
    const std::vector nodes(numbering.nodes_of(side, cell),
                            numbering.nodes_of(side, cell) + basis.size());
    front.motion().cell_points(side, cell, front.dofs().resolution, points);
    const Shapes shapes = shapes_on(points, table, basis.dim);
    for (unsigned d = 0; d < basis.dim; ++d) {
      const Matrix slopes = shapes[d] * fields(nodes, Eigen::all);
      for (Index i = 0; i < slopes.rows(); ++i)
        for (Index k = 0; k < slopes.cols() && !is_done[nodes[i]] && slopes.row(i).allFinite(); ++k)
          entries.emplace_back(numbering.field(side, nodes[i], k), 3 * Index{nodes[i]} + d,
                               slopes(i, k));
    }
    for (const unsigned node : nodes)
      is_done[node] = true;
  }
  return sparse_matrix(numbering.n_unknowns, 3 * numbering.n_nodes(side), entries);
}
} // namespace steadyfront
