#include "geometry/cell_mapping.h"

#include <deal.II/fe/fe_tools.h>

namespace steadyfront
{
// Degree 1 would let FEValues reuse data between cells that are alike only before deformation.
template <int dim>
CellMapping<dim>::CellMapping(const unsigned degree)
    : dealii::MappingQCache<dim>(std::max(degree, 2U))
{
  const Points places =
      Basis::get(dim, this->get_degree())
          .nodes(Eigen::all,
                 dealii::FETools::hierarchic_to_lexicographic_numbering<dim>(this->get_degree()));
  to_support_points = ShapeTable(Basis::get(dim, degree), places).values.transpose();
}

template <int dim>
void CellMapping<dim>::set_cells(const dealii::Triangulation<dim> &triangulation,
                                 const std::vector<Points> &nodes)
{
  this->initialize(
      triangulation, [&](const typename dealii::Triangulation<dim>::cell_iterator &cell) {
        std::vector<dealii::Point<dim>> points(to_support_points.cols());
        if (!cell->is_active() || nodes[cell->active_cell_index()].size() == 0)
          return points;
        for (Index k = 0; k < to_support_points.cols(); ++k)
          points[k] = to_point<dim>(nodes[cell->active_cell_index()] * to_support_points.col(k));
        return points;
      });
}

template class CellMapping<2>;
template class CellMapping<3>;
} // namespace steadyfront
