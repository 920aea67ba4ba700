#include "discretization/terms/curvature.h"

#include "discretization/junctions.h"
#include "geometry/junction_moves.h"

namespace steadyfront
{
Curvature::Curvature(const Problem &problem, const MeshMotion &motion, const Surface &surface,
                     Values constants, const Matrix &interface_fields)
    : surface(surface), problem(problem), motion(motion), constants(std::move(constants))
{
  const InterfaceMesh &mesh = motion.mesh;
  for (const Equations &part : problem.parts)
    angles.emplace_back(
        std::vector<Term>(part.contact_conditions.begin(), part.contact_conditions.end()),
        std::vector<unsigned>());
  for (const InterfaceMesh::ContactEdge &edge : mesh.contact_edges())
    if (problem.layout().walls[edge.any_wall()].kind == Wall::Kind::outer)
      edges.emplace(edge.face,
                    Edge{edge, problem.parts[mesh.patch_of(edge.face).part].uses_curvature() &&
                                   !problem.is_pinned(mesh, edge)});
  find_junction_edges(interface_fields);
}

void Curvature::find_junction_edges(const Matrix &interface_fields)
{
  const InterfaceMesh &mesh = motion.mesh;
  const std::vector<JunctionRule> rules = junction_rules(problem, mesh);
  for (const InterfaceMesh::ContactEdge &edge : mesh.junction_edges) {
    const std::vector<Index> on_edge = mesh.basis.face_nodes(edge.edge);
    const bool leads = std::any_of(on_edge.begin(), on_edge.end(), [&](const Index i) {
      const Index node = mesh.face_nodes(i, edge.face);
      return rules[mesh.junction_at(node) - mesh.junctions.data()].leader == node;
    });
    auto [known, last] = edges.equal_range(edge.face);
    while (known != last && known->second.edge != edge.edge)
      ++known;
    if (known == last)
      edges.emplace(edge.face, Edge{edge, false});
    else
      known->second.slides &= leads;
  }

  std::map<unsigned, TermValues> tensions;
  for (std::size_t k = 0; k < rules.size(); ++k) {
    if (rules[k].kind != JunctionRule::Kind::balance)
      continue;
    const std::vector<Index> &nodes = mesh.junctions[k].nodes;
    const Points shares = junction_moves(surface.normals(Eigen::all, nodes), false);
    for (std::size_t j = 0; j < nodes.size(); ++j) {
      const unsigned part = mesh.part_of_node(nodes[j]);
      if (tensions.count(part) == 0)
        tensions[part] = TermValues({problem.parts[part].surface_tension.value()}, {});
      Variables variables = variables_at(surface.position(nodes[j]), constants);
      for (unsigned f = 0; f < interface_fields.cols(); ++f)
        variables[slot::value(max_fields + f)] = interface_fields(nodes[j], f);
      tensions[part].evaluate(variables, problem.equations(), mesh.layout.dim);
      const double tension = tensions[part].value(0);
      pulls[nodes[j]] = {tension, shares.col(static_cast<Index>(j)) / tension};
    }
  }
}

std::vector<Index> Curvature::rows_of(const Index face) const
{
  const auto nodes = motion.mesh.face_nodes.col(face);
  std::vector<Index> rows(nodes.begin(), nodes.end());
  for (const Index node : nodes)
    if (pulls.count(node) > 0)
      for (const Index other : motion.mesh.junction_at(node)->nodes)
        rows.push_back(other);
  return rows;
}

Values Curvature::moments_on(const Index face, const Points &points)
{
  const InterfaceMesh &mesh = motion.mesh;
  const auto nodes = mesh.face_nodes.col(face);
  Values moments = surface.normal_divergence(face, points);
  Points conormals = Points::Zero(3, pulls.empty() ? 0 : nodes.size());
  for (auto [entry, last] = edges.equal_range(face); entry != last; ++entry)
    for (const InterfaceMesh::EdgePoint &point : mesh.points_on(entry->second, points)) {
      const Edge &edge = entry->second;
      const Vec3 normal = surface.normals(Eigen::all, nodes) * point.shapes;
      const Vec3 conormal = edge.slides ? conormal_at_angle(edge, point, normal) : point.conormal;
      moments -= point.weight * normal.dot(conormal) * point.shapes;
      if (edge.any_wall() < 0 && !pulls.empty())
        conormals += point.weight * conormal * point.shapes.transpose();
    }
  for (Index i = 0; i < conormals.cols(); ++i)
    if (const auto own = pulls.find(nodes[i]); own != pulls.end())
      for (const Index other : mesh.junction_at(nodes[i])->nodes) {
        moments.conservativeResize(moments.size() + 1);
        moments.tail<1>()[0] = own->second.tension * conormals.col(i).dot(pulls.at(other).share);
      }
  return moments;
}

Vec3 Curvature::conormal_at_angle(const Edge &edge, const InterfaceMesh::EdgePoint &point,
                                  const Vec3 &normal)
{
  const InterfaceMesh &mesh = motion.mesh;
  const Vec3 guide = motion.guides()(Eigen::all, mesh.face_nodes.col(edge.face)) * point.shapes;
  if (guide.isZero(0))
    return point.conormal;
  double angle = M_PI_2;
  if (const ContactCondition *condition = problem.contact_condition(mesh, edge)) {
    TermValues &own = angles[mesh.patch_of(edge.face).part];
    own.evaluate(variables_at(point.place, constants), problem.equations(), mesh.layout.dim);
    angle = own.value(condition - problem.equations().contact_conditions.data());
  }
  const std::vector<Index> on_edge = mesh.basis.face_nodes(edge.edge);
  const unsigned middle = mesh.face_points(on_edge[on_edge.size() / 2], edge.face);
  Vec3 toward_plus =
      point.line.cross(motion.wall_normal(edge.any_wall(), middle, point.place)).normalized();
  toward_plus *= toward_plus.dot(guide) > 0 ? 1 : -1;
  const Vec3 axis = (normal.cross(point.conormal).dot(point.line) > 0 ? 1. : -1.) * point.line;
  return std::cos(angle) * toward_plus + std::sin(angle) * axis.cross(toward_plus);
}

Values Curvature::at_nodes()
{
  const InterfaceMesh &mesh = motion.mesh;
  Values moments = Values::Zero(mesh.n_nodes());
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Values local = moments_on(face, surface.points(Eigen::all, mesh.face_points.col(face)));
    const std::vector<Index> rows = rows_of(face);
    for (Index i = 0; i < local.size(); ++i)
      moments[rows[i]] += local[i];
  }
  return surface.projected(moments);
}

SparseMatrix Curvature::slopes_by_position()
{
  constexpr double share_of_face = 2e-6;
  const InterfaceMesh &mesh = motion.mesh;
  Triplets entries;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Points points = surface.points(Eigen::all, mesh.face_points.col(face));
    const std::vector<Index> rows = rows_of(face);
    for (Index j = 0; j < points.cols(); ++j)
      for (Index d = 0; d < mesh.layout.dim; ++d) {
        const Index node = mesh.face_nodes(j, face);
        Points ahead = points, behind = points;
        ahead(d, j) += share_of_face * surface.face_sizes[node];
        behind(d, j) -= share_of_face * surface.face_sizes[node];
        const Values column =
            (moments_on(face, ahead) - moments_on(face, behind)) / (ahead(d, j) - behind(d, j));
        for (Index i = 0; i < column.size(); ++i)
          entries.emplace_back(rows[i], 3 * node + d, column[i]);
      }
  }
  return sparse_matrix(mesh.n_nodes(), 3 * mesh.n_nodes(), entries);
}

SparseMatrix Curvature::slopes(const Values &probes)
{
  const InterfaceMesh &mesh = motion.mesh;
  Triplets entries;
  for (Index face = 0; face < mesh.n_faces(); ++face) {
    const Points points = surface.points(Eigen::all, mesh.face_points.col(face));
    const Values base = moments_on(face, points);
    const std::vector<Index> rows = rows_of(face);
    for (Index j = 0; j < points.cols(); ++j)
      for (const Index node : mesh.nodes_with(mesh.face_nodes(j, face))) {
        Points moved = points;
        moved.col(j) += probes[node] * motion.move_by(node);
        const Values column = (moments_on(face, moved) - base) / probes[node];
        for (Index i = 0; i < column.size(); ++i)
          entries.emplace_back(rows[i], node, column[i]);
      }
  }
  return sparse_matrix(mesh.n_nodes(), mesh.n_nodes(), entries);
}
} // namespace steadyfront
