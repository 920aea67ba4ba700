#include "geometry/remeshing/simplex_mesh.h"

#include <steadyfront/error.h>

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
class RecordReader
{
public:
  explicit RecordReader(const std::vector<double> &record) : record(record) {}

  double number()
  {
    if (next == record.size())
      refuse();
    return record[next++];
  }

  unsigned below(const std::size_t limit)
  {
    const double value = number();
    if (!(value >= 0 && value < static_cast<double>(limit)))
      refuse();
    return static_cast<unsigned>(value);
  }

  unsigned count() { return below(record.size()); }
  Vec3 point() { return Vec3{number(), number(), number()}; }

private:
  [[noreturn]] static void refuse()
  {
    throw InputError("the checkpoint's mesh does not fit this geometry. Start without it.");
  }

  const std::vector<double> &record;
  std::size_t next = 0;
};

/// The corners of a simplex whose centre is vertex `vertex` of the piece at its corner `corner`.
std::vector<unsigned> spanned_corners(const unsigned dim, const unsigned corner,
                                      const unsigned vertex)
{
  std::vector<unsigned> result = {corner};
  for (unsigned d = 0; d < dim; ++d)
    if (((vertex >> d) & 1U) != 0)
      result.push_back(d < corner ? d : d + 1);
  return result;
}

/// For each node (column) of the piece at a corner, its barycentric coordinates.
Matrix barycentric_nodes(const unsigned dim, const unsigned corner)
{
  const Basis &linear = Basis::get(dim, 1);
  Matrix vertices = Matrix::Zero(dim + 1, linear.size());
  for (unsigned v = 0; v < linear.size(); ++v) {
    const std::vector<unsigned> spanned = spanned_corners(dim, corner, v);
    vertices(spanned, v).setConstant(1. / static_cast<double>(spanned.size()));
  }
  return vertices * ShapeTable(linear, Basis::get(dim, 2).nodes).values.transpose();
}
} // namespace

SimplexMesh::SimplexMesh(const std::vector<double> &record, const MeshDescription &description)
{
  RecordReader in(record);
  vertices.resize(in.count());
  for (Vec3 &vertex : vertices)
    vertex = in.point();
  cells.resize(in.count());
  for (Cell &cell : cells) {
    cell = {static_cast<Side>(in.below(2)), in.number(),
            std::vector<unsigned>(description.dim + 1)};
    for (unsigned &corner : cell.corners)
      corner = in.below(vertices.size());
  }
  for (unsigned n = in.count(); n > 0; --n) {
    const std::pair<unsigned, unsigned> ends{in.below(vertices.size()), in.below(vertices.size())};
    middles[ends] = in.point();
  }
  for (unsigned n = in.count(); n > 0; --n) {
    std::set<unsigned> corners;
    for (unsigned k = 0; k < description.dim; ++k)
      corners.insert(in.below(vertices.size()));
    for (unsigned k = in.count(); k > 0; --k)
      groups[corners].insert(in.below(description.boundaries.size() + 1));
  }
}

std::vector<double> SimplexMesh::record() const
{
  std::vector<double> numbers;
  const auto add = [&](const auto &list) {
    numbers.insert(numbers.end(), list.begin(), list.end());
  };
  const auto count = [&](const auto &list) { numbers.push_back(static_cast<double>(list.size())); };
  count(vertices);
  for (const Vec3 &vertex : vertices)
    add(vertex);
  count(cells);
  for (const Cell &cell : cells) {
    add(std::array{static_cast<double>(cell.side), cell.material});
    add(cell.corners);
  }
  count(middles);
  for (const auto &[ends, middle] : middles) {
    add(std::array{ends.first, ends.second});
    add(middle);
  }
  count(groups);
  for (const auto &[corners, boundaries] : groups) {
    add(corners);
    count(boundaries);
    add(boundaries);
  }
  return numbers;
}

RawMesh SimplexMesh::split(const MeshDescription &description) const
{
  const unsigned dim = description.dim;
  RawMesh raw{description, 2, {}};
  raw.is_remeshed = true;
  raw.free_boundaries = {static_cast<unsigned>(raw.boundaries.size())};
  std::vector<Matrix> pieces;
  for (unsigned corner = 0; corner <= dim; ++corner)
    pieces.push_back(barycentric_nodes(dim, corner));
  std::map<std::set<unsigned>, unsigned> numbers;
  for (const Cell &cell : cells)
    for (unsigned corner = 0; corner <= dim; ++corner) {
      RawMesh::Cell &piece = raw.cells.emplace_back();
      piece.side = cell.side;
      piece.material = cell.material;
      const Matrix &weights = pieces[corner];
      const Vec3 &origin = vertices[cell.corners[0]];
      piece.nodes.setZero(3, weights.cols());
      for (unsigned a = 0; a <= dim; ++a) {
        piece.nodes += (vertices[cell.corners[a]] - origin) * weights.row(a);
        for (unsigned b = 0; b < a; ++b)
          if (const auto found = middles.find(std::minmax(cell.corners[a], cell.corners[b]));
              found != middles.end())
            piece.nodes +=
                4 * (found->second - (vertices[cell.corners[a]] + vertices[cell.corners[b]]) / 2) *
                weights.row(a).cwiseProduct(weights.row(b));
      }
      piece.nodes.colwise() += origin;
      for (unsigned v = 0; v < power(2, dim); ++v) {
        std::set<unsigned> spanned;
        for (const unsigned k : spanned_corners(dim, corner, v))
          spanned.insert(cell.corners[k]);
        piece.vertices[v] = numbers.try_emplace(spanned, numbers.size()).first->second;
        for (unsigned d = 0; d < dim; ++d)
          if (const auto found =
                  v + (1U << d) + 1 == power(2, dim) ? groups.find(spanned) : groups.end();
              found != groups.end())
            piece.groups[2 * d] = found->second;
      }
      piece.simplex_corner = piece.vertices[0];
      if (description.is_hollow()) {
        const auto edge = [&](const unsigned d) {
          return Vec3(vertices[cell.corners[d < corner ? d : d + 1]] -
                      vertices[cell.corners[corner]]);
        };
        piece.is_left_handed = edge(0).cross(edge(1)).dot(edge(2)) < 0;
      }
    }
  return raw;
}
} // namespace steadyfront
