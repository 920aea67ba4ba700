#pragma once

#include "discretization/kernels/lanes.h"
#include "geometry/basis.h"

#include <string>
#include <vector>

namespace steadyfront
{
/// An array of a VTU file. A vector takes three rows.
struct ArrayName
{
  std::string name;
  bool is_vector = false;
};

/// Cells with values at their points, as a VTU file. Neighbours share the points at which they
/// agree.
class PatchList
{
public:
  /// Threads may fill different parts at once. The cells' keys are below `n_keys`.
  PatchList(const Basis &basis, std::vector<ArrayName> names, std::size_t n_keys,
            std::size_t n_parts = 1);

  /// Rows of values at a cell's nodes, at the points that VTK wants instead.
  Matrix resampled(const Eigen::Ref<const Matrix> &at_nodes) const;

  /// Points can be shared only if they have the same key.
  void add(std::size_t part, const unsigned *keys, const Matrix &points, const Matrix &arrays);

  std::string vtu() const;
  std::string pvtu(const std::vector<std::string> &pieces) const;

  const Basis &basis;
  /// In the order of a cell's points.
  Points unit_points;
  /// Whether the coordinates need double precision, as those of a map do.
  bool has_long_coordinates = false;

private:
  struct Part
  {
    /// The points, and then the named ones.
    std::vector<std::vector<float>> arrays;
    std::vector<double> long_coordinates;
    std::vector<int> connectivity;
    std::vector<int> point_of_key;
  };

  /// Each array's number of components, and the attributes of its tag.
  unsigned n_components(const std::size_t array) const
  {
    return array == 0 || names[array - 1].is_vector ? 3 : 1;
  }
  std::string attributes(std::size_t array) const;

  void append_array(std::string &text, std::size_t array) const;
  void append_cells(std::string &text) const;

  const std::vector<ArrayName> names;
  const std::size_t n_keys;
  Lanes resampling;
  /// The points of each of VTK's cells in a patch, one cell after another.
  std::vector<Index> order;
  std::size_t points_per_cell;
  std::vector<Part> parts;
};
} // namespace steadyfront
