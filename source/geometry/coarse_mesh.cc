#include "geometry/coarse_mesh.h"

#include "base/text.h"
#include "geometry/facets.h"
#include "geometry/motion/elastic_motion.h"
#include "geometry/overlaps.h"
#include "geometry/remeshing/simplex_mesh.h"

#include <steadyfront/error.h>

#include <Eigen/LU>

#include <bitset>

namespace steadyfront
{
namespace
{
/// Open faces touch if they face each other across less than these shares of their cells. Within
/// one side, a narrow gap may be meant.
constexpr double gap_between_sides = 0.1, gap_within_a_side = 0.02;

/// Faces that could not be fused must not lie on each other, or they would insulate in silence.
void check_nothing_touches(const RawMesh &raw, const std::vector<CellFace> &open,
                           const std::vector<FacePlace> &places)
{
  const Basis &basis = Basis::get(raw.dim - 1, raw.order);
  Facets walls(basis);
  for (const FacePlace &place : places)
    walls.add(place.nodes);
  const auto is_named = [&](const std::size_t k) {
    return raw.is_named(open[k].cell, open[k].face);
  };
  const Values at_centre = basis.values(Vec3::Constant(0.5));
  for (std::size_t a = 0; a < open.size(); ++a)
    for (const bool is_across : {true, false}) {
      const Vec3 centre = places[a].nodes * at_centre;
      const double reach = (is_across ? gap_between_sides : gap_within_a_side) * places[a].size;
      const auto is_opposite = [&](const std::size_t b) {
        return places[a].outward.dot(places[b].outward) < -0.9 &&
               (raw.cells[open[a].cell].side != raw.cells[open[b].cell].side) == is_across &&
               (is_across || !(is_named(a) || is_named(b)));
      };
      if (walls.nearest(centre, reach, is_opposite).distance < reach)
        throw InputError(raw.subject +
                         (is_across
                              ? ": the two sides do not match at "
                              : ": two blocks of one side touch without sharing their nodes at ") +
                         point_text(centre.data(), raw.dim) +
                         ", where their faces differ. Mesh them together, so that they share the "
                         "interface (in Gmsh: Coherence or BooleanFragments).");
    }
}

/// Takes the inner faces out of the boundaries that formulas give.
void keep_places_outside(RawMesh &raw, const std::vector<FaceUsers> &faces)
{
  for (const auto &[boundary, origin] : raw.places) {
    bool is_found = false;
    for (const FaceUsers &users : faces)
      for (const auto &[cell, face] : users)
        if (users.size() == 1)
          is_found |= raw.cells[cell].groups[face].count(boundary) > 0;
        else
          raw.cells[cell].groups[face].erase(boundary);
    if (!is_found)
      throw InputError(origin, "the boundary " + in_quotes(raw.boundaries[boundary].name) +
                                   " has no faces: no outer face of the mesh has all its nodes "
                                   "there. Check the formula, and Geometry/Scale.");
  }
}

double volume_of(const RawMesh &raw, const Layout &layout)
{
  const GaussRule rule(raw.dim, raw.order + 1);
  const ShapeTable table(Basis::get(raw.dim, raw.order), rule.points);
  double volume = 0;
  for (const RawMesh::Cell &cell : raw.cells)
    for (Index q = 0; q < rule.weights.size(); ++q)
      volume += rule.weights[q] * jacobian(cell.nodes, table, q, raw.dim).determinant() *
                layout.sweep(cell.nodes * table.values.row(q).transpose());
  return volume;
}

std::vector<Points> cells_left_out(const RawMesh &raw, const PerSide<bool> &has_side)
{
  std::vector<Points> cells;
  for (const RawMesh::Cell &cell : raw.cells)
    if (!has_side[cell.side])
      cells.push_back(cell.nodes);
  return cells;
}
} // namespace

CoarseMesh::CoarseMesh(RawMesh raw, const PerSide<bool> &has_side)
    : description(raw), order(raw.order)
{
  Vec3 low = Vec3::Constant(INFINITY), high = -low;
  for (const RawMesh::Cell &cell : raw.cells) {
    low = low.cwiseMin(cell.nodes.rowwise().minCoeff());
    high = high.cwiseMax(cell.nodes.rowwise().maxCoeff());
  }
  size = (high - low).maxCoeff();
  if (raw.is_axisymmetric && low[0] < -1e-6 * size)
    throw InputError(raw.subject + " crosses the axis: it reaches x = " + number(low[0], 4) +
                     ". In axisymmetric coordinates x is the distance from the axis, so mesh the "
                     "half with x >= 0.");
  layout.dim = raw.dim;
  layout.is_axisymmetric = raw.is_axisymmetric;
  layout.boundaries = raw.boundaries;
  layout.regions = raw.regions;
  for (const MeshDescription::NamedPart &part : raw.parts)
    raw.free_boundaries.insert(part.boundary);
  layout.vertices = tidy(raw);
  warnings = raw.warnings;
  const std::vector<FaceUsers> faces = faces_of(raw);
  keep_places_outside(raw, faces);
  number_nodes(raw, classify_faces(raw, faces), has_side);
  if (raw.is_from_file)
    check_for_overlaps(raw, faces);
  find_elements(raw, has_side);
  layout.find_patches();
  if (!raw.parts.empty())
    find_parts(raw, faces);
  else if (raw.has_pieces_of_two_kinds)
    find_pieces();
  if (layout.patches.empty())
    throw InputError(
        raw.subject +
        (!raw.free_boundaries.empty()
             ? ": the free boundary has no face on the region's boundary. Name a group that bounds "
               "it."
             : ": the two sides do not meet. Name two regions that share a curve or surface."));
  if (std::any_of(raw.cells.begin(), raw.cells.end(),
                  [&](const RawMesh::Cell &cell) { return !has_side[cell.side]; })) {
    total_volume = volume_of(raw, layout);
    cells_without_mesh = std::make_shared<const std::vector<Points>>(cells_left_out(raw, has_side));
  }
  for (const Side side : layout.sides())
    sort_blocks(side);
  sort_nodes();
  if (raw.is_from_file && order > 1)
    find_round_boundaries();
  if (!description.wall_shapes.empty())
    put_nodes_on_shapes();
  is_hollow = raw.is_hollow();
}

int CoarseMesh::wall_with(const std::set<unsigned> &groups, const Wall::Kind kind)
{
  const std::vector<unsigned> boundaries(groups.begin(), groups.end());
  const auto found = std::find_if(layout.walls.begin(), layout.walls.end(), [&](const Wall &wall) {
    return wall.kind == kind && wall.boundaries == boundaries;
  });
  if (found != layout.walls.end())
    return static_cast<int>(found - layout.walls.begin());
  layout.walls.push_back({boundaries, kind});
  return static_cast<int>(layout.walls.size() - 1);
}

std::vector<Block> CoarseMesh::classify_faces(const RawMesh &raw,
                                              const std::vector<FaceUsers> &faces)
{
  std::vector<Block> blocks(raw.cells.size());
  for (std::size_t c = 0; c < blocks.size(); ++c) {
    blocks[c].vertices = raw.cells[c].vertices;
    blocks[c].material = raw.cells[c].material;
  }
  std::vector<CellFace> open;
  std::vector<FacePlace> places;
  for (const FaceUsers &users : faces) {
    const RawMesh::Cell &first = raw.cells[users[0].cell], &last = raw.cells[users.back().cell];
    const std::set<unsigned> &groups = first.groups[users[0].face];
    if (users.size() > 2)
      throw InputError(raw.subject + " has cells that overlap at " +
                       point_text(first.nodes.col(0).data(), raw.dim) +
                       ". Put each cell in one side only.");
    int kind = interface_face;
    if (users.size() == 2 && first.side == last.side) {
      for (const unsigned group : groups)
        if (raw.free_boundaries.count(group) > 0)
          throw InputError(
              raw.subject + ": the free boundary " + in_quotes(raw.boundaries[group].name) +
              " has cells of one side on both "
              "of its flanks at " +
              point_text(FacePlace(raw, users[0]).centre.data(), raw.dim) +
              ", and only a side's outline can move. Leave it out of Geometry/Free "
              "boundary and of the parts, or make the cells on one flank the other side.");
      std::set<unsigned> used;
      std::set_intersection(groups.begin(), groups.end(), raw.used_boundaries.begin(),
                            raw.used_boundaries.end(), std::inserter(used, used.end()));
      kind = used.empty() && first.material == last.material ? inner_face
                                                             : wall_with(used, Wall::Kind::inner);
    } else if (users.size() == 1 && std::none_of(groups.begin(), groups.end(), [&](unsigned group) {
                 return raw.free_boundaries.count(group) > 0;
               })) {
      open.push_back(users[0]);
      const FacePlace &place = places.emplace_back(raw, users[0]);
      const bool is_on_axis =
          raw.is_axisymmetric && place.nodes.row(0).maxCoeff() < place.tolerance;
      kind = wall_with(groups, is_on_axis ? Wall::Kind::axis : Wall::Kind::outer);
    }
    for (const auto &[cell, face] : users)
      blocks[cell].faces[face] = kind;
  }
  check_nothing_touches(raw, open, places);
  if (!raw.periods.empty())
    glue_periodic_walls(raw, open, places, blocks);
  return blocks;
}

void CoarseMesh::glue_periodic_walls(const RawMesh &raw, const std::vector<CellFace> &open,
                                     const std::vector<FacePlace> &places,
                                     std::vector<Block> &blocks)
{
  std::vector<unsigned> block_of_cell;
  PerSide<unsigned> counts;
  for (const RawMesh::Cell &cell : raw.cells)
    block_of_cell.push_back(counts[cell.side]++);
  std::vector<Vec3> centres(places.size());
  std::transform(places.begin(), places.end(), centres.begin(),
                 [](const FacePlace &place) { return place.centre; });
  const NearestPoints tree(centres);
  const auto groups_of = [&](const std::size_t k) -> const std::set<unsigned> & {
    return raw.cells[open[k].cell].groups[open[k].face];
  };
  const auto is_used = [&](const std::size_t k) {
    return std::any_of(groups_of(k).begin(), groups_of(k).end(),
                       [&](const unsigned group) { return raw.used_boundaries.count(group) > 0; });
  };
  const auto contact = [&](const std::size_t k, const std::array<unsigned, 4> &corners) {
    Contact result = layout.contact_on(blocks[open[k].cell], corners.data());
    std::tie(result.block, result.face) = std::pair(block_of_cell[open[k].cell], open[k].face);
    return result;
  };

  Partition same(layout.vertices.size());
  for (std::size_t p = 0; p < raw.periods.size(); ++p) {
    const Vec3 along = raw.periods[p].normalized();
    const bool is_asked_for = !raw.period_subjects[p].empty();
    const auto [lowest, highest] =
        std::minmax_element(layout.vertices.begin(), layout.vertices.end(),
                            [&](const Vec3 &a, const Vec3 &b) { return (a - b).dot(along) < 0; });
    bool is_glued = false;
    for (std::size_t a = 0; a < open.size(); ++a) {
      const double way = places[a].outward.dot(along) > 0 ? -1 : 1;
      const Index b = tree.nearest(centres[a] + way * raw.periods[p], places[a].tolerance);
      const auto match = b < 0 ? std::nullopt : places[a].match(places[b], way * raw.periods[p]);
      const Side side = raw.cells[open[a].cell].side;
      const bool is_at_end =
          std::abs((centres[a] - (way < 0 ? *highest : *lowest)).dot(along)) < places[a].tolerance;
      if (match ? side != raw.cells[open[b].cell].side : is_asked_for && is_at_end)
        throw InputError((is_asked_for ? raw.period_subjects[p] : raw.subject) +
                         ": the periodic walls do not match at " +
                         point_text(centres[a].data(), raw.dim) +
                         ". Give them the same nodes (in Gmsh: Periodic Curve or Surface), with "
                         "the first guess at the same place on both.");
      if (!match || (!is_asked_for && (is_used(a) || is_used(b))))
        continue;
      blocks[open[a].cell].faces[open[a].face] = wall_with(groups_of(a), Wall::Kind::seam);
      is_glued = true;
      if (way > 0)
        continue;
      layout.seams.push_back({side, contact(a, places[a].vertices), contact(b, *match)});
      for (unsigned v = 0; v < power(2, raw.dim - 1); ++v)
        same.join(places[a].vertices[v], (*match)[v]);
    }
    if (is_asked_for && !is_glued)
      throw InputError(raw.period_subjects[p] + ": the mesh has no walls that match in that "
                                                "direction. Give it two, with the same nodes.");
  }
  for (unsigned v = 0; v < layout.vertices.size() && !layout.seams.empty(); ++v)
    layout.representatives.push_back(same.group(v));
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
    numbers.reserve(basis().size());
    for (Index i = 0; i < basis().size(); ++i) {
      numbers.push_back(
          numbering(cell.vertices.data(), raw.dim, basis().digits(i), {order, order, order}));
      if (numbers.back() == positions.size())
        positions.emplace_back(cell.nodes.col(i));
    }
    for (unsigned v = 0; v < power(2, raw.dim); ++v)
      node_of_vertex[cell.vertices[v]] = numbers[basis().corner(v)];
  }
  layout.seams.erase(std::remove_if(layout.seams.begin(), layout.seams.end(),
                                    [&](const Seam &seam) { return !has_side[seam.side]; }),
                     layout.seams.end());
  nodes.resize(3, static_cast<Index>(positions.size()));
  for (Index i = 0; i < nodes.cols(); ++i)
    nodes.col(i) = positions[i];
}

void CoarseMesh::find_elements(const RawMesh &raw, const PerSide<bool> &has_side)
{
  const unsigned n_corners = power(2, raw.dim);
  has_simplices = std::all_of(raw.cells.begin(), raw.cells.end(), [](const RawMesh::Cell &cell) {
    return cell.simplex_corner.has_value();
  });
  parents.resize(layout.vertices.size());
  for (const RawMesh::Cell &cell : raw.cells) {
    if (!has_side[cell.side])
      continue;
    if (!has_simplices) {
      Element &element = elements.emplace_back(Element{cell.side, cell.material, {}});
      for (unsigned v = 0; v < n_corners; ++v)
        element.corners.push_back(node_of_vertex[cell.vertices[v]]);
      continue;
    }
    const unsigned own =
        std::find(cell.vertices.begin(), cell.vertices.end(), *cell.simplex_corner) -
        cell.vertices.begin();
    for (unsigned v = 0; v < n_corners; ++v) {
      std::vector<unsigned> &known = parents[cell.vertices[v]];
      const unsigned corner = node_of_vertex[*cell.simplex_corner];
      if (const auto place = std::lower_bound(known.begin(), known.end(), corner);
          v != own && (place == known.end() || *place != corner))
        known.insert(place, corner);
    }
    if (const std::vector<unsigned> &corners = parents[cell.vertices[own ^ (n_corners - 1)]];
        corners.size() == raw.dim + 1)
      elements.push_back({cell.side, cell.material, corners});
  }
}

std::vector<unsigned> CoarseMesh::face_nodes(const Side side, const unsigned block,
                                             const unsigned face) const
{
  std::vector<unsigned> result;
  for (const Index i : basis().face_nodes(face))
    result.push_back(block_nodes[side][block][i]);
  return result;
}

bool CoarseMesh::is_wedge(const Side side, const unsigned block) const
{
  const std::array<int, 6> &faces = layout.blocks[side][block].faces;
  for (unsigned face = 0; face < 4 && layout.dim == 2; ++face)
    if (faces[face] == interface_face && std::max(faces[face ^ 2U], faces[face ^ 3U]) >= 0)
      return true;
  return false;
}

std::unique_ptr<MeshMotion> CoarseMesh::start(const InterfaceMesh &mesh,
                                              const std::vector<bool> &has_conditions) const
{
  return make_elastic_motion(*this, mesh, has_conditions);
}

Points CoarseMesh::initial_interface(const InterfaceMesh &mesh) const
{
  Points points(3, mesh.n_points());
  for (Index point = 0; point < mesh.n_points(); ++point) {
    const auto &[patch, s] = mesh.places[point];
    const Side side =
        layout.is_behind(Side::minus, layout.patches[patch]) ? Side::minus : Side::plus;
    const Contact &contact = layout.patches[patch].contact[side];
    const Points block = nodes(Eigen::all, block_nodes[side][contact.block]);
    points.col(point) = block.col(0) + (block.colwise() - block.col(0)) *
                                           basis().values(contact.origin + contact.axes * s);
  }
  return points;
}

std::shared_ptr<const Geometry> CoarseMesh::from_record(const std::vector<double> &numbers,
                                                        const unsigned count) const
{
  RawMesh raw = SimplexMesh(numbers, description).split(description);
  raw.subject = "the new mesh";
  auto mesh = std::make_shared<CoarseMesh>(
      std::move(raw), PerSide<bool>{layout.has(Side::minus), layout.has(Side::plus)});
  mesh->size = size;
  mesh->total_volume = total_volume;
  mesh->has_groups = has_groups;
  mesh->original = shared_from_this();
  mesh->n_remeshings = count;
  mesh->record = numbers;
  return mesh;
}
} // namespace steadyfront
