#pragma once

#include "geometry/geometry.h"

#include <deal.II/fe/mapping_q_cache.h>

namespace steadyfront
{
template <int dim>
dealii::Point<dim> to_point(const Vec3 &vector)
{
  dealii::Point<dim> point;
  for (unsigned d = 0; d < dim; ++d)
    point[d] = vector[d];
  return point;
}

/// A deal.II mapping for cells that are given by their nodes.
template <int dim>
class CellMapping : public dealii::MappingQCache<dim>
{
public:
  explicit CellMapping(unsigned degree);

  /// `nodes` are by active cell index, each in the order of the Basis. Those of a cell that is not
  /// needed may be empty.
  void set_cells(const dealii::Triangulation<dim> &triangulation, const std::vector<Points> &nodes);

private:
  /// From a cell's nodes to its support points, in deal.II's order.
  Matrix to_support_points;
};
} // namespace steadyfront
