#pragma once

#include "geometry/basis.h"

#include <string>

namespace steadyfront
{
/// For each order, what turns a cell's vertices into its nodes. It is made before Gmsh's process
/// starts, since that must not wait for a lock of another thread.
struct PieceNodes
{
  explicit PieceNodes(unsigned dim);

  unsigned dim;
  std::vector<Matrix> from_vertices;
};

/// One quadrilateral or hexahedron within an element.
struct Piece
{
  template <typename Archive>
  void pack(Archive &archive)
  {
    archive(vertices, weights);
  }

  /// For each of the cell's vertices, the element's corners whose centre it is.
  std::vector<std::vector<Index>> vertices;
  /// The element's shape functions at each of the cell's nodes in turn.
  std::vector<double> weights;
};

struct ElementType
{
  ElementType() = default;
  /// In Gmsh's process.
  explicit ElementType(int code);

  /// The same. A type that we cannot use gets no pieces.
  void cut(const PieceNodes &piece_nodes, unsigned piece_order);

  template <typename Archive>
  void pack(Archive &archive)
  {
    archive(code, order, n_nodes, n_corners, name, whole, at_corners);
  }

  int code = 0, order = 1, n_nodes = 0, n_corners = 0;
  std::string name;
  /// The element as one cell, if it is a box, and as one cell at each corner.
  std::vector<Piece> whole, at_corners;
};
} // namespace steadyfront
