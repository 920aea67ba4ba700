#pragma once

#include "base/dense.h"

#include <array>
#include <vector>

namespace steadyfront
{
using Points = Eigen::Matrix3Xd;
using Index3 = std::array<unsigned, 3>;

constexpr unsigned max_degree = 6;

constexpr unsigned power(const unsigned base, const unsigned exponent)
{
  return exponent == 0 ? 1 : base * power(base, exponent - 1);
}

/// The digits of `index` in a box with these counts, first direction fastest.
inline Index3 unravel(const std::size_t index, const Index3 &counts)
{
  return {static_cast<unsigned>(index % counts[0]),
          static_cast<unsigned>(index / counts[0] % counts[1]),
          static_cast<unsigned>(index / counts[0] / counts[1])};
}

/// Corner `corner` of the unit cube, in deal.II's order.
inline Vec3 unit_corner(const unsigned corner)
{
  return {1. * (corner & 1U), 1. * ((corner >> 1U) & 1U), 1. * ((corner >> 2U) & 1U)};
}

/// The shape functions of FE_Q(degree) on the unit cube of `dim` dimensions, in lexicographic
/// order.
class Basis
{
public:
  static const Basis &get(unsigned dim, unsigned degree);

  Index size() const { return nodes.cols(); }
  Index3 digits(const Index node) const
  {
    return unravel(node, {degree + 1, degree + 1, degree + 1});
  }

  /// The node at a corner.
  Index corner(const unsigned v) const
  {
    return Index{degree} *
           ((v & 1U) + (degree + 1) * (((v >> 1U) & 1U) + (degree + 1) * (v >> 2U)));
  }

  void evaluate(const Vec3 &point, Values &values) const;
  Values values(const Vec3 &point) const;

  /// One row for each shape function.
  Eigen::MatrixX3d gradients(const Vec3 &point) const;

  /// Of a curve or surface with these nodes: its two tangents, then its offset from the first node.
  Eigen::Matrix3d tangents_and_offset(const Points &facet, const Vec3 &point) const;

  /// The nodes on a face, lexicographic in the other directions.
  std::vector<Index> face_nodes(unsigned face) const;

  unsigned dim, degree;
  Points nodes;

private:
  using Line = std::array<double, max_degree + 1>;

  Basis(unsigned dim, unsigned degree);
  Line line_values(double x) const;
  Line line_slopes(double x) const;

  Line line_nodes{}, line_scales{};
};

/// Shape functions (columns) at a set of points (rows).
struct ShapeTable
{
  ShapeTable() = default;
  ShapeTable(const Basis &basis, const Points &points);

  Matrix values;
  std::array<Matrix, 3> slopes;
};

struct GaussRule
{
  GaussRule(unsigned dim, unsigned n_points_per_direction);

  Points points;
  Values weights;
};

/// The normal of a curve or surface with these tangents, as long as its area element.
Vec3 area_vector(const Vec3 &first, const Vec3 &second, unsigned dim);

/// The Jacobian of a cell's map. In 2D its last row and column are those of the identity.
Eigen::Matrix3d jacobian(const Points &cell, const ShapeTable &table, Index point, unsigned dim);
} // namespace steadyfront
