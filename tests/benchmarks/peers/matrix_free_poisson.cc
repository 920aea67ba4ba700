// One Poisson solve with deal.II's own matrix-free multigrid, at degree 4 on a Cartesian box.
// Usage: matrix_free_poisson X Y Z REFINEMENTS, with the counts of coarse cells.

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/precondition.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/matrix_free/operators.h>
#include <deal.II/multigrid/mg_coarse.h>
#include <deal.II/multigrid/mg_matrix.h>
#include <deal.II/multigrid/mg_smoother.h>
#include <deal.II/multigrid/mg_transfer_matrix_free.h>
#include <deal.II/multigrid/multigrid.h>

#include <iostream>

namespace
{
using namespace dealii;
constexpr int degree = 4;

template <typename Number>
using Field = LinearAlgebra::distributed::Vector<Number>;
template <typename Number>
using Laplacian = MatrixFreeOperators::LaplaceOperator<3, degree, degree + 1, 1, Field<Number>>;
using Chebyshev = PreconditionChebyshev<Laplacian<float>, Field<float>>;

template <typename Number>
std::shared_ptr<MatrixFree<3, Number>>
cell_data(const DoFHandler<3> &dofs, const AffineConstraints<double> &walls, const unsigned level)
{
  typename MatrixFree<3, Number>::AdditionalData options;
  options.tasks_parallel_scheme = decltype(options)::none;
  options.mg_level = level;
  auto data = std::make_shared<MatrixFree<3, Number>>();
  data->reinit(MappingQ<3>(1), dofs, walls, QGauss<1>(degree + 1), options);
  return data;
}

void solve(const std::vector<unsigned> &cells, const unsigned top)
{
  Triangulation<3> box(Triangulation<3>::limit_level_difference_at_vertices);
  GridGenerator::subdivided_hyper_rectangle(box, cells, {}, Point<3>(cells[0], cells[1], cells[2]));
  box.refine_global(top);
  DoFHandler<3> dofs(box);
  dofs.distribute_dofs(FE_Q<3>(degree));
  dofs.distribute_mg_dofs();

  AffineConstraints<double> walls;
  DoFTools::make_zero_boundary_constraints(dofs, walls);
  walls.close();
  Laplacian<double> laplacian;
  laplacian.initialize(cell_data<double>(dofs, walls, numbers::invalid_unsigned_int));

  MGConstrainedDoFs level_walls;
  level_walls.initialize(dofs);
  level_walls.make_zero_boundary_constraints(dofs, {0});
  MGLevelObject<Laplacian<float>> levels(0, top);
  MGLevelObject<Chebyshev::AdditionalData> smoothing(0, top);
  for (unsigned level = 0; level <= top; ++level) {
    AffineConstraints<double> own;
    own.add_lines(level_walls.get_boundary_indices(level));
    own.close();
    levels[level].initialize(cell_data<float>(dofs, own, level), level_walls, level);
    levels[level].compute_diagonal();
    smoothing[level].preconditioner = levels[level].get_matrix_diagonal_inverse();
    smoothing[level].degree = level > 0 ? 3 : numbers::invalid_unsigned_int;
    smoothing[level].smoothing_range = level > 0 ? 15 : 1e-2;
    smoothing[level].eig_cg_n_iterations = level > 0 ? 8 : 100;
  }
  mg::SmootherRelaxation<Chebyshev, Field<float>> smoother;
  smoother.initialize(levels, smoothing);
  const MGCoarseGridApplySmoother<Field<float>> coarsest(smoother);
  MGTransferMatrixFree<3, float> transfer(level_walls);
  transfer.build(dofs);
  const mg::Matrix<Field<float>> matrices(levels);
  Multigrid<Field<float>> cycle(matrices, coarsest, transfer, smoother, smoother);

  Field<double> load, solution;
  laplacian.initialize_dof_vector(load);
  solution.reinit(load);
  load = 1;
  walls.set_zero(load);
  ReductionControl control(100, 0, 1e-10);
  SolverCG<Field<double>>(control).solve(
      laplacian, solution, load,
      PreconditionMG<3, Field<float>, decltype(transfer)>(dofs, cycle, transfer));
  std::cout << "unknowns=" << dofs.n_dofs() << " steps=" << control.last_step()
            << " error=" << control.last_value() / control.initial_value() << '\n';
}
} // namespace

int main(int argc, char **argv)
{
  try {
    const std::vector<std::string> words(argv + 1, argv + argc);
    const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);
    const auto number = [&](const std::size_t k) {
      return static_cast<unsigned>(std::stoul(words.at(k)));
    };
    solve({number(0), number(1), number(2)}, number(3));
    return 0;
  } catch (const std::exception &error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
