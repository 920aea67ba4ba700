#include "geometry/motion/elastic_interior.h"

#include <Eigen/LU>

#include <bitset>

namespace steadyfront
{
namespace
{
/// Up to this many unknowns in 3D, a factorisation is cheaper than iterations in every step.
constexpr Index most_for_cholesky = 20000;

/// The gradients of an element's corner functions (rows) on a regular element, at each place where
/// it is judged.
std::vector<Eigen::MatrixX3d> regular_gradients(const CoarseMesh &coarse)
{
  const unsigned dim = coarse.layout.dim;
  std::vector<Eigen::MatrixX3d> result;
  if (coarse.has_simplices) {
    Eigen::Matrix3d edges;
    edges << 1, 0.5, 0.5, 0, std::sqrt(0.75), std::sqrt(1. / 12), 0, 0, std::sqrt(2. / 3);
    Eigen::MatrixX3d &gradients = result.emplace_back(Eigen::MatrixX3d::Zero(dim + 1, 3));
    gradients.bottomLeftCorner(dim, dim) = Eigen::Matrix3d(edges.inverse()).topLeftCorner(dim, dim);
    gradients.row(0) = -gradients.colwise().sum();
    return result;
  }
  // Near the corners, not on them: a second-order element may have a straight angle there.
  const Basis &linear = Basis::get(dim, 1);
  for (Index v = 0; v < linear.size(); ++v)
    result.push_back(linear.gradients(0.02 + 0.96 * linear.nodes.col(v).array()));
  return result;
}

Eigen::Matrix3d deformation(const CoarseMesh::Element &element, const Points &nodes,
                            const Eigen::MatrixX3d &gradients, const unsigned dim)
{
  Eigen::Matrix3d result = Eigen::Matrix3d::Zero();
  for (Index v = 1; v < gradients.rows(); ++v) {
    const Vec3 edge = nodes.col(element.corners[v]) - nodes.col(element.corners[0]);
    for (Index d = 0; d < 3; ++d)
      result.col(d) += gradients(v, d) * edge;
  }
  result(2, 2) += dim == 2 ? 1 : 0;
  return result;
}

std::bitset<3> inner_directions(const Basis &basis, const Index node)
{
  std::bitset<3> is_inner;
  for (unsigned d = 0; d < basis.dim; ++d)
    is_inner[d] = basis.digits(node)[d] % basis.degree != 0;
  return is_inner;
}

/// Gordon and Hall's interpolation of a node's shift from the boundary of its edge, face or cell.
Vec3 blended_shift(const Basis &basis, const Index node, const unsigned *numbers,
                   const Points &shifts)
{
  const unsigned n = basis.degree + 1, inner = inner_directions(basis, node).to_ulong();
  Vec3 sum = Vec3::Zero();
  for (unsigned snapped = inner; snapped > 0; snapped = (snapped - 1) & inner)
    for (unsigned ends = 0; ends < 8; ++ends) {
      if ((ends & ~snapped) != 0)
        continue;
      CellAddress source{0, basis.digits(node)};
      double weight = std::bitset<3>(snapped).count() % 2 == 1 ? 1 : -1;
      for (unsigned d = 0; d < 3; ++d)
        if (std::bitset<3>(snapped)[d]) {
          const bool upper = std::bitset<3>(ends)[d];
          source.index[d] = upper ? basis.degree : 0;
          weight *= upper ? basis.nodes(d, node) : 1 - basis.nodes(d, node);
        }
      sum += weight * shifts.col(numbers[source.key({n, n, n})]);
    }
  return sum;
}
} // namespace

ElementQuality quality_of(const CoarseMesh &coarse, const Points &nodes)
{
  const unsigned dim = coarse.layout.dim;
  const std::vector<Eigen::MatrixX3d> places = regular_gradients(coarse);
  const auto per_element = static_cast<Index>(places.size());
  Values volumes(per_element * static_cast<Index>(coarse.elements.size())), shapes(volumes.size());
  Index k = 0;
  for (const CoarseMesh::Element &element : coarse.elements)
    for (const Eigen::MatrixX3d &gradients : places) {
      const Eigen::Matrix3d edges = deformation(element, nodes, gradients, dim);
      const double square = edges.leftCols(dim).squaredNorm() / dim;
      volumes[k] = edges.determinant();
      shapes[k] = volumes[k] / (dim == 2 ? square : square * std::sqrt(square));
      ++k;
    }
  return {std::move(volumes), std::move(shapes), per_element};
}

SparseMatrix direction_matrix(const std::vector<Points> &directions)
{
  Triplets entries;
  Index column = 0;
  for (std::size_t point = 0; point < directions.size(); ++point)
    for (Index k = 0; k < directions[point].cols(); ++k, ++column)
      for (unsigned d = 0; d < 3; ++d)
        if (directions[point](d, k) != 0)
          entries.emplace_back(3 * point + d, column, directions[point](d, k));
  return sparse_matrix(3 * static_cast<Index>(directions.size()), column, entries);
}

ElasticInterior::ElasticInterior(const CoarseMesh &coarse, const SlidingWalls &walls,
                                 const Points &nodes)
    : original(quality_of(coarse, coarse.nodes)), coarse(coarse), walls(walls),
      corner_of_node(nodes.cols(), -1)
{
  for (const CoarseMesh::Element &element : coarse.elements)
    for (const unsigned node : element.corners)
      if (corner_of_node[node] >= corners.size()) {
        corner_of_node[node] = corners.size();
        corners.push_back(node);
      }
  find_midpoints();
  find_inner_nodes();
  set_reference(nodes);
}

/// A quadratic function's value in the middle of a triangle or tetrahedron is the mean at its
/// corners plus these shares of what it adds in the middle of the edges. A face's own bulge counts
/// as a cubic's.
void ElasticInterior::find_midpoints()
{
  constexpr double edge_in_face = 4. / 9, edge_in_cell = 0.25, face_in_cell = 27. / 64;
  std::vector<bool> is_on_interface(coarse.parents.size()), is_near_bulge(coarse.nodes.cols());
  for (const Patch &patch : coarse.layout.patches)
    for (unsigned v = 0; v < power(2, coarse.layout.dim - 1); ++v)
      is_on_interface[patch.vertices[v]] = true;
  std::vector<std::array<unsigned, 3>> order;
  for (unsigned vertex = 0; vertex < coarse.parents.size(); ++vertex)
    if (const auto n = static_cast<unsigned>(coarse.parents[vertex].size()); n > 1)
      order.push_back({n, coarse.node_of_vertex[vertex], vertex});
  std::sort(order.begin(), order.end());

  std::map<std::vector<unsigned>, unsigned> bulging;
  for (const auto &[n, node, vertex] : order) {
    const std::vector<unsigned> &parents = coarse.parents[vertex];
    Midpoint &midpoint = midpoints.emplace_back(
        Midpoint{node,
                 {parents.begin(), parents.end()},
                 {},
                 is_on_interface[vertex] || !walls.of_node(node).sheets.empty()});
    const auto n_near = std::count_if(parents.begin(), parents.end(),
                                      [&](const unsigned parent) { return is_near_bulge[parent]; });
    for (unsigned subset = 3; subset + 1 < 1U << n && n_near > 1; ++subset) {
      std::vector<unsigned> part;
      for (std::size_t k = 0; k < n; ++k)
        if (((subset >> k) & 1U) != 0)
          part.push_back(parents[k]);
      if (const auto found = bulging.find(part); found != bulging.end())
        midpoint.around.emplace_back(found->second, n == 3             ? edge_in_face
                                                    : part.size() == 2 ? edge_in_cell
                                                                       : face_in_cell);
    }
    if (!midpoint.is_bound)
      continue;
    bulging[parents] = midpoints.size() - 1;
    for (const unsigned parent : parents)
      is_near_bulge[parent] = true;
  }
}

void ElasticInterior::find_inner_nodes()
{
  const Basis &basis = coarse.basis();
  between.resize(basis.size());
  for (Index i = 0; i < basis.size(); ++i) {
    const Values weights = Basis::get(basis.dim, 1).values(basis.nodes.col(i));
    for (unsigned v = 0; v < weights.size(); ++v)
      if (weights[v] > 1e-12)
        between[i].emplace_back(basis.corner(v), weights[v]);
  }
  std::vector<bool> is_listed(coarse.nodes.cols()), is_near_curve(coarse.nodes.cols());
  for (const Side side : both_sides)
    for (const std::vector<unsigned> &numbers : coarse.block_nodes[side])
      if (std::any_of(numbers.begin(), numbers.end(),
                      [&](const unsigned node) { return walls.is_curved(walls.of_node(node)); }))
        for (const unsigned node : numbers)
          is_near_curve[node] = true;
  for (unsigned n = 2; n <= power(2, basis.dim); n *= 2)
    for (const Side side : both_sides)
      for (const std::vector<unsigned> &numbers : coarse.block_nodes[side])
        for (std::size_t i = 0; i < numbers.size(); ++i)
          if (between[i].size() == n && !is_listed[numbers[i]]) {
            is_listed[numbers[i]] = true;
            inner_nodes.push_back(
                {numbers.data(), static_cast<std::uint16_t>(i), is_near_curve[numbers[i]]});
          }
}

SparseMatrix ElasticInterior::find_free_directions() const
{
  const Layout &layout = coarse.layout;
  std::vector<Points> directions;
  for (const unsigned node : corners)
    directions.push_back(range_of(walls.freedom(walls.of_node(node), reference.col(node))));
  const auto corner_at = [&](const unsigned vertex) {
    return corner_of_node[coarse.node_of_vertex[vertex]];
  };
  for (const Patch &patch : layout.patches)
    for (unsigned v = 0; v < power(2, layout.dim - 1); ++v)
      if (const unsigned corner = corner_at(patch.vertices[v]); corner < corners.size())
        directions[corner] = Points();

  // Periodic twins move as one, as freely as the least free of them.
  std::vector<std::pair<unsigned, unsigned>> twins;
  for (unsigned vertex = 0; vertex < layout.representatives.size(); ++vertex)
    if (const unsigned image = corner_at(vertex), twin = corner_at(layout.representatives[vertex]);
        image != twin && std::max(image, twin) < corners.size()) {
      if (directions[image].cols() < directions[twin].cols())
        directions[twin] = directions[image];
      directions[image] = Points();
      twins.emplace_back(image, twin);
    }
  Triplets copies;
  for (const auto &[image, twin] : twins)
    for (unsigned d = 0; d < 3; ++d)
      copies.emplace_back(3 * image + d, 3 * twin + d, 1);
  const SparseMatrix own = direction_matrix(directions);
  return own + sparse_matrix(own.rows(), own.rows(), copies) * own;
}

void ElasticInterior::set_reference(const Points &nodes)
{
  reference = nodes;
  solver.reset();
}

void ElasticInterior::prepare_solver()
{
  free_directions = find_free_directions();
  forces = free_directions.transpose() * assemble();
  SparseMatrix reduced = forces * free_directions;
  reduced.diagonal() *= 1 + 1e-12; // A part that the interface does not touch could drift.
  using Method = SymmetricSolver::Method;
  solver.emplace(reduced, coarse.layout.dim == 3 && reduced.rows() > most_for_cholesky
                              ? Method::series
                              : Method::cholesky);
}

SparseMatrix ElasticInterior::assemble() const
{
  const unsigned dim = coarse.layout.dim;
  const std::vector<Eigen::MatrixX3d> places = regular_gradients(coarse);
  const ElementQuality quality = quality_of(coarse, reference);
  const Index n = places[0].rows();
  Triplets entries;
  entries.reserve(coarse.elements.size() * n * n * dim * dim);
  Matrix local(3 * n, 3 * n);
  Eigen::MatrixX3d gradients;
  Index k = 0;
  for (const CoarseMesh::Element &element : coarse.elements) {
    local.setZero();
    for (const Eigen::MatrixX3d &regular : places) {
      gradients = regular.lazyProduct(
          Eigen::Matrix3d(deformation(element, reference, regular, dim).inverse()));
      const double distortion = std::max(1., std::abs(original.shapes[k] / quality.shapes[k]));
      ++k;
      for (Index i = 0; i < n; ++i)
        for (Index j = 0; j < n; ++j)
          local.block<3, 3>(3 * i, 3 * j) +=
              distortion * distortion *
              (gradients.row(i).dot(gradients.row(j)) * Eigen::Matrix3d::Identity() +
               gradients.row(j).transpose() * gradients.row(i));
    }
    const auto row = [&](const Index i) {
      return 3 * Index{corner_of_node[element.corners[i / 3]]} + i % 3;
    };
    for (Index i = 0; i < 3 * n; ++i)
      for (Index j = 0; j < 3 * n; ++j)
        if (i % 3 < dim && j % 3 < dim)
          entries.emplace_back(row(i), row(j), local(i, j));
  }
  const auto size = static_cast<Index>(3 * corners.size());
  return sparse_matrix(size, size, entries);
}

void ElasticInterior::follow(const std::map<unsigned, Vec3> &targets, Points &nodes)
{
  Points of_corners = Points::Zero(3, static_cast<Index>(corners.size()));
  for (const auto &[node, target] : targets)
    if (corner_of_node[node] < corners.size())
      of_corners.col(corner_of_node[node]) = target - reference.col(node);
  Eigen::Map<Values> flat(of_corners.data(), of_corners.size());
  if (!solver && !flat.isZero(0))
    prepare_solver();
  if (free_directions.cols() > 0 && !flat.isZero(0))
    flat -= free_directions * Values(solver->solve(forces * flat));

  for (Index k = 0; k < of_corners.cols(); ++k)
    nodes.col(corners[k]) =
        walls.projected(walls.of_node(corners[k]), reference.col(corners[k]) + of_corners.col(k));
  for (const auto &[node, target] : targets)
    nodes.col(node) = target;

  std::vector<Vec3> bulges(midpoints.size());
  for (std::size_t k = 0; k < midpoints.size(); ++k) {
    const auto &[node, parents, around, is_bound] = midpoints[k];
    Vec3 shift = Vec3::Zero();
    for (const unsigned parent : parents)
      shift += nodes.col(parent) - reference.col(parent);
    shift *= 1 / static_cast<double>(parents.size());
    for (const auto &[other, share] : around)
      shift += share * bulges[other];
    const Vec3 place = reference.col(node) + shift;
    if (!is_bound) {
      nodes.col(node) = place;
      continue;
    }
    if (targets.count(node) == 0)
      nodes.col(node) = walls.projected(walls.of_node(node), place);
    bulges[k] = nodes.col(node) - place;
  }
}

void ElasticInterior::fill_between_vertices(Points &nodes) const
{
  shifts.resizeLike(nodes);
  const Index n_vertices = nodes.cols() - static_cast<Index>(inner_nodes.size());
  shifts.leftCols(n_vertices) = nodes.leftCols(n_vertices) - coarse.nodes.leftCols(n_vertices);
  for (const auto &[numbers, place, is_near_curve] : inner_nodes) {
    const unsigned node = numbers[place];
    Vec3 shift = Vec3::Zero();
    if (is_near_curve)
      shift = walls.projected(walls.of_node(node),
                              coarse.nodes.col(node) +
                                  blended_shift(coarse.basis(), place, numbers, shifts)) -
              coarse.nodes.col(node);
    else
      for (const auto &[corner, weight] : between[place])
        shift += weight * shifts.col(numbers[corner]);
    shifts.col(node) = shift;
    nodes.col(node) = coarse.nodes.col(node) + shift;
  }
}
} // namespace steadyfront
