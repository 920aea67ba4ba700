#pragma once

#include <deal.II/base/function.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_raviart_thomas.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/data_out.h>

/// Darcy's law u = -grad h with div u = 0, in mixed form, on a fixed domain and one rank.
class Darcy
{
public:
  using Head = std::function<double(const dealii::Point<2> &)>;

  /// No water passes a boundary without a head. The flux converges at this order plus one.
  Darcy(const dealii::Triangulation<2> &triangulation, const dealii::Mapping<2> &mapping,
        const unsigned order, std::map<dealii::types::boundary_id, Head> given_heads)
      : mapping(mapping), heads(std::move(given_heads)),
        element(dealii::FE_RaviartThomas<2>(order), 1, dealii::FE_DGQ<2>(order), 1),
        dofs(triangulation)
  {
    AssertThrow(dealii::Utilities::MPI::n_mpi_processes(triangulation.get_communicator()) == 1,
                dealii::ExcMessage("This solver is for one rank."));
    dofs.distribute_dofs(element);
    // Only the normal flux has unknowns on faces.
    std::vector<dealii::types::global_dof_index> indices(element.n_dofs_per_face());
    for (const auto &cell : dofs.active_cell_iterators())
      for (const auto &face : cell->face_iterators())
        if (face->at_boundary() && heads.count(face->boundary_id()) == 0) {
          face->get_dof_indices(indices);
          constraints.add_lines(std::set(indices.begin(), indices.end()));
        }
    constraints.close();
    dealii::DynamicSparsityPattern entries(dofs.n_dofs());
    dealii::DoFTools::make_sparsity_pattern(dofs, entries, constraints, false);
    pattern.copy_from(entries);
  }

  void solve()
  {
    using namespace dealii;
    SparseMatrix<double> matrix(pattern);
    solution.reinit(dofs.n_dofs());
    FEValues<2> values(mapping, element, QGauss<2>(element.degree + 1),
                       update_values | update_gradients | update_JxW_values);
    FEFaceValues<2> on_face(mapping, element, QGauss<1>(element.degree + 1),
                            update_values | update_normal_vectors | update_quadrature_points |
                                update_JxW_values);
    const unsigned n = element.n_dofs_per_cell();
    std::vector<types::global_dof_index> indices(n);
    for (const auto &cell : dofs.active_cell_iterators()) {
      FullMatrix<double> cell_matrix(n);
      Vector<double> cell_vector(n);
      values.reinit(cell);
      for (const unsigned q : values.quadrature_point_indices())
        add_point(values, q, cell_matrix);
      for (const auto &face : cell->face_iterators()) {
        const auto given = heads.find(face->boundary_id());
        if (given == heads.end())
          continue;
        on_face.reinit(cell, face);
        for (const unsigned q : on_face.quadrature_point_indices())
          for (const unsigned i : on_face.dof_indices())
            cell_vector[i] -= on_face[flux].value(i, q) * on_face.normal_vector(q) *
                              given->second(on_face.quadrature_point(q)) * on_face.JxW(q);
      }
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(cell_matrix, cell_vector, indices, matrix, solution);
    }
    SparseDirectUMFPACK().solve(matrix, solution);
    constraints.distribute(solution);
  }

  /// At points of the unit cell.
  std::vector<dealii::Tensor<1, 2>> fluxes(const dealii::DoFHandler<2>::active_cell_iterator &cell,
                                           const dealii::Quadrature<2> &points) const
  {
    dealii::FEValues<2> values(mapping, element, points, dealii::update_values);
    values.reinit(cell);
    std::vector<dealii::Tensor<1, 2>> result(points.size());
    values[flux].get_function_values(solution, result);
    return result;
  }

  void add_fields(dealii::DataOut<2> &data_out) const
  {
    using namespace dealii::DataComponentInterpretation;
    data_out.add_data_vector(
        dofs, solution, {"flux", "flux", "head"},
        {component_is_part_of_vector, component_is_part_of_vector, component_is_scalar});
  }

  const dealii::DoFHandler<2> &dof_handler() const { return dofs; }

private:
  void add_point(const dealii::FEValues<2> &values, const unsigned q,
                 dealii::FullMatrix<double> &matrix) const
  {
    std::vector<dealii::Tensor<1, 2>> u;
    std::vector<double> div_u, h;
    for (const unsigned i : values.dof_indices()) {
      u.push_back(values[flux].value(i, q));
      div_u.push_back(values[flux].divergence(i, q));
      h.push_back(values[head].value(i, q));
    }
    for (const unsigned i : values.dof_indices())
      for (const unsigned j : values.dof_indices())
        matrix(i, j) += (u[i] * u[j] - div_u[i] * h[j] - h[i] * div_u[j]) * values.JxW(q);
  }

  const dealii::FEValuesExtractors::Vector flux{0};
  const dealii::FEValuesExtractors::Scalar head{2};
  const dealii::Mapping<2> &mapping;
  const std::map<dealii::types::boundary_id, Head> heads;
  const dealii::FESystem<2> element;
  dealii::DoFHandler<2> dofs;
  dealii::AffineConstraints<double> constraints;
  dealii::SparsityPattern pattern;
  dealii::Vector<double> solution;
};
