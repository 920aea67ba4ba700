#pragma once

#include "geometry/basis.h"

#include <string>

namespace steadyfront
{
/// An array of a VTU file. A vector takes three rows.
struct ArrayName
{
  std::string name;
  bool is_vector = false;
};

/// Cells with values at their points, for deal.II's VTU writer.
class PatchList
{
public:
  /// The cells have the basis' dimension, in a space of `space_dim`.
  PatchList(const Basis &basis, unsigned space_dim, std::vector<ArrayName> names);

  /// Rows of values at a cell's nodes, at the points that VTK wants instead.
  Matrix resampled(const Matrix &at_nodes) const;

  void add(const Matrix &points, const Matrix &arrays)
  {
    cells.push_back({points, arrays.cast<float>()});
  }

  std::string vtu() const;
  std::string pvtu(const std::vector<std::string> &pieces) const;

  const Basis &basis;
  /// In the order of a cell's points.
  Points unit_points;
  /// Whether the coordinates need double precision, as those of a map do.
  bool has_long_coordinates = false;

private:
  template <int dim, int spacedim>
  std::string written(const std::vector<std::string> *pieces) const;
  std::string written(const std::vector<std::string> *pieces) const;
  std::string with_long_coordinates(std::string file) const;

  struct Cell
  {
    Points points;
    Eigen::MatrixXf arrays;
  };

  const unsigned space_dim;
  const std::vector<ArrayName> names;
  Matrix resampling;
  std::vector<Cell> cells;
};
} // namespace steadyfront
