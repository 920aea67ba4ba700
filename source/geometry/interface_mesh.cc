#include "geometry/interface_mesh.h"

#include <algorithm>
#include <numeric>

namespace steadyfront
{
InterfaceMesh::InterfaceMesh(const Layout &layout, const Resolution &resolution)
    : layout(layout), resolution(resolution), basis(Basis::get(layout.dim - 1, resolution.degree)),
      faces_per_patch{resolution.along[0], layout.dim == 3 ? resolution.along[1] : 1, 1}
{
  face_points.resize(basis.size(), Index{faces_per_patch[0]} * faces_per_patch[1] *
                                       static_cast<Index>(layout.patches.size()));
  face_nodes.resizeLike(face_points);
  for (unsigned part = 0; part < layout.parts.size(); ++part)
    number_part(part);
  if (layout.parts.size() > 1)
    find_junctions();
}

void InterfaceMesh::number_part(const unsigned part)
{
  const unsigned p = resolution.degree;
  const Index per_patch = Index{faces_per_patch[0]} * faces_per_patch[1];
  const Index3 intervals = {faces_per_patch[0] * p, layout.dim == 3 ? faces_per_patch[1] * p : 0,
                            0};
  const std::size_t row = intervals[0] + 1;
  const unsigned first_point = n_points(), first_node = n_nodes();

  LatticeNumbering numbering, glued_numbering;
  std::vector<unsigned> lattice(row * (intervals[1] + 1));
  unsigned patch = first_faces.back() / per_patch;
  for (; patch < layout.patches.size() && layout.patches[patch].part == part; ++patch) {
    for (std::size_t k = 0; k < lattice.size(); ++k) {
      const Index3 index = unravel(k, {intervals[0] + 1, intervals[1] + 1, 1});
      lattice[k] = first_point + numbering(layout.patches[patch].vertices.data(), layout.dim - 1,
                                           index, intervals);
      if (lattice[k] < node_of_point.size())
        continue;
      if (!layout.representatives.empty()) {
        std::array<unsigned, 4> corners = layout.patches[patch].vertices;
        for (unsigned &corner : corners)
          corner = layout.representatives[corner];
        node_of_point.push_back(first_node +
                                glued_numbering(corners.data(), layout.dim - 1, index, intervals));
        if (node_of_point.back() == point_of_node.size())
          point_of_node.push_back(lattice[k]);
        continue;
      }
      const auto wrapped = [&](const unsigned d) {
        return layout.periodic[d] ? index[d] % intervals[d] : index[d];
      };
      const std::size_t original = wrapped(0) + row * wrapped(1);
      node_of_point.push_back(original == k ? n_nodes() : node_of_point[lattice[original]]);
      if (original == k)
        point_of_node.push_back(lattice[k]);
    }
    places.resize(node_of_point.size());
    for (Index face = patch * per_patch; face < (patch + 1) * per_patch; ++face) {
      const CellAddress address = face_address(face);
      for (Index i = 0; i < basis.size(); ++i) {
        const Index3 digits = basis.digits(i);
        const unsigned point =
            lattice[address.index[0] * p + digits[0] + row * (address.index[1] * p + digits[1])];
        face_points(i, face) = point;
        face_nodes(i, face) = node_of_point[point];
        places[point] = {patch, address.block_point(basis.nodes.col(i), faces_per_patch)};
      }
    }
  }
  first_nodes.push_back(n_nodes());
  first_faces.push_back(patch * per_patch);
}

void InterfaceMesh::find_junctions()
{
  const unsigned p = resolution.degree;
  const Index3 intervals = {faces_per_patch[0] * p, layout.dim == 3 ? faces_per_patch[1] * p : 0,
                            0};
  const std::vector<ContactEdge> edges = patch_edges();
  LatticeNumbering numbering;
  std::map<unsigned, std::set<Index>> nodes_at;
  for (const ContactEdge &edge : edges) {
    const CellAddress address = face_address(edge.face);
    std::array<unsigned, 4> corners = patch_of(edge.face).vertices;
    for (unsigned &corner : corners)
      corner = layout.representatives.empty() ? corner : layout.representatives[corner];
    for (const Index i : basis.face_nodes(edge.edge)) {
      const Index3 index = {address.index[0] * p + basis.digits(i)[0],
                            address.index[1] * p + basis.digits(i)[1], 0};
      nodes_at[numbering(corners.data(), layout.dim - 1, index, intervals)].insert(
          face_nodes(i, edge.face));
    }
  }
  for (const auto &[place, nodes] : nodes_at) {
    if (nodes.size() == 1)
      continue;
    for (const Index node : nodes)
      junction_of_node[node] = junctions.size();
    junctions.push_back({{nodes.begin(), nodes.end()}});
  }

  // An edge may have both ends on junctions and yet cut across its part. It then has two faces.
  std::map<std::vector<unsigned>, std::vector<ContactEdge>> by_nodes;
  for (const ContactEdge &edge : edges) {
    std::vector<unsigned> nodes;
    for (const Index i : basis.face_nodes(edge.edge))
      nodes.push_back(face_nodes(i, edge.face));
    std::sort(nodes.begin(), nodes.end());
    if (std::all_of(nodes.begin(), nodes.end(),
                    [&](const unsigned node) { return junction_at(node) != nullptr; }))
      by_nodes[nodes].push_back(edge);
  }
  for (const auto &[nodes, users] : by_nodes) {
    if (users.size() > 1 && layout.dim == 3)
      continue;
    junction_edges.insert(junction_edges.end(), users.begin(), users.end());
    for (const unsigned node : nodes)
      junctions[junction_of_node.at(node)].is_on_wall |= users[0].any_wall() >= 0;
  }
}

const InterfaceMesh::Junction *InterfaceMesh::junction_at(const Index node) const
{
  const auto found = junction_of_node.find(node);
  return found == junction_of_node.end() ? nullptr : &junctions[found->second];
}

std::vector<Index> InterfaceMesh::nodes_with(const Index node) const
{
  const Junction *junction = junction_at(node);
  return junction != nullptr ? junction->nodes : std::vector{node};
}

CellAddress InterfaceMesh::face_address(const Index face) const
{
  const Index3 digits = unravel(face, faces_per_patch);
  return {digits[2], {digits[0], digits[1], 0}};
}

CellAddress InterfaceMesh::cell_behind(const Index face, const Side side,
                                       const Resolution &cells) const
{
  const CellAddress address = face_address(face);
  const Contact &contact = layout.patches[address.block].contact[side];
  Vec3 centre =
      contact.origin + contact.axes * address.block_point(Vec3::Constant(0.5), faces_per_patch);
  return CellAddress::containing(contact.block, centre, cells.cells(side, layout.dim));
}

Index InterfaceMesh::locate(const unsigned patch, Vec3 point, Values &weights) const
{
  const CellAddress address = CellAddress::containing(patch, point, faces_per_patch);
  basis.evaluate(point, weights);
  return static_cast<Index>(address.key(faces_per_patch));
}

Matrix InterfaceMesh::interpolate(const InterfaceMesh &from, const Matrix &values) const
{
  return interpolation_from(from) * values;
}

SparseMatrix InterfaceMesh::interpolation_from(const InterfaceMesh &from) const
{
  Triplets entries;
  Values weights;
  for (Index node = 0; node < n_nodes(); ++node) {
    const Place &place = places[point_of_node[node]];
    const Index face = from.locate(place.patch, place.point, weights);
    for (Index i = 0; i < weights.size(); ++i)
      entries.emplace_back(node, from.face_nodes(i, face), weights[i]);
  }
  return sparse_matrix(n_nodes(), from.n_nodes(), entries);
}

Points InterfaceMesh::interpolate_points(const InterfaceMesh &from, const Points &points) const
{
  Points result(3, n_points());
  Values weights;
  for (Index point = 0; point < n_points(); ++point) {
    const Points face = points(Eigen::all, from.face_points.col(from.locate(
                                               places[point].patch, places[point].point, weights)));
    result.col(point) = face.col(0) + (face.colwise() - face.col(0)) * weights;
  }
  return result;
}

void InterfaceMesh::find_pattern() const
{
  Triplets entries;
  entries.reserve(face_nodes.size() * basis.size());
  for (const auto nodes : face_nodes.colwise())
    for (const unsigned column : nodes)
      for (const unsigned row : nodes)
        entries.emplace_back(row, column, 0);
  pattern = sparse_matrix(n_nodes(), n_nodes(), entries);
  for (const Eigen::Triplet<double> &entry : entries)
    entry_places.push_back(
        static_cast<int>(&pattern.coeffRef(entry.row(), entry.col()) - pattern.valuePtr()));
}

SparseMatrix InterfaceMesh::assembled(const std::function<void(Index, Matrix &)> &fill) const
{
  if (entry_places.empty())
    find_pattern();
  SparseMatrix sum = pattern;
  Matrix local(basis.size(), basis.size());
  auto place = entry_places.begin();
  for (Index face = 0; face < n_faces(); ++face) {
    fill(face, local);
    for (Index k = 0; k < local.size(); ++k)
      sum.valuePtr()[*place++] += local(k);
  }
  return sum;
}

std::vector<std::set<unsigned>> InterfaceMesh::neighbours() const
{
  std::vector<std::set<unsigned>> result(n_points());
  for (Index face = 0; face < n_faces(); ++face)
    for (Index i = 0; i < basis.size(); ++i)
      for (unsigned d = 0; d < basis.dim; ++d)
        if (basis.digits(i)[d] > 0) {
          const unsigned before = face_points(i - power(basis.degree + 1, d), face);
          result[before].insert(face_points(i, face));
          result[face_points(i, face)].insert(before);
        }
  return result;
}

std::vector<InterfaceMesh::ContactEdge> InterfaceMesh::patch_edges() const
{
  std::vector<ContactEdge> result;
  for (Index face = 0; face < n_faces(); ++face) {
    const CellAddress address = face_address(face);
    for (unsigned edge = 0; edge < 2 * basis.dim; ++edge)
      if (address.index[edge / 2] == edge % 2 * (faces_per_patch[edge / 2] - 1))
        result.push_back({face, edge, layout.patches[address.block].walls[edge]});
  }
  return result;
}

std::vector<InterfaceMesh::ContactEdge> InterfaceMesh::contact_edges() const
{
  std::vector<ContactEdge> result = patch_edges();
  result.erase(std::remove_if(result.begin(), result.end(),
                              [](const ContactEdge &edge) { return edge.any_wall() < 0; }),
               result.end());
  return result;
}

std::vector<InterfaceMesh::EdgePoint> InterfaceMesh::points_on(const ContactEdge &edge,
                                                               const Points &points) const
{
  const unsigned across = edge.edge / 2;
  const GaussRule rule(basis.dim - 1, basis.degree + 1);
  std::vector<EdgePoint> result;
  for (Index q = 0; q < rule.weights.size(); ++q) {
    Vec3 s = Vec3::Constant(rule.points(0, q));
    s[across] = edge.edge % 2;
    const Values shapes = basis.values(s);
    const Eigen::Matrix3d tangents = (points.colwise() - points.col(0)) * basis.gradients(s);
    const Vec3 place = points * shapes,
               line = basis.dim == 2 ? Vec3(tangents.col(1 - across)) : Vec3::UnitZ(),
               outward = (edge.edge % 2 == 1 ? 1. : -1.) * tangents.col(across);
    result.push_back({shapes, place, line.normalized(),
                      line.cross(outward).cross(line).normalized(),
                      rule.weights[q] * line.norm() * layout.sweep(place)});
  }
  return result;
}

bool InterfaceMesh::touches(const ContactEdge &edge, const unsigned boundary) const
{
  return std::any_of(both_sides.begin(), both_sides.end(), [&](const Side side) {
    return edge.walls[side] >= 0 && layout.walls[edge.walls[side]].belongs_to(boundary);
  });
}

std::vector<InterfaceMesh::Curve> InterfaceMesh::curves(const Points &positions) const
{
  std::vector<Curve> result;
  if (layout.dim == 3) {
    result.push_back({std::vector<unsigned>(n_points()), false});
    std::iota(result[0].points.begin(), result[0].points.end(), 0);
    return result;
  }
  const std::vector<std::set<unsigned>> adjacent = neighbours();
  std::vector<bool> is_used(n_points());
  for (const bool from_ends : {true, false})
    for (unsigned start = 0; start < n_points(); ++start) {
      if (is_used[start] || (from_ends && adjacent[start].size() != 1))
        continue;
      std::vector<unsigned> curve;
      for (const unsigned *next = &start; next != nullptr;) {
        const unsigned point = *next;
        curve.push_back(point);
        is_used[point] = true;
        next = nullptr;
        for (const unsigned &neighbour : adjacent[point])
          next = is_used[neighbour] ? next : &neighbour;
      }
      const Vec3 first = positions.col(curve.front()), gap = positions.col(curve.back()) - first;
      const bool ends_meet = gap.norm() < 1e-9 * (positions.col(curve[1]) - first).norm();
      if (ends_meet)
        curve.pop_back();
      double area = 0;
      for (std::size_t i = 0; i + 1 < curve.size(); ++i)
        area += area_vector(positions.col(curve[i + 1]) - first, Vec3::Zero(), 2)
                    .dot(positions.col(curve[i]) - first);
      Index longest = 0;
      gap.cwiseAbs().maxCoeff(&longest);
      const bool is_closed = ends_meet || !from_ends;
      if (is_closed ? area < 0 : gap[longest] < 0)
        std::reverse(curve.begin() + (is_closed ? 1 : 0), curve.end());
      result.push_back({curve, is_closed});
    }
  return result;
}
} // namespace steadyfront
