#include "geometry/raw_mesh.h"

#include "base/text.h"
#include "geometry/facets.h"

#include <steadyfront/error.h>

#include <deal.II/grid/grid_tools.h>
#include <deal.II/grid/tria_description.h>

#include <Eigen/LU>
#include <numeric>

namespace steadyfront
{
namespace
{
/// Points are one below this share of their cell, which leaves room for files with few digits.
constexpr double same_point = 1e-3;

/// Gives the cell these vertices, which are its own in another order.
void reorder(const RawMesh &raw, RawMesh::Cell &cell, const std::array<unsigned, 8> &vertices)
{
  const Basis &basis = Basis::get(raw.dim, raw.order);
  const auto old_corner = [&](const unsigned v) {
    return unit_corner(std::find(cell.vertices.begin(), cell.vertices.end(), vertices[v]) -
                       cell.vertices.begin());
  };
  const Vec3 origin = old_corner(0);
  Eigen::Matrix3d axes = Eigen::Matrix3d::Zero();
  for (unsigned d = 0; d < raw.dim; ++d)
    axes.col(d) = old_corner(1U << d) - origin;
  const Points old_nodes = cell.nodes;
  const double n = raw.order + 1;
  for (Index i = 0; i < basis.size(); ++i) {
    const Index3 digits = basis.digits(i);
    cell.nodes.col(i) = old_nodes.col(
        std::lround((raw.order * origin + axes * Vec3(digits[0], digits[1], digits[2]))
                        .dot(Vec3(1, n, n * n))));
  }
  auto old_groups = std::move(cell.groups);
  for (unsigned face = 0; face < 2 * raw.dim; ++face) {
    Index d = 0;
    axes.col(face / 2).cwiseAbs().maxCoeff(&d);
    cell.groups[face] =
        std::move(old_groups[2 * d + std::lround(origin[d] + face % 2 * axes(d, face / 2))]);
  }
  cell.vertices = vertices;
}

void make_right_handed(RawMesh &raw)
{
  const GaussRule rule(raw.dim, 3); // As a solve at the default degree has it.
  const ShapeTable table(Basis::get(raw.dim, raw.order), rule.points);
  Values determinants(rule.weights.size());
  const Index n = determinants.size();
  Matrix slopes(raw.dim * n, table.values.cols());
  for (unsigned d = 0; d < raw.dim; ++d)
    slopes.middleRows(d * n, n) = table.slopes[d];
  Matrix tangents(slopes.rows(), 3);
  Values offsets;
  for (RawMesh::Cell &cell : raw.cells) {
    for (unsigned d = 0; d < raw.dim; ++d) {
      offsets = cell.nodes.row(d).array() - cell.nodes(d, 0);
      tangents.col(d).noalias() = slopes * offsets;
    }
    Eigen::Matrix3d map = Eigen::Matrix3d::Identity();
    for (Index q = 0; q < n; ++q) {
      for (unsigned a = 0; a < raw.dim; ++a)
        for (unsigned d = 0; d < raw.dim; ++d)
          map(d, a) = tangents(a * n + q, d);
      determinants[q] = map.determinant();
    }
    if (!cell.is_left_handed && !(determinants.minCoeff() > 0 || determinants.maxCoeff() < 0))
      throw InputError(raw.subject + " has a flat or twisted cell at " +
                       point_text(cell.nodes.col(0).data(), raw.dim) + ". Mesh the domain again" +
                       (raw.order > 1 ? ", more finely or with Mesh.HighOrderOptimize = 2." : "."));
    if (cell.is_left_handed.value_or(determinants[0] < 0)) {
      std::array<unsigned, 8> mirrored{};
      for (unsigned v = 0; v < power(2, raw.dim); ++v)
        mirrored[v] = cell.vertices[v ^ 1U];
      reorder(raw, cell, mirrored);
    }
  }
}

/// deal.II needs opposite edges of each cell to point the same way.
template <int dim>
void align_edges(RawMesh &raw)
{
  std::vector<dealii::CellData<dim>> cells(raw.cells.size());
  for (std::size_t c = 0; c < cells.size(); ++c)
    std::copy_n(raw.cells[c].vertices.begin(), power(2, dim), cells[c].vertices.begin());
  try {
    dealii::GridTools::consistently_order_cells(cells);
  } catch (const std::exception &) {
    throw InputError(raw.subject + " has cells whose edges cannot be oriented consistently. Mesh "
                                   "the domain with tetrahedra instead.");
  }
  for (std::size_t c = 0; c < cells.size(); ++c) {
    std::array<unsigned, 8> vertices{};
    std::copy(cells[c].vertices.begin(), cells[c].vertices.end(), vertices.begin());
    if (vertices != raw.cells[c].vertices)
      reorder(raw, raw.cells[c], vertices);
  }
}

template <typename Map>
void renumber(RawMesh &raw, const Map &new_number)
{
  for (RawMesh::Cell &cell : raw.cells) {
    for (unsigned v = 0; v < power(2, raw.dim); ++v)
      cell.vertices[v] = new_number(cell.side, cell.vertices[v]);
    if (cell.simplex_corner)
      cell.simplex_corner = new_number(cell.side, *cell.simplex_corner);
  }
}

/// Numbers the vertices in their order, first the minus side's and then the plus side's.
std::vector<Vec3> separate_sides(RawMesh &raw)
{
  const Basis &basis = Basis::get(raw.dim, raw.order);
  PerSide<std::vector<const double *>> positions;
  for (const RawMesh::Cell &cell : raw.cells)
    for (unsigned v = 0; v < power(2, raw.dim); ++v) {
      auto &known = positions[cell.side];
      known.resize(std::max<std::size_t>(known.size(), cell.vertices[v] + 1));
      known[cell.vertices[v]] = cell.nodes.col(basis.corner(v)).data();
    }
  std::vector<Vec3> vertices;
  PerSide<std::vector<unsigned>> numbers;
  for (const Side side : both_sides)
    for (const double *position : positions[side]) {
      numbers[side].push_back(vertices.size());
      if (position != nullptr)
        vertices.emplace_back(position);
    }
  renumber(raw, [&](const Side side, const unsigned vertex) { return numbers[side][vertex]; });
  return vertices;
}

std::vector<Vec3> fuse_faces(RawMesh &raw, const std::vector<Vec3> &vertices)
{
  std::vector<CellFace> open;
  std::vector<FacePlace> places;
  std::vector<Vec3> centres;
  for (const FaceUsers &users : faces_of(raw))
    if (users.size() == 1) {
      open.push_back(users[0]);
      centres.push_back(places.emplace_back(raw, users[0]).centre);
    }
  const NearestPoints tree(centres);
  Partition same(vertices.size());
  for (std::size_t a = 0; a < open.size(); ++a)
    tree.search(centres[a], places[a].tolerance, [&](const std::size_t b, double) {
      const RawMesh::Cell &first = raw.cells[open[a].cell], &second = raw.cells[open[b].cell];
      const bool is_slit = first.side == second.side && (raw.is_named(open[a].cell, open[a].face) ||
                                                         raw.is_named(open[b].cell, open[b].face));
      if (const auto match =
              a < b && !is_slit ? places[a].match(places[b], Vec3::Zero()) : std::nullopt)
        for (unsigned v = 0; v < power(2, raw.dim - 1); ++v) {
          const unsigned one = same.group(places[a].vertices[v]), other = same.group((*match)[v]);
          same.join(std::max(one, other), std::min(one, other));
        }
      return places[a].tolerance;
    });
  std::vector<Vec3> fused;
  std::vector<unsigned> numbers(vertices.size());
  for (unsigned v = 0; v < vertices.size(); ++v) {
    numbers[v] = same.group(v) == v ? fused.size() : numbers[same.group(v)];
    if (same.group(v) == v)
      fused.push_back(vertices[v]);
  }
  renumber(raw, [&](Side, const unsigned vertex) { return numbers[vertex]; });
  return fused;
}
} // namespace

std::vector<Vec3> tidy(RawMesh &raw)
{
  make_right_handed(raw);
  std::vector<Vec3> vertices = fuse_faces(raw, separate_sides(raw));
  raw.dim == 2 ? align_edges<2>(raw) : align_edges<3>(raw);
  return vertices;
}

std::vector<FaceUsers> faces_of(const RawMesh &raw)
{
  using Keyed = std::pair<std::array<unsigned, 4>, CellFace>;
  std::vector<std::vector<Index>> corners;
  for (unsigned face = 0; face < 2 * raw.dim; ++face)
    corners.push_back(Basis::get(raw.dim, 1).face_nodes(face));
  std::vector<Keyed> unsorted;
  unsorted.reserve(raw.cells.size() * corners.size());
  std::vector<std::size_t> ends(2);
  for (unsigned c = 0; c < raw.cells.size(); ++c)
    for (unsigned face = 0; face < 2 * raw.dim; ++face) {
      std::array<unsigned, 4> key{};
      for (std::size_t k = 0; k < key.size(); ++k)
        key[k] = raw.cells[c].vertices[corners[face][raw.dim == 2 ? k % 2 : k]];
      std::sort(key.begin(), key.end());
      unsorted.push_back({key, {c, face}});
      ends.resize(std::max<std::size_t>(ends.size(), key[0] + 2));
      ++ends[key[0] + 1];
    }

  // By the first vertex, and then the few at each vertex.
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<Keyed> keyed(unsorted.size());
  for (const Keyed &face : unsorted)
    keyed[ends[face.first[0]]++] = face;
  for (std::size_t v = 0; v < ends.size(); ++v)
    std::sort(keyed.data() + (v > 0 ? ends[v - 1] : 0), keyed.data() + ends[v],
              [](const Keyed &a, const Keyed &b) {
                return std::tie(a.first, a.second.cell) < std::tie(b.first, b.second.cell);
              });
  std::vector<FaceUsers> faces;
  faces.reserve(keyed.size());
  for (std::size_t k = 0; k < keyed.size(); ++k)
    (k > 0 && keyed[k].first == keyed[k - 1].first ? faces.back() : faces.emplace_back())
        .push_back(keyed[k].second);
  return faces;
}

FacePlace::FacePlace(const RawMesh &raw, const CellFace &which)
{
  const RawMesh::Cell &cell = raw.cells[which.cell];
  const Basis &basis = Basis::get(raw.dim, raw.order),
              &face_basis = Basis::get(raw.dim - 1, raw.order);
  nodes = cell.nodes(Eigen::all, basis.face_nodes(which.face));
  const std::vector<Index> on_face = Basis::get(raw.dim, 1).face_nodes(which.face);
  corners.resize(3, static_cast<Index>(on_face.size()));
  size = INFINITY;
  for (Index k = 0; k < corners.cols(); ++k) {
    vertices[k] = cell.vertices[on_face[k]];
    corners.col(k) = cell.nodes.col(basis.corner(on_face[k]));
    for (unsigned d = 0; d < raw.dim; ++d)
      size = std::min(
          size, (cell.nodes.col(basis.corner(on_face[k] ^ (1U << d))) - corners.col(k)).norm());
  }
  centre = corners.rowwise().mean();
  outward = Facets::normal(face_basis, nodes.colwise() - centre, Vec3::Constant(0.5));
  outward *= outward.dot(centre - cell.nodes.rowwise().mean()) > 0 ? 1 : -1;
  tolerance = same_point * size;
}

std::optional<std::array<unsigned, 4>> FacePlace::match(const FacePlace &other,
                                                        const Vec3 &shift) const
{
  std::array<unsigned, 4> result{};
  for (Index k = 0; k < corners.cols(); ++k) {
    Index nearest = 0;
    if ((other.corners.colwise() - (corners.col(k) + shift)).colwise().norm().minCoeff(&nearest) >
        tolerance)
      return std::nullopt;
    result[k] = other.vertices[nearest];
  }
  return result;
}
} // namespace steadyfront
