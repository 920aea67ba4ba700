#include "input/meshes/element_pieces.h"

#include <gmsh.h>

namespace steadyfront
{
namespace
{
/// Fills in the type, and returns the corners of its reference element.
Points look_up(ElementType &type)
{
  int dim = 0;
  std::vector<double> reference;
  gmsh::model::mesh::getElementProperties(type.code, type.name, dim, type.order, type.n_nodes,
                                          reference, type.n_corners);
  Points corners = Points::Zero(3, type.n_corners);
  for (int k = 0; k < type.n_corners * dim; ++k)
    corners(k % dim, k / dim) = reference.at(k);
  return corners;
}

/// The element's corners whose centre is vertex `vertex` of the cell at its corner `corner`.
std::vector<Index> spanned_corners(const Points &corners, const unsigned dim, const Index corner,
                                   const unsigned vertex)
{
  // A prism is a triangle along a line, and a box is lines alone.
  const Index n = corners.cols(), n_simplex = n == dim + 1 ? n : n == 6 ? 3 : 1;
  std::vector<Index> result;
  for (Index other = 0; other < n; ++other) {
    const Index from = corner % n_simplex, to = other % n_simplex;
    unsigned steps = from == to ? 0 : 1U << static_cast<unsigned>(to < from ? to : to - 1);
    for (auto d = static_cast<unsigned>(n_simplex - 1); d < dim; ++d)
      steps |= corners(d, other) != corners(d, corner) ? 1U << d : 0;
    if ((steps & ~vertex) == 0)
      result.push_back(other);
  }
  return result;
}
} // namespace

PieceNodes::PieceNodes(const unsigned dim) : dim(dim), from_vertices(max_degree + 1)
{
  for (unsigned order = 1; order <= max_degree; ++order)
    from_vertices[order] =
        ShapeTable(Basis::get(dim, 1), Basis::get(dim, order).nodes).values.transpose();
}

ElementType::ElementType(const int code) : code(code)
{
  look_up(*this);
}

void ElementType::cut(const PieceNodes &piece_nodes, const unsigned piece_order)
{
  const Points corners = look_up(*this);
  const unsigned dim = piece_nodes.dim, n_vertices = power(2, dim);
  const auto piece_with = [&](const auto &corners_of_vertex) {
    Piece piece;
    Points vertices(3, n_vertices);
    for (unsigned v = 0; v < n_vertices; ++v) {
      piece.vertices.push_back(corners_of_vertex(v));
      vertices.col(v) = corners(Eigen::all, piece.vertices.back()).rowwise().mean();
    }
    const Points nodes = vertices * piece_nodes.from_vertices[piece_order];
    int n_components = 0, n_orientations = 0;
    gmsh::model::mesh::getBasisFunctions(code, {nodes.data(), nodes.data() + nodes.size()},
                                         "Lagrange", n_components, piece.weights, n_orientations);
    return piece;
  };
  static constexpr std::array<Index, 8> gmsh_corner = {0, 1, 3, 2, 4, 5, 7, 6};
  if (corners.cols() == n_vertices)
    whole = {piece_with([](const unsigned v) { return std::vector<Index>{gmsh_corner[v]}; })};
  if (corners.cols() == n_vertices || corners.cols() == dim + 1 || corners.cols() == 6)
    for (Index corner = 0; corner < corners.cols(); ++corner)
      at_corners.push_back(
          piece_with([&](const unsigned v) { return spanned_corners(corners, dim, corner, v); }));
}
} // namespace steadyfront
