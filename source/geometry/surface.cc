#include "geometry/surface.h"

#include "base/threads.h"
#include "geometry/facets.h"

#include <Eigen/Geometry>

namespace steadyfront
{
Surface::Surface(const InterfaceMesh &mesh, const Points &points, const bool sweeps)
    : mesh(mesh), points(points), normals(Points::Zero(3, mesh.n_nodes())),
      face_sizes(Values::Constant(mesh.n_nodes(), INFINITY)),
      sweeps(sweeps && mesh.layout.is_axisymmetric), rule(mesh.basis.dim, mesh.basis.degree + 1),
      at_gauss_points(mesh.basis, rule.points), at_nodes(mesh.basis, mesh.basis.nodes)
{
  const Index p = mesh.basis.degree;
  Values n_faces_at = Values::Zero(mesh.n_nodes());
  node_duals.resize(3, 2 * mesh.face_nodes.size());
  for (Index f = 0; f < mesh.n_faces(); ++f) {
    const Points face = points(Eigen::all, mesh.face_points.col(f));
    double size = std::max((face.col(p) - face.col(0)).norm(), (face.col(1) - face.col(0)).norm());
    if (mesh.basis.dim == 2)
      size = std::min(size, (face.col(p * (p + 1)) - face.col(0)).norm());
    const double orientation = mesh.layout.patches[mesh.face_address(f).block].orientation;
    for (Index i = 0; i < face.cols(); ++i) {
      const unsigned node = mesh.face_nodes(i, f);
      const Eigen::Matrix3d dual = dual_frame(face, at_nodes, i);
      node_duals.middleCols<2>(2 * (f * face.cols() + i)) = dual.leftCols<2>();
      normals.col(node) += orientation * dual.col(2).normalized();
      face_sizes[node] = std::min(face_sizes[node], size);
      ++n_faces_at[node];
    }
  }
  const Eigen::ArrayXd cosines = normals.colwise().norm().transpose().cwiseQuotient(n_faces_at);
  mean_kink = cosines.min(1.).acos().mean();
  normals.colwise().normalize();
  Matrix weighted = at_gauss_points.values;
  mass = mesh.assembled([&](const Index f, Matrix &local) {
    const Points face = points(Eigen::all, mesh.face_points.col(f));
    for (Index q = 0; q < weighted.rows(); ++q)
      weighted.row(q) = weight(face, q) * dual_frame(face, at_gauss_points, q).col(2).norm() *
                        at_gauss_points.values.row(q);
    local.noalias() = at_gauss_points.values.transpose() * weighted;
  });
  node_weights = mass * Values::Ones(mesh.n_nodes());
}

Eigen::Matrix3d Surface::dual_frame(const Points &face, const ShapeTable &table,
                                    const Index point) const
{
  const Eigen::Matrix3d tangents = jacobian(face, table, point, mesh.basis.dim);
  const Vec3 first = tangents.col(0),
             second = mesh.basis.dim == 2 ? Vec3(tangents.col(1)) : Vec3::UnitZ();
  const Vec3 area = first.cross(second);
  Eigen::Matrix3d result;
  result << second.cross(area) / area.squaredNorm(), area.cross(first) / area.squaredNorm(), area;
  return result;
}

void Surface::face_stiffness(const Index f, Matrix &local) const
{
  const Points face = points(Eigen::all, mesh.face_points.col(f));
  Matrix gradients(3 * rule.weights.size(), face.cols());
  for (Index q = 0; q < rule.weights.size(); ++q) {
    Eigen::Matrix3d dual = dual_frame(face, at_gauss_points, q);
    dual *= std::sqrt(weight(face, q) * dual.col(2).norm());
    for (Index i = 0; i < face.cols(); ++i)
      gradients.block<3, 1>(3 * q, i) = dual.col(0) * at_gauss_points.slopes[0](q, i) +
                                        dual.col(1) * at_gauss_points.slopes[1](q, i);
  }
  local.noalias() = gradients.transpose() * gradients;
}

const SparseMatrix &Surface::stiffness() const
{
  if (own_stiffness.size() == 0)
    own_stiffness = mesh.assembled([&](const Index f, Matrix &local) { face_stiffness(f, local); });
  return own_stiffness;
}

Points Surface::bends(const Points &positions) const
{
  Points result = Points::Zero(3, mesh.n_nodes());
  Matrix local;
  for (Index f = 0; f < mesh.n_faces(); ++f) {
    face_stiffness(f, local);
    const Points face = positions(Eigen::all, mesh.face_points.col(f));
    const Points own = (face.colwise() - face.col(0)) * local;
    for (Index i = 0; i < own.cols(); ++i)
      result.col(mesh.face_nodes(i, f)) += own.col(i);
  }
  return result;
}

double Surface::weight(const Points &face, const Index q) const
{
  return rule.weights[q] *
         (sweeps ? mesh.layout.sweep(face * at_gauss_points.values.row(q).transpose()) : 1);
}

Values Surface::normal_divergence(const Index f, const Points &face) const
{
  const Points nodal = normals(Eigen::all, mesh.face_nodes.col(f));
  Values moments = Values::Zero(face.cols());
  for (Index q = 0; q < rule.weights.size(); ++q) {
    const Eigen::Matrix3d dual = dual_frame(face, at_gauss_points, q);
    const double area = weight(face, q) * dual.col(2).norm();
    const auto shapes = at_gauss_points.values.row(q).transpose();
    const Vec3 normal = nodal * shapes;
    double divergence = mesh.layout.is_axisymmetric ? normal[0] / face.row(0).dot(shapes) : 0;
    for (unsigned d = 0; d < mesh.basis.dim; ++d) {
      const auto slopes = at_gauss_points.slopes[d].row(q).transpose();
      divergence += dual.col(d).dot(nodal * slopes);
      moments += area * dual.col(d).dot(normal) * slopes;
    }
    moments += area * divergence * shapes;
  }
  return moments;
}

double Surface::area_beside(const Side side) const
{
  double sum = 0;
  for (unsigned part = 0; part < mesh.layout.parts.size(); ++part)
    sum += mesh.layout.parts[part].has_side[side] ? area_of(part) : 0;
  return sum;
}

Vec3 Surface::apex() const
{
  const Layout &layout = mesh.layout;
  Vec3 apex = Vec3::Zero();
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    if (layout.walls[edge.any_wall()].kind == Wall::Kind::outer)
      apex = points.col(mesh.face_points(mesh.basis.face_nodes(edge.edge)[0], edge.face));
  apex[0] *= layout.is_axisymmetric ? 0 : 1;
  return apex;
}

double Surface::enclosed_volume() const
{
  const Layout &layout = mesh.layout;
  const Vec3 tip = apex();
  const GaussRule fine(mesh.basis.dim, 2 * mesh.basis.degree);
  const ShapeTable table(mesh.basis, fine.points);
  double volume = 0;
  for (Index f = 0; f < mesh.n_faces(); ++f) {
    const Points face = points(Eigen::all, mesh.face_points.col(f));
    for (Index q = 0; q < fine.weights.size(); ++q) {
      const Eigen::Matrix3d tangents = jacobian(face, table, q, mesh.basis.dim);
      const Vec3 place = face * table.values.row(q).transpose();
      volume += layout.patches[mesh.face_address(f).block].orientation * fine.weights[q] *
                layout.sweep(place) *
                area_vector(tangents.col(0), tangents.col(1), layout.dim).dot(place - tip);
    }
  }
  return volume / (layout.is_axisymmetric ? 3 : layout.dim);
}

std::optional<Vec3> Surface::zigzag() const
{
  // A singular corner leaves a few wiggles that die out. These are too many and too steep for that.
  constexpr unsigned least_turns = 6;
  constexpr double least_angle = 0.1;
  const std::vector<std::set<unsigned>> neighbours = mesh.neighbours();
  for (unsigned start = 0; start < neighbours.size(); ++start)
    for (unsigned here : neighbours[start]) {
      double last_turn = 0;
      for (unsigned before = start, n_turns = 0; neighbours[here].size() > 1;) {
        const auto heading = [&](const unsigned to) {
          return Vec3((points.col(to) - points.col(here)).normalized());
        };
        const unsigned next = *std::min_element(
            neighbours[here].begin(), neighbours[here].end(), [&](unsigned a, unsigned b) {
              return heading(a).dot(heading(before)) < heading(b).dot(heading(before));
            });
        const double turn =
            (heading(before) + heading(next)).dot(normals.col(mesh.node_of_point[here]));
        if (std::abs(turn) < least_angle || turn * std::exchange(last_turn, turn) > 0)
          break;
        if (++n_turns == least_turns)
          return points.col(before);
        before = std::exchange(here, next);
      }
    }
  return std::nullopt;
}

std::array<Matrix, 3> Surface::gradients(const Matrix &values) const
{
  std::array<Matrix, 3> result;
  result.fill(Matrix::Zero(values.rows(), values.cols()));
  Values count = Values::Zero(values.rows());
  for (const unsigned node : mesh.face_nodes.reshaped())
    ++count[node];
  // Each thread takes some of the functions.
  constexpr Index entries_worth_a_thread = 20000;
  for_ranges(values.cols(), 1 + entries_worth_a_thread / values.rows(),
             [&](const Index start, const Index n) {
               Matrix local, first, second;
               for (Index f = 0; f < mesh.n_faces(); ++f) {
                 local = values(mesh.face_nodes.col(f), Eigen::seqN(start, n));
                 first.noalias() = at_nodes.slopes[0].lazyProduct(local);
                 second.noalias() = at_nodes.slopes[1].lazyProduct(local);
                 for (Index i = 0; i < local.rows(); ++i) {
                   const unsigned node = mesh.face_nodes(i, f);
                   const auto dual = node_duals.middleCols<2>(2 * (f * local.rows() + i));
                   for (Index k = 0; k < n; ++k) {
                     const Vec3 gradient =
                         dual * Eigen::Vector2d(first(i, k), second(i, k)) / count[node];
                     for (unsigned d = 0; d < 3; ++d)
                       result[d](node, start + k) += gradient[d];
                   }
                 }
               }
             });
  return result;
}

Matrix Surface::carried_to(const Surface &other, const Matrix &values) const
{
  const Facets facets(mesh, points);
  Matrix result(other.mesh.n_nodes(), values.cols());
  for (Index node = 0; node < result.rows(); ++node) {
    const std::string &part = other.mesh.layout.parts[other.mesh.part_of_node(node)].name;
    const Facets::Foot foot =
        facets.nearest(other.position(node), INFINITY, [&](const std::size_t face) {
          return mesh.layout.parts[mesh.patch_of(static_cast<Index>(face)).part].name == part;
        });
    result.row(node) = mesh.basis.values(foot.place).transpose() *
                       values(mesh.face_nodes.col(foot.facet), Eigen::all);
  }
  return result;
}

Matrix Surface::projected(const Matrix &moments) const
{
  using Method = SymmetricSolver::Method;
  if (!mass_solver)
    mass_solver.emplace(mass, mesh.basis.dim == 1 ? Method::cholesky : Method::conjugate_gradients);
  return mass_solver->solve(moments);
}

Eigen::Matrix3d Surface::frame(const Index node) const
{
  const Vec3 normal = normals.col(node);
  const Vec3 guess = std::abs(normal[0]) < 0.9 ? Vec3::UnitX() : Vec3::UnitY();
  const Vec3 tangent = mesh.basis.dim == 1
                           ? Vec3(normal.cross(Vec3::UnitZ()))
                           : Vec3((guess - guess.dot(normal) * normal).normalized());
  Eigen::Matrix3d result;
  result << normal, tangent, normal.cross(tangent);
  return result;
}
} // namespace steadyfront
