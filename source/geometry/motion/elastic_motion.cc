#include "geometry/motion/elastic_motion.h"

#include "geometry/motion/collisions.h"
#include "geometry/motion/elastic_interior.h"
#include "geometry/motion/interface_blending.h"
#include "geometry/motion/rounding.h"
#include "geometry/motion/tangential_motion.h"
#include "geometry/remeshing/remeshing.h"
#include "geometry/surface.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// One step may change a volume, a shape or a spacing of nodes by no more than these factors.
constexpr double most_shrinkage = 0.25, most_swelling = 10, most_stretch = 3;
/// A step that is not safe is shortened by this factor, down to this share.
constexpr double retreat = 0.7, least_fraction = 1e-3;
/// A step below this share of its cells cannot harm them.
constexpr double harmless = 1e-3;
/// The reference is renewed when a shape has lost this much, spacings have changed unevenly by this
/// factor, or a normal has turned by 20 degrees.
constexpr double renewal_shape = 0.75, renewal_stretch = 1.3, renewal_cosine = 0.94;
/// A mesh is worn when a shape or a length has changed by these factors since it was made, and
/// crushed when a shape or a volume has by those.
constexpr double worn_shape = 0.3, worn_length = 2.5, crushed_shape = 2e-3, crushed_volume = 1e-8;

/// Gauss points of a cell that has this face on the interface. In space the face's own are among
/// them: a cell can be sound inside and yet flat where Nitsche's terms are taken.
Points places_to_check(const Layout &layout, const unsigned degree, const unsigned face)
{
  if (layout.dim == 2)
    return GaussRule(2, degree + 1).points;
  const unsigned n = std::min(degree + 1, 3U);
  const Contact contact = layout.contact_on(0, face);
  Points places(3, n * n * (n + 1));
  places << GaussRule(3, n).points,
      (contact.axes * GaussRule(2, n).points).colwise() + contact.origin;
  return places;
}

/// Whether no entry that was positive has fallen to this share of that.
bool keeps(const Values &now, const Values &before, const double share)
{
  return (now.array() > share * before.array() || before.array() <= 0).all();
}

class ElasticMotion : public MeshMotion
{
public:
  ElasticMotion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                const std::vector<bool> &has_conditions)
      : MeshMotion(mesh), coarse(coarse), walls(coarse, has_conditions), blending(coarse, mesh),
        coarse_nodes(coarse.nodes), interior(coarse, walls, coarse_nodes)
  {
    positions = coarse.initial_interface(mesh);
    for (Index point = 0; point < mesh.n_points(); ++point) {
      const auto &[patch, s] = mesh.places[point];
      const Patch &on = coarse.layout.patches[patch];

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
    original_positions = positions;
    original_evenness = health().evenness;
    set_guides();
  }

  void move_to(const Values &displacement) override
  {
    distances = displacement;
    Points shifts = directions * displacement.asDiagonal();
    shifts += sliding->slide(shifts * reference_stiffness);
    place_interface(reference + shifts(Eigen::all, mesh.node_of_point));
  }

  void cell_points(const Side side, const CellAddress &cell, const Resolution &resolution,
                   Points &nodes) const override
  {
    blending.cell_points(side, cell, resolution, nodes_for(resolution), positions, nodes);
  }

  void prepare_for_threads(const Resolution &resolution) const override
  {
    blending.restrictions_for(resolution);
    nodes_for(resolution);
  }

  std::optional<Vec3> along_wall(const Index node, const double displacement) const override
  {
    const Index point = mesh.point_of_node[node];
    const Vec3 place =
        walls.projected(tethers[point], reference.col(point) + displacement * directions.col(node));
    return walls.holds(tethers[point], place, harmless * reference_sizes[node])
               ? std::optional(place)
               : std::nullopt;
  }

  std::optional<Vec3> end_beyond_its_wall() const override
  {
    constexpr double share_of_face = 0.5;
    for (Index point = 0; point < mesh.n_points(); ++point)
      if (walls.is_extrapolated(tethers[point], positions.col(point),
                                share_of_face * reference_sizes[mesh.node_of_point[point]]))
        return positions.col(point);
    return std::nullopt;
  }

  Vec3 wall_normal(const int wall, const Index point, const Vec3 &place) const override
  {
    return walls.normal(tethers[point], wall, place);
  }

  double safe_fraction(const Values &step) override
  {
    if (step.cwiseAbs().cwiseQuotient(reference_sizes).maxCoeff() < harmless)
      return 1;
    const Values start = distances;
    const Health before = health();
    double fraction = 1;
    for (; fraction > least_fraction; fraction *= retreat) {
      move_to(start + fraction * step);
      if (is_sound(before, most_shrinkage) && crossing().empty())
        break;
    }
    move_to(start);
    return fraction;
  }

  std::string collision() const override
  {
    const ElementQuality now(coarse, coarse_nodes);
    Index k = 0;
    if (now.shapes.cwiseQuotient(interior.original.shapes).minCoeff(&k) < crushed_shape ||
        now.volumes.cwiseQuotient(interior.original.volumes).minCoeff(&k) < crushed_volume)
      return describe_crushed(walls, all_nodes(), coarse.layout,
                              coarse.elements[k / now.per_element]);
    return crossing();
  }

  bool renew_reference() override
  {
    const Eigen::ArrayXd stretch =
        node_spacing(positions).array() / node_spacing(reference).array();
    const double turn =
        Surface(mesh, positions).normals.cwiseProduct(reference_normals).colwise().sum().minCoeff();
    if (ElementQuality(coarse, coarse_nodes).shapes.cwiseQuotient(reference_shapes).minCoeff() >
            renewal_shape &&
        stretch.maxCoeff() < renewal_stretch * stretch.minCoeff() &&
        stretch.minCoeff() > 1 / renewal_stretch && turn > renewal_cosine)
      return false;
    interior.set_reference(coarse_nodes);
    spread_nodes();
    interior.set_reference(coarse_nodes);
    set_guides();
    return true;
  }

  bool is_worn() const override
  {
    const ElementQuality now(coarse, coarse_nodes);
    const Eigen::ArrayXd swelling = now.volumes.cwiseQuotient(interior.original.volumes);
    const double limit = std::pow(worn_length, coarse.layout.dim);
    // In space the interface keeps its faces, so large ones can bend far into a flat element.
    const bool is_bent =
        coarse.layout.dim == 3 && !keeps(health().evenness, original_evenness, worn_shape);
    return is_bent || now.shapes.cwiseQuotient(interior.original.shapes).minCoeff() < worn_shape ||
           swelling.maxCoeff() > limit || swelling.minCoeff() < 1 / (2 * limit);
  }

  std::shared_ptr<const Geometry> remeshed(const Values &heading) const override
  {
    return remesh({coarse, all_nodes(), *this, directions * heading.asDiagonal()});
  }

  std::vector<double> state() const override
  {
    std::vector<double> numbers(positions.data(), positions.data() + positions.size());
    numbers.resize(positions.size() + coarse_nodes.size());
    Points::Map(&numbers[positions.size()], 3, coarse_nodes.cols()) =
        all_nodes()(Eigen::all, coarse.file_order);
    return numbers;
  }

  bool restore(const InterfaceMesh &from, const std::vector<double> &state) override
  {
    if (static_cast<Index>(state.size()) != 3 * from.n_points() + coarse_nodes.size())
      return false;
    const Points given = Points::Map(state.data(), 3, from.n_points());
    positions = mesh.interpolate_points(from, given);
    coarse_nodes(Eigen::all, coarse.file_order) =
        Eigen::Map<const Points>(state.data() + 3 * from.n_points(), 3, coarse_nodes.cols());
    interior.set_reference(coarse_nodes);
    set_guides();
    if (from.basis.degree == 1 && mesh.basis.degree > 1) {
      Values bulges = rounding_bulges(Surface(from, given, false), Surface(mesh, positions, false));
      for (Index node = 0; node < bulges.size(); ++node)
        bulges[node] *= tethers[mesh.point_of_node[node]].sheets.empty() ? 1 : 0;
      distances = safe_fraction(bulges) * bulges;
    }
    return true;
  }

private:
  /// Numbers that must stay positive.
  struct Health
  {
    ElementQuality elements;
    /// The least Jacobian of each cell on the interface, where curvature can invert it, and that
    /// over its largest.
    Values jacobians, evenness;
    Values spacing;
  };

  const Points &all_nodes() const
  {
    if (!is_filled) {
      interior.fill_between_vertices(coarse_nodes);
      is_filled = true;
    }
    return coarse_nodes;
  }

  const Points &nodes_for(const Resolution &resolution) const
  {
    return resolution == Resolution() ? coarse_nodes : all_nodes();
  }

  Health health() const
  {
    const Resolution &resolution = mesh.resolution;
    const Basis &basis = Basis::get(coarse.layout.dim, resolution.degree);
    std::vector<ShapeTable> tables;
    for (unsigned face = 0; face < 2 * basis.dim; ++face)
      tables.emplace_back(basis, places_to_check(coarse.layout, basis.degree, face));
    const std::vector<Side> sides = coarse.layout.sides();
    Values least(sides.size() * mesh.n_faces()), most(least.size()),
        determinants(tables[0].values.rows());
    Points nodes;
    for (Index k = 0; k < least.size(); ++k) {
      const Side side = sides[k / mesh.n_faces()];
      const Index face = k % mesh.n_faces();
      const ShapeTable &table =
          tables[coarse.layout.patches[mesh.face_address(face).block].contact[side].face];
      cell_points(side, mesh.cell_behind(face, side, resolution), resolution, nodes);
      for (Index q = 0; q < determinants.size(); ++q)
        determinants[q] = jacobian(nodes, table, q, basis.dim).determinant();
      least[k] = determinants.minCoeff();
      most[k] = determinants.maxCoeff();
    }
    return {ElementQuality(coarse, coarse_nodes), least, least.cwiseQuotient(most),
            node_spacing(positions)};
  }

  bool is_sound(const Health &before, const double shrinkage) const
  {
    const Health now = health();
    const Eigen::ArrayXd growth = now.elements.volumes.cwiseQuotient(before.elements.volumes),
                         stretch = now.spacing.cwiseQuotient(before.spacing);
    return growth.minCoeff() > shrinkage && growth.maxCoeff() < most_swelling &&
           now.elements.shapes.cwiseQuotient(before.elements.shapes).minCoeff() > shrinkage &&
           keeps(now.jacobians, before.jacobians, shrinkage / 2) &&
           stretch.minCoeff() > 1 / most_stretch && stretch.maxCoeff() < most_stretch;
  }

  /// With two sides, cells are crushed before the interface can cross anything.
  std::string crossing() const
  {
    return coarse.layout.sides().size() == 1
               ? describe_crossing(walls, all_nodes(), mesh, positions)
               : "";
  }

  void place_interface(const Points &targets)
  {
    for (Index point = 0; point < mesh.n_points(); ++point)
      positions.col(point) = walls.projected(tethers[point], targets.col(point));
    std::map<unsigned, Vec3> vertices;
    for (const auto &[node, point] : vertex_points)
      vertices.emplace_hint(vertices.end(), node, positions.col(point));
    interior.follow(vertices, coarse_nodes);
    is_filled = false;
  }

  /// The distance between each pair of neighbouring nodes.
  Values node_spacing(const Points &points) const
  {
    std::vector<double> lengths;
    for (Index i = 0; i < mesh.basis.size(); ++i)
      for (unsigned d = 0; d < mesh.basis.dim; ++d)
        for (Index face = 0; face < mesh.n_faces() && mesh.basis.digits(i)[d] > 0; ++face)
          lengths.push_back(
              (points.col(mesh.face_points(i, face)) -
               points.col(mesh.face_points(i - power(mesh.basis.degree + 1, d), face)))
                  .norm());
    return Values::Map(lengths.data(), static_cast<Index>(lengths.size()));
  }

  Eigen::Matrix3d freedom(const Index node, const Points &points) const
  {
    const Index point = mesh.point_of_node[node];
    return walls.freedom(tethers[point], points.col(point));
  }

  /// Nodes on a wall do not slide, since they may be pinned.
  std::vector<Points> tangents(const Surface &surface) const
  {
    std::vector<Points> result(mesh.n_nodes());
    for (Index node = 0; node < mesh.n_nodes(); ++node)
      if (tethers[mesh.point_of_node[node]].sheets.empty())
        result[node] = surface.frame(node).middleCols(1, mesh.basis.dim);
    return result;
  }

  /// Takes the present shape as the reference.
  void set_guides()
  {
    const Surface surface(mesh, positions, false);
    reference = positions;
    reference_normals = surface.normals;
    reference_sizes = surface.face_sizes;
    reference_shapes = ElementQuality(coarse, coarse_nodes).shapes;
    reference_stiffness = surface.stiffness();
    sliding.emplace(reference_stiffness, tangents(surface));
    distances = Values::Zero(mesh.n_nodes());
    directions.resize(3, mesh.n_nodes());
    for (Index node = 0; node < mesh.n_nodes(); ++node)
      directions.col(node) = (freedom(node, positions) * surface.normals.col(node)).normalized();
  }

  /// Slides the nodes toward the harmonic image of the original interface, which in 2D gives each
  /// face its original share of the length.
  void spread_nodes()
  {
    constexpr double most_loss = 0.7;
    const Facets shape(mesh, positions);
    const Points start = positions;
    const Health before = health();
    const Surface original(mesh, original_positions, false), surface(mesh, start, false);
    Points shifts =
        TangentialMotion(original.stiffness(), tangents(surface))
            .slide((start.colwise() - start.col(0)) * original.stiffness(true).transpose());
    // Beyond a block's length, a tangent is no guide to the interface.
    shifts /= std::max(
        1., shifts.colwise().norm().transpose().cwiseQuotient(surface.face_sizes).maxCoeff() /
                mesh.resolution.along[0]);
    for (int attempt = 0; attempt < 2; ++attempt, shifts /= 3) {
      Points moves(3, mesh.n_nodes());
      for (Index node = 0; node < moves.cols(); ++node)
        moves.col(node) =
            shape.nearest(surface.position(node) + shifts.col(node)).point - surface.position(node);
      place_interface(start + moves(Eigen::all, mesh.node_of_point));
      if (is_sound(before, most_loss))
        return;
    }
    place_interface(start);
  }

  const CoarseMesh &coarse;
  const SlidingWalls walls;
  const InterfaceBlending blending;
  /// Those between the vertices are placed only when they are needed.
  mutable Points coarse_nodes;
  mutable bool is_filled = true;
  ElasticInterior interior;
  std::vector<SlidingWalls::Tether> tethers;
  /// The interface's point at each coarse node that is a vertex of it.
  std::map<unsigned, Index> vertex_points;
  Points original_positions, reference, reference_normals;
  Values original_evenness, reference_sizes, reference_shapes;
  SparseMatrix reference_stiffness;
  std::optional<TangentialMotion> sliding;
};
} // namespace

std::unique_ptr<MeshMotion> make_elastic_motion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                                                const std::vector<bool> &has_conditions)
{
  return std::make_unique<ElasticMotion>(coarse, mesh, has_conditions);
}
} // namespace steadyfront
