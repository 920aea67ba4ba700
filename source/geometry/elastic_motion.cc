#include "geometry/elastic_motion.h"

#include "base/text.h"
#include "geometry/elastic_interior.h"
#include "geometry/interface_blending.h"
#include "geometry/surface.h"

namespace steadyfront
{
namespace
{
/// Appends the segments or triangles between neighbouring nodes of a face.
void add_simplices(const Basis &basis, const std::vector<unsigned> &nodes, const bool is_moving,
                   std::vector<Simplex> &simplices)
{
  const Index row = basis.degree + 1;
  for (Index i = 0; i < basis.size(); ++i) {
    if (basis.digits(i)[0] == basis.degree || basis.digits(i)[1] == basis.degree)
      continue;
    simplices.push_back({{nodes[i], nodes[i + 1], basis.dim == 2 ? nodes[i + row] : 0}, is_moving});
    if (basis.dim == 2)
      simplices.push_back({{nodes[i + row + 1], nodes[i + 1], nodes[i + row]}, is_moving});
  }
}

class ElasticMotion : public MeshMotion
{
public:
  ElasticMotion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                const std::vector<bool> &has_conditions)
      : MeshMotion(mesh), coarse(coarse), walls(coarse, has_conditions), blending(coarse, mesh),
        original(coarse, coarse.nodes), coarse_nodes(coarse.nodes)
  {
    const Side side = coarse.layout.sides()[0];
    positions.resize(3, mesh.n_points());
    for (Index point = 0; point < mesh.n_points(); ++point) {
      const auto &[patch, s] = mesh.places[point];
      const Patch &on = coarse.layout.patches[patch];
      const Contact &contact = on.contact[side];
      positions.col(point) = coarse.nodes(Eigen::all, coarse.block_nodes[side][contact.block]) *
                             coarse.basis().values(contact.origin + contact.axes * s);
      const Values weights = Basis::get(mesh.basis.dim, 1).values(s);
      std::vector<unsigned> between;
      for (Index v = 0; v < weights.size(); ++v)
        if (weights[v] > 1e-12)
          between.push_back(coarse.node_of_vertex[on.vertices[v]]);
      if (between.size() == 1)
        vertex_points[between[0]] = point;
      tethers.push_back(
          walls.shared_by(between.size() <= mesh.basis.dim ? between : std::vector<unsigned>()));
    }
    original_stiffness = Surface(mesh, positions).stiffness();
    take_as_reference();
  }

  void move_to(const Values &displacement) override
  {
    distances = displacement;
    place_interface(reference + directions * displacement.asDiagonal());
  }

  void cell_points(const Side side, const CellAddress &cell, const Resolution &resolution,
                   Points &nodes) const override
  {
    blending.cell_points(side, cell, resolution, coarse_nodes, positions, nodes);
  }

  std::optional<Vec3> along_wall(const Index node, const double displacement) const override
  {
    const Index point = mesh.point_of_node[node];
    const Vec3 place =
        walls.projected(tethers[point], reference.col(point) + displacement * directions.col(node));
    return walls.holds(tethers[point], place, 1e-3 * reference_sizes[node]) ? std::optional(place)
                                                                            : std::nullopt;
  }

  Vec3 wall_normal(const int wall, const Index point, const Vec3 &place) const override
  {
    return walls.normal(tethers[point], wall, place);
  }

  double safe_fraction(const Values &step) override
  {
    if (step.cwiseAbs().cwiseQuotient(reference_sizes).maxCoeff() < 1e-3)
      return 1;
    const Snapshot before = snapshot();
    const CornerQuality now(coarse, coarse_nodes);
    const Values spacing = node_spacing(positions);
    double fraction = 1;
    for (; fraction > 1e-3; fraction *= 0.6) {
      move_to(before.distances + fraction * step);
      const Eigen::ArrayXd growth =
          CornerQuality(coarse, coarse_nodes).volumes.array() / now.volumes.array();
      const Eigen::ArrayXd stretch = node_spacing(positions).array() / spacing.array();
      if (growth.minCoeff() > 0.4 && growth.maxCoeff() < 4 && stretch.minCoeff() > 0.5 &&
          stretch.maxCoeff() < 2)
        break;
    }
    return_to(before);
    return fraction;
  }

  std::string collision() const override
  {
    const CornerQuality now(coarse, coarse_nodes);
    Index corner = 0;
    if (now.shapes.cwiseQuotient(original.shapes).minCoeff(&corner) < 2e-3 ||
        now.volumes.cwiseQuotient(original.volumes).minCoeff(&corner) < 1e-8)
      return describe_crushed(corner);
    // With two sides, cells are crushed before the interface can cross anything.
    return coarse.layout.sides().size() == 1 ? describe_crossing() : "";
  }

  bool renew_reference() override
  {
    const Eigen::ArrayXd change =
        CornerQuality(coarse, coarse_nodes).shapes.array() / interior->quality.shapes.array();
    const Eigen::ArrayXd stretch =
        node_spacing(positions).array() / node_spacing(reference).array();
    const double turn =
        Surface(mesh, positions).normals.cwiseProduct(reference_normals).colwise().sum().minCoeff();
    if (change.minCoeff() > 0.75 && stretch.maxCoeff() < 1.3 * stretch.minCoeff() &&
        stretch.minCoeff() > 0.7 && turn > 0.94)
      return false;
    interior.emplace(coarse, walls, coarse_nodes, original);
    spread_nodes();
    take_as_reference();
    return true;
  }

  std::vector<double> state() const override
  {
    std::vector<double> numbers(positions.data(), positions.data() + positions.size());
    numbers.insert(numbers.end(), coarse_nodes.data(), coarse_nodes.data() + coarse_nodes.size());
    return numbers;
  }

  bool restore(const InterfaceMesh &from, const std::vector<double> &state) override
  {
    if (static_cast<Index>(state.size()) != 3 * from.n_points() + coarse_nodes.size())
      return false;
    positions =
        mesh.interpolate(from,
                         Eigen::Map<const Points>(state.data(), 3, from.n_points()).transpose())
            .transpose();
    coarse_nodes =
        Eigen::Map<const Points>(state.data() + 3 * from.n_points(), 3, coarse_nodes.cols());
    take_as_reference();
    return true;
  }

private:
  struct Snapshot
  {
    Values distances;
    Points positions, coarse_nodes;
  };

  Snapshot snapshot() const { return {distances, positions, coarse_nodes}; }

  void return_to(const Snapshot &earlier)
  {
    distances = earlier.distances;
    positions = earlier.positions;
    coarse_nodes = earlier.coarse_nodes;
  }

  void place_interface(const Points &targets)
  {
    for (Index point = 0; point < mesh.n_points(); ++point)
      positions.col(point) = walls.projected(tethers[point], targets.col(point));
    std::map<unsigned, Vec3> vertices;
    for (const auto &[node, point] : vertex_points)
      vertices.emplace(node, positions.col(point));
    coarse_nodes = interior->follow(vertices);
  }

  /// The distance between each pair of neighbouring nodes.
  Values node_spacing(const Points &points) const
  {
    std::vector<double> lengths;
    for (Index face = 0; face < mesh.n_faces(); ++face)
      for (Index i = 0; i < mesh.basis.size(); ++i)
        for (unsigned d = 0; d < mesh.basis.dim; ++d)
          if (mesh.basis.digits(i)[d] > 0)
            lengths.push_back(
                (points.col(mesh.face_points(i, face)) -
                 points.col(mesh.face_points(i - power(mesh.basis.degree + 1, d), face)))
                    .norm());
    return Eigen::Map<const Values>(lengths.data(), static_cast<Index>(lengths.size()));
  }

  void take_as_reference()
  {
    reference = positions;
    distances = Values::Zero(mesh.n_nodes());
    interior.emplace(coarse, walls, coarse_nodes, original);

    // Raw normals jump at the vertices of a polygon, and nodes that follow them would cross.
    const Surface surface(mesh, positions);
    reference_normals = surface.normals;
    reference_sizes = surface.face_sizes;
    const double length = surface.mean(surface.face_sizes) * mesh.resolution.along[0];
    directions = SymmetricSolver(surface.mass + length * length * surface.stiffness())
                     .solve(surface.mass * surface.normals.transpose())
                     .transpose();
    for (Index node = 0; node < mesh.n_nodes(); ++node) {
      const Vec3 normal = surface.normals.col(node), smooth = directions.col(node).normalized();
      Eigen::Matrix3d freedom = walls.freedom(tethers[node], positions.col(node));
      directions.col(node) = (freedom * (smooth.dot(normal) > 0.5 ? smooth : normal)).normalized();
    }
  }

  /// Slides the nodes toward the harmonic image of the original interface, which in 2D gives each
  /// face its original share of the length.
  void spread_nodes()
  {
    Facets shape(mesh.basis);
    for (Index face = 0; face < mesh.n_faces(); ++face)
      shape.add(positions(Eigen::all, mesh.face_points.col(face)));
    const Snapshot before = snapshot();
    Points targets = positions;
    for (int round = 0; round < 3; ++round) {
      targets += tangential_relaxation(targets);
      for (Index node = 0; node < targets.cols(); ++node)
        targets.col(node) = shape.nearest(targets.col(node)).point;
    }
    for (int attempt = 0; attempt < 3; ++attempt) {
      place_interface(targets);
      if (CornerQuality(coarse, coarse_nodes)
              .shapes.cwiseQuotient(interior->quality.shapes)
              .minCoeff() > 0.6)
        return;
      for (Index node = 0; node < targets.cols(); ++node)
        targets.col(node) =
            shape.nearest((targets.col(node) + 2 * before.positions.col(node)) / 3).point;
    }
    return_to(before);
  }

  Points tangential_relaxation(const Points &points) const
  {
    const Surface surface(mesh, points);
    std::vector<Points> tangents;
    for (Index node = 0; node < mesh.n_nodes(); ++node) {
      Eigen::Matrix3d freedom = walls.freedom(tethers[node], points.col(node));
      const Vec3 normal = (freedom * surface.normals.col(node)).normalized();
      tangents.push_back(range_of(freedom - normal * normal.transpose()));
    }
    Triplets entries;
    for (Index j = 0; j < original_stiffness.outerSize(); ++j)
      for (SparseMatrix::InnerIterator entry(original_stiffness, j); entry; ++entry)
        for (Index d = 0; d < 3; ++d)
          entries.emplace_back(3 * entry.row() + d, 3 * j + d, entry.value());
    const SparseMatrix stiffness = sparse_matrix(points.size(), points.size(), entries),
                       along = direction_matrix(tangents);
    Points shifts = Points::Zero(3, points.cols());
    if (along.cols() == 0)
      return shifts;
    const Values forces =
        along.transpose() * (stiffness * Eigen::Map<const Values>(points.data(), points.size()));
    Eigen::Map<Values>(shifts.data(), shifts.size()) =
        -(along * Values(SymmetricSolver(along.transpose() * (stiffness * along)).solve(forces)));
    const double reach =
        shifts.colwise().norm().transpose().cwiseQuotient(surface.face_sizes).maxCoeff();
    return shifts / std::max(1., reach / mesh.resolution.along[0]);
  }

  std::string wall_name(const int wall) const
  {
    const auto &boundaries = coarse.layout.walls[wall].boundaries;
    return boundaries.empty()
               ? "a wall"
               : "the wall " + in_quotes(coarse.layout.boundaries[boundaries[0]].name);
  }

  /// The wall at the nearest wall node, and how far that is.
  std::pair<int, double> nearest_wall(const Vec3 &point) const
  {
    std::pair<int, double> nearest{0, INFINITY};
    for (const SlidingWalls::Face &face : walls.faces)
      for (const unsigned node : face.nodes)
        if (const double distance = (coarse_nodes.col(node) - point).norm();
            distance < nearest.second)
          nearest = {face.wall, distance};
    return nearest;
  }

  std::string describe_crushed(const Index corner) const
  {
    const Layout &layout = coarse.layout;
    const std::size_t b = corner / power(2, layout.dim), n_minus = layout.blocks.minus.size();
    const Points block =
        coarse_nodes(Eigen::all, b < n_minus ? coarse.block_nodes.minus[b]
                                             : coarse.block_nodes.plus[b - n_minus]);
    const Vec3 where = block.rowwise().mean();
    const auto [wall, distance] = nearest_wall(where);
    const bool is_at_wall = distance < 2 * (block.colwise() - where).colwise().norm().maxCoeff();
    return "the interface runs into " + (is_at_wall ? wall_name(wall) : "itself or a wall") +
           " and crushes the mesh at " + point_text(where.data(), layout.dim);
  }

  std::string describe_crossing() const
  {
    std::vector<Simplex> simplices;
    for (Index face = 0; face < mesh.n_faces(); ++face) {
      const std::vector<unsigned> nodes(mesh.face_points.col(face).begin(),
                                        mesh.face_points.col(face).end());
      if (std::all_of(nodes.begin(), nodes.end(),
                      [&](unsigned node) { return tethers[node].sheets.empty(); }))
        add_simplices(mesh.basis, nodes, true, simplices);
    }
    for (SlidingWalls::Face face : walls.faces) {
      if (std::any_of(face.nodes.begin(), face.nodes.end(),
                      [&](unsigned node) { return vertex_points.count(node) > 0; }))
        continue;
      for (unsigned &node : face.nodes)
        node += positions.cols();
      add_simplices(Basis::get(mesh.basis.dim, coarse.order), face.nodes, false, simplices);
    }
    Points all(3, positions.cols() + coarse_nodes.cols());
    all << positions, coarse_nodes;
    const auto crossing = find_crossing(all, simplices, coarse.layout.dim);
    if (!crossing)
      return "";
    const auto &[where, other] = *crossing;
    return "the interface runs into " +
           (other.is_moving ? "itself" : wall_name(nearest_wall(where).first)) + " at " +
           point_text(where.data(), coarse.layout.dim);
  }

  const CoarseMesh &coarse;
  const SlidingWalls walls;
  const InterfaceBlending blending;
  const CornerQuality original;
  std::vector<SlidingWalls::Tether> tethers;
  /// The interface's point at each coarse node that is a vertex of it.
  std::map<unsigned, Index> vertex_points;
  SparseMatrix original_stiffness;
  Points coarse_nodes, reference, reference_normals;
  Values reference_sizes;
  std::optional<ElasticInterior> interior;
};
} // namespace

std::unique_ptr<MeshMotion> make_elastic_motion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                                                const std::vector<bool> &has_conditions)
{
  return std::make_unique<ElasticMotion>(coarse, mesh, has_conditions);
}
} // namespace steadyfront
