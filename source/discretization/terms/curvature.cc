#include "discretization/terms/curvature.h"

#include <Eigen/Geometry>

namespace steadyfront
{
Curvature::Curvature(const Problem &problem, const MeshMotion &motion, const Surface &surface,
                     Values constants)
    : surface(surface), problem(problem), motion(motion), constants(std::move(constants)),
      angles({problem.equations().contact_conditions.begin(),
              problem.equations().contact_conditions.end()},
             {})
{
  for (const InterfaceMesh::ContactEdge &edge : motion.mesh.contact_edges())
    if (problem.layout().walls[edge.any_wall()].kind == Wall::Kind::outer)
      edges.emplace(edge.face, edge);
}

Values Curvature::moments_on(const Index face, const Points &points)
{
  Values moments = surface.normal_divergence(face, points);
  for (auto [edge, last] = edges.equal_range(face); edge != last; ++edge)
    subtract_end_term(edge->second, points, moments);
  return moments;
}

void Curvature::subtract_end_term(const InterfaceMesh::ContactEdge &edge, const Points &points,
                                  Values &moments)
{
  const InterfaceMesh &mesh = motion.mesh;
  const unsigned across = edge.edge / 2;
  const ContactCondition *condition = problem.contact_condition(mesh, edge);
  const auto nodes = mesh.face_nodes.col(edge.face);
  const Points normals = surface.normals(Eigen::all, nodes),
               guides = motion.guides()(Eigen::all, nodes);
  const std::vector<Index> on_edge = mesh.basis.face_nodes(edge.edge);
  const GaussRule rule(mesh.basis.dim - 1, mesh.basis.degree + 1);
  for (Index q = 0; q < rule.weights.size(); ++q) {
    Vec3 s = Vec3::Constant(rule.points(0, q));
    s[across] = edge.edge % 2;
    const Values shapes = mesh.basis.values(s);
    const Eigen::Matrix3d tangents = (points.colwise() - points.col(0)) * mesh.basis.gradients(s);
    const Vec3 place = points * shapes, normal = normals * shapes, guide = guides * shapes,
               line = mesh.basis.dim == 2 ? Vec3(tangents.col(1 - across)) : Vec3::UnitZ(),
               outward = (edge.edge % 2 == 1 ? 1. : -1.) * tangents.col(across);
    Vec3 conormal = line.cross(outward).cross(line).normalized();
    if ((condition == nullptr || !condition->is_pinned) && !guide.isZero(0)) {
      double angle = M_PI_2;
      if (condition != nullptr) {
        angles.evaluate(variables_at(place, constants), problem.equations(), mesh.layout.dim);
        angle = angles.value(condition - problem.equations().contact_conditions.data());
      }
      const unsigned point = mesh.face_points(on_edge[on_edge.size() / 2], edge.face);
      Vec3 toward_plus = line.cross(motion.wall_normal(edge.any_wall(), point, place)).normalized();
      toward_plus *= toward_plus.dot(guide) > 0 ? 1 : -1;
      const Vec3 axis = (normal.cross(conormal).dot(line) > 0 ? 1. : -1.) * line.normalized();
      conormal = std::cos(angle) * toward_plus + std::sin(angle) * axis.cross(toward_plus);
    }
    moments -=
        rule.weights[q] * line.norm() * mesh.layout.sweep(place) * normal.dot(conormal) * shapes;
  }
}

Values Curvature::at_nodes()
{
  const InterfaceMesh &mesh = motion.mesh;
  Values moments = Values::Zero(mesh.n_nodes());
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Values local = moments_on(face, surface.points(Eigen::all, mesh.face_points.col(face)));
    for (Index i = 0; i < local.size(); ++i)
      moments[mesh.face_nodes(i, face)] += local[i];
  }
  return surface.projected(moments);
}

SparseMatrix Curvature::slopes(const Values &probes)
{
  const InterfaceMesh &mesh = motion.mesh;
  Triplets entries;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Points points = surface.points(Eigen::all, mesh.face_points.col(face));
    const Values base = moments_on(face, points);
    for (Index j = 0; j < points.cols(); ++j) {
      const Index node = mesh.face_nodes(j, face);
      Points moved = points;
      moved.col(j) += probes[node] * motion.guides().col(node);
      const Values column = (moments_on(face, moved) - base) / probes[node];
      for (Index i = 0; i < column.size(); ++i)
        entries.emplace_back(mesh.face_nodes(i, face), node, column[i]);
    }
  }
  return sparse_matrix(mesh.n_nodes(), mesh.n_nodes(), entries);
}
} // namespace steadyfront
