#include "geometry/motion/elastic_motion.h"

#include "geometry/junction_moves.h"
#include "geometry/motion/collisions.h"
#include "geometry/motion/health.h"
#include "geometry/motion/interface_blending.h"
#include "geometry/motion/rounding.h"
#include "geometry/motion/tangential_motion.h"
#include "geometry/motion/wall_blending.h"
#include "geometry/remeshing/remeshing.h"
#include "geometry/surface.h"

namespace steadyfront
{
namespace
{
/// One step may shrink a volume or a shape to no less than this share.
constexpr double most_shrinkage = 0.25;
/// A step that is not safe is shortened by this factor, down to this share.
constexpr double retreat = 0.7, least_fraction = 1e-3;
/// A step below this share of its cells cannot harm them.
constexpr double harmless = 1e-3;
/// The reference is renewed when a shape has lost this much, spacings have changed unevenly by this
/// factor, or a normal has turned by 20 degrees.
constexpr double renewal_shape = 0.75, renewal_stretch = 1.3, renewal_cosine = 0.94;
/// A junction starts as a kink, which leaves the nodes of its faces uneven. That would cost an
/// order.
constexpr double renewal_stretch_at_junction = 1.01;

/// A mesh is worn when a shape or a length has changed by these factors since it was made, and
/// crushed when a shape or a volume has by those.
constexpr double worn_shape = 0.3, worn_length = 2.5, crushed_shape = 2e-3, crushed_volume = 1e-8;

class ElasticMotion : public MeshMotion
{
public:
  ElasticMotion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                const std::vector<bool> &has_conditions)
      : MeshMotion(mesh), coarse(coarse), walls(coarse, has_conditions), blending(coarse, mesh),
        wall_blending(coarse, walls), meter(coarse, walls, *this), coarse_nodes(coarse.nodes),
        interior(coarse, walls, coarse_nodes)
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
    for (Index point = 0; point < mesh.n_points() && !coarse.description.wall_shapes.empty();
         ++point)
      positions.col(point) = walls.projected(tethers[point], positions.col(point));
    original_positions = positions;
    original = health();
    set_guides();
  }

  void move_to(const Values &displacement) override
  {
    distances = displacement;
    Points shifts = shifts_by(displacement);
    if (!displacement.isZero(0)) {
      const TangentialMotion &tangential = sliding();
      shifts += tangential.slide(shifts * reference_stiffness);
    }
    place_interface(reference + shifts(Eigen::all, mesh.node_of_point));
  }

  void cell_points(const Side side, const CellAddress &cell, const Resolution &resolution,
                   Points &nodes) const override
  {
    const auto unbent = [&](const CellAddress &which, Points &result) {
      blending.cell_points(side, which, resolution, nodes_for(resolution), positions, result);
    };
    // The coarse mesh's own nodes are on their walls already.
    if (wall_blending.bends(side, cell.block) &&
        !blending.keeps_nodes(side, cell.block, resolution))
      wall_blending.cell_points(side, cell, resolution, unbent, nodes);
    else
      unbent(cell, nodes);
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

  Vec3 move_by(const Index node) const override { return moves.col(node); }

  std::optional<StrayEnd> farthest_end() const override
  {
    std::optional<StrayEnd> farthest;
    for (Index point = 0; point < mesh.n_points(); ++point) {
      if (tethers[point].sheets.empty())
        continue;
      const double distance = walls.distance(tethers[point], positions.col(point)) /
                              reference_sizes[mesh.node_of_point[point]];
      if (!farthest || distance > farthest->distance)
        farthest = {positions.col(point), distance};
    }
    return farthest;
  }

  Vec3 wall_normal(const int wall, const Index point, const Vec3 &place) const override
  {
    return walls.normal(tethers[point], wall, place);
  }

  std::optional<RoundShape> round_wall(const Index point) const override
  {
    return walls.round_shape(tethers[point]);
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
      if (const Health after = health(); after.is_sound(before, most_shrinkage) &&
                                         after.has_turned_little(before) && crossing().empty())
        break;
    }
    move_to(start);
    return fraction;
  }

  std::optional<Values> bent(const Values &step) const override
  {
    // Its cells could not follow a gap that shrinks by much more.
    constexpr double most_share_of_gap = 0.65;
    // A step that aims past a wall says nothing of how thin the layer is. It leaves this share of a
    // face.
    constexpr double least_blind_gap = 0.05;
    Values result = step;
    bool has_room = true;
    for (Index node = 0; node < step.size(); ++node) {
      const Index point = mesh.point_of_node[node];
      if (!tethers[point].sheets.empty())
        continue;
      const double share =
          walls.share_of_gap(positions.col(point), step[node] * directions.col(node));
      has_room &= share <= most_share_of_gap;
      double kept = 1 / std::max(1 + share, share / most_share_of_gap);
      if (share > 1)
        kept = std::clamp(
            1 / share - least_blind_gap * reference_sizes[node] / std::abs(step[node]), 0., kept);
      result[node] *= kept;
    }
    return has_room ? std::nullopt : std::optional(result);
  }

  std::string collision() const override
  {
    const ElementQuality now = meter.elements(coarse_nodes);
    Index k = 0;
    if (now.shapes.cwiseQuotient(original.elements.shapes).minCoeff(&k) < crushed_shape ||
        now.volumes.cwiseQuotient(original.elements.volumes).minCoeff(&k) < crushed_volume)
      return describe_crushed(walls, all_nodes(), coarse.layout, corners_of(k / now.per_element));
    return crossing();
  }

  bool renew_reference() override
  {
    const Eigen::ArrayXd stretch =
        node_spacing(mesh, positions).array() / node_spacing(mesh, reference).array();
    const double turn =
        Surface(mesh, positions).normals.cwiseProduct(reference_normals).colwise().sum().minCoeff();
    const auto is_even = [&](const InterfaceMesh::ContactEdge &edge) {
      const auto own = stretch.reshaped(mesh.n_faces(), Eigen::AutoSize).row(edge.face);
      return own.maxCoeff() < renewal_stretch_at_junction * own.minCoeff();
    };
    if (meter.elements(coarse_nodes).shapes.cwiseQuotient(reference_shapes).minCoeff() >
            renewal_shape &&
        std::all_of(mesh.junction_edges.begin(), mesh.junction_edges.end(), is_even) &&
        stretch.maxCoeff() < renewal_stretch * stretch.minCoeff() &&
        stretch.minCoeff() > 1 / renewal_stretch && turn > renewal_cosine)
      return false;
    renew_interior();
    spread_nodes();
    renew_interior();
    set_guides();
    return true;
  }

  bool is_worn() const override
  {
    const ElementQuality now = meter.elements(coarse_nodes);
    const Eigen::ArrayXd swelling = now.volumes.cwiseQuotient(original.elements.volumes);
    const double limit = std::pow(worn_length, coarse.is_hollow ? 2 : coarse.layout.dim);
    // A curved face can bend far into an element that is still well shaped.
    const Health curved = health();
    const bool is_bent = !keeps(curved.evenness, original.evenness, worn_shape) ||
                         !keeps(curved.shapes, original.shapes, worn_shape * renewal_shape);
    return is_bent || now.shapes.cwiseQuotient(original.elements.shapes).minCoeff() < worn_shape ||
           swelling.maxCoeff() > limit || swelling.minCoeff() < 1 / (2 * limit);
  }

  std::shared_ptr<const Geometry> remeshed(const Values &heading) const override
  {
    return remesh({coarse, all_nodes(), *this, shifts_by(heading)});
  }

  std::vector<double> state() const override
  {
    std::vector<double> numbers(positions.size() + coarse_nodes.size());
    Points::Map(numbers.data(), 3, positions.cols()) =
        positions(Eigen::all, coarse.points_in_file_order(mesh));
    Points::Map(&numbers[positions.size()], 3, coarse_nodes.cols()) =
        all_nodes()(Eigen::all, coarse.file_order);
    return numbers;
  }

  bool restore(const InterfaceMesh &from, const std::vector<double> &state) override
  {
    if (static_cast<Index>(state.size()) != 3 * from.n_points() + coarse_nodes.size())
      return false;
    last_health.reset();
    Points given(3, from.n_points());
    given(Eigen::all, coarse.points_in_file_order(from)) =
        Points::Map(state.data(), 3, from.n_points());
    positions = mesh.interpolate_points(from, given);
    coarse_nodes(Eigen::all, coarse.file_order) =
        Eigen::Map<const Points>(state.data() + 3 * from.n_points(), 3, coarse_nodes.cols());
    renew_interior();
    set_guides();
    if (from.basis.degree == 1 && mesh.basis.degree > 1) {
      Values bulges = rounding_bulges(Surface(from, given, false), Surface(mesh, positions, false));
      for (Index node = 0; node < bulges.size(); ++node)
        bulges[node] *= is_inner(node) ? 1 : 0;
      distances = safe_fraction(bulges) * bulges;
    }
    return true;
  }

  void take_over(const MeshMotion &other) override
  {
    const auto &twin = dynamic_cast<const ElasticMotion &>(other);
    last_health.reset();
    positions = twin.reference + (original_positions - twin.original_positions);
    for (Index point = 0; point < mesh.n_points(); ++point)
      positions.col(point) = walls.projected(tethers[point], positions.col(point));
    coarse_nodes = twin.interior.reference_nodes() + (coarse.nodes - twin.coarse.nodes);
    renew_interior();
    set_guides();
    move_to(twin.distances);
  }

private:
  /// Whether it is neither on a wall nor at a junction.
  bool is_inner(const Index node) const
  {
    return tethers[mesh.point_of_node[node]].sheets.empty() && mesh.junction_at(node) == nullptr;
  }

  Points shifts_by(const Values &displacement) const
  {
    Points shifts = moves * displacement.asDiagonal();
    for (const InterfaceMesh::Junction &junction : mesh.junctions)
      shifts(Eigen::all, junction.nodes).colwise() =
          Vec3(shifts(Eigen::all, junction.nodes).rowwise().sum());
    return shifts;
  }

  /// A step asks for that of one shape three times: as its trial, its result and the next's start.
  Health health() const
  {
    if (!last_health || last_health->first != positions)
      last_health.emplace(positions, meter(coarse_nodes));
    return last_health->second;
  }

  /// The coarse nodes of one of HealthMeter's elements.
  std::vector<unsigned> corners_of(const Index element) const
  {
    if (!coarse.is_hollow)
      return coarse.elements[element].corners;
    std::vector<unsigned> corners;
    for (const unsigned vertex : coarse.layout.patches[element].vertices)
      corners.push_back(coarse.node_of_vertex[vertex]);
    return corners;
  }

  /// Cells that may be inside out are no reference.
  void renew_interior()
  {
    if (!coarse.is_hollow)
      interior.set_reference(coarse_nodes);
  }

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

  /// Between two sides, cells are crushed before the interface can cross anything.
  std::string crossing() const
  {
    for (const PatchGroup &part : coarse.layout.parts)
      if (part.has_side.minus != part.has_side.plus)
        return describe_crossing(walls, all_nodes(), mesh, positions);
    return "";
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

  Eigen::Matrix3d freedom(const Index node, const Points &points) const
  {
    const Index point = mesh.point_of_node[node];
    return walls.freedom(tethers[point], points.col(point));
  }

  /// Nodes on a wall do not slide, since they may be pinned. Nor do those that parts share.
  std::vector<Points> tangents(const Surface &surface) const
  {
    std::vector<Points> result(mesh.n_nodes());
    for (Index node = 0; node < mesh.n_nodes(); ++node)
      if (is_inner(node))
        result[node] = surface.frame(node).middleCols(1, mesh.basis.dim);
    return result;
  }

  /// Many references are never left, and its factors are dear in 3D.
  const TangentialMotion &sliding()
  {
    if (!reference_sliding) {
      const Surface surface(mesh, reference, false);
      reference_stiffness = surface.stiffness();
      reference_sliding.emplace(reference_stiffness, tangents(surface));
    }
    return *reference_sliding;
  }

  /// Takes the present shape as the reference.
  void set_guides()
  {
    const Surface surface(mesh, positions, false);
    reference = positions;
    reference_normals = surface.normals;
    reference_sizes = surface.face_sizes;
    reference_shapes = meter.elements(coarse_nodes).shapes;
    reference_sliding.reset();
    distances = Values::Zero(mesh.n_nodes());
    directions.resize(3, mesh.n_nodes());
    for (Index node = 0; node < mesh.n_nodes(); ++node)
      directions.col(node) = (freedom(node, positions) * surface.normals.col(node)).normalized();
    moves = directions;
    for (const InterfaceMesh::Junction &junction : mesh.junctions)
      moves(Eigen::all, junction.nodes) =
          junction_moves(directions(Eigen::all, junction.nodes), junction.is_on_wall);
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
        TangentialMotion(original.stiffness(), tangents(surface)).slide(original.bends(start));
    // Beyond a block's length, a tangent is no guide to the interface.
    shifts /= std::max(
        1., shifts.colwise().norm().transpose().cwiseQuotient(surface.face_sizes).maxCoeff() /
                mesh.resolution.along[0]);
    for (int attempt = 0; attempt < 2; ++attempt, shifts /= 3) {
      Points slides = Points::Zero(3, mesh.n_nodes());
      for (Index node = 0; node < slides.cols(); ++node) {
        const InterfaceMesh::Range own = mesh.faces_of(mesh.part_of_node(node));
        const auto is_own = [&](const std::size_t face) {
          return own.holds(static_cast<Index>(face));
        };
        if (mesh.junction_at(node) == nullptr)
          slides.col(node) =
              shape.nearest(surface.position(node) + shifts.col(node), INFINITY, is_own).point -
              surface.position(node);
      }
      place_interface(start + slides(Eigen::all, mesh.node_of_point));
      if (health().is_sound(before, most_loss))
        return;
    }
    place_interface(start);
  }

  const CoarseMesh &coarse;
  const SlidingWalls walls;
  const InterfaceBlending blending;
  const WallBlending wall_blending;
  const HealthMeter meter;
  /// Those between the vertices are placed only when they are needed.
  mutable Points coarse_nodes;
  mutable bool is_filled = true;
  ElasticInterior interior;
  std::vector<SlidingWalls::Tether> tethers;
  /// The interface's point at each coarse node that is a vertex of it.
  std::map<unsigned, Index> vertex_points;
  Points original_positions, reference, reference_normals;
  /// See move_by().
  Points moves;
  /// Of the mesh as it was made.
  Health original;
  /// With the interface's points that it belongs to.
  mutable std::optional<std::pair<Points, Health>> last_health;
  Values reference_sizes, reference_shapes;
  SparseMatrix reference_stiffness;
  std::optional<TangentialMotion> reference_sliding;
};
} // namespace

std::unique_ptr<MeshMotion> make_elastic_motion(const CoarseMesh &coarse, const InterfaceMesh &mesh,
                                                const std::vector<bool> &has_conditions)
{
  return std::make_unique<ElasticMotion>(coarse, mesh, has_conditions);
}
} // namespace steadyfront
