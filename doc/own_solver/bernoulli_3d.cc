// Bernoulli's problem round a ball, on any number of ranks: u is harmonic and 1 on the ball, and on
// the free boundary u = 0 and |grad u| = 1/2. Usage: mpirun -np 2 bernoulli_3d [REFINEMENTS]

#include <steadyfront/nitsche_terms.h>
#include <steadyfront/solve.h>

#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/solver_cg.h>
#include <deal.II/lac/trilinos_precondition.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/numerics/vector_tools.h>

#include <cstdio>

using namespace dealii;
using steadyfront::Side;

// The rows are u = 0 and u_n = -1/2. The second gives the velocity.
static steadyfront::InterfaceConditions conditions(const Point<3> & /*point*/)
{
  return {Eigen::Vector2d(0, 1), Eigen::Vector2d(1, 0), Eigen::Vector2d(0, -0.5),
          Eigen::Vector2d(0, 1), Eigen::VectorXd::Ones(1)};
}

class Laplace : public steadyfront::FixedSolver<3>
{
public:
  explicit Laplace(const steadyfront::Domain<3> &domain)
      : domain(domain), element(domain.degree()), dofs(domain.triangulation(Side::minus)),
        nitsche(domain, &dofs, nullptr, conditions)
  {
    dofs.distribute_dofs(element);
    const IndexSet &owned = dofs.locally_owned_dofs();
    VectorTools::interpolate_boundary_values(dofs, domain.boundary_id("ball"),
                                             Functions::ConstantFunction<3>(1.), constraints);
    constraints.close();
    TrilinosWrappers::SparsityPattern pattern(owned, domain.communicator());
    DoFTools::make_sparsity_pattern(dofs, pattern, constraints, false);
    pattern.compress();
    matrix.reinit(pattern);
    right_hand_side.reinit(owned, domain.communicator());
    solution.reinit(owned, domain.communicator());
    with_ghosts.reinit(owned, DoFTools::extract_locally_relevant_dofs(dofs), domain.communicator());
  }

  void solve() override
  {
    assemble();
    multigrid.initialize(matrix);
    iterate();
  }

  // The old preconditioner still fits.
  void correct() override
  {
    assemble();
    iterate();
  }

  std::vector<double> velocity(const steadyfront::InterfaceFace<3> &face) const override
  {
    return nitsche.velocity(face, with_ghosts);
  }

  std::size_t n_dofs() const override { return dofs.n_dofs(); }

private:
  void assemble()
  {
    matrix = 0;
    right_hand_side = 0;
    FEValues<3> values(domain.mapping(Side::minus), element, QGauss<3>(element.degree + 1),
                       update_gradients | update_JxW_values);
    const Vector<double> no_source(element.n_dofs_per_cell());
    std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
    for (const auto &cell : dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      values.reinit(cell);
      FullMatrix<double> cell_matrix(element.n_dofs_per_cell());
      for (const unsigned i : values.dof_indices())
        for (const unsigned j : values.dof_indices())
          for (const unsigned q : values.quadrature_point_indices())
            cell_matrix(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(cell_matrix, no_source, indices, matrix,
                                             right_hand_side);
    }
    nitsche.add_terms(constraints, matrix, right_hand_side);
    matrix.compress(VectorOperation::add);
    right_hand_side.compress(VectorOperation::add);
  }

  void iterate()
  {
    SolverControl control(500, 1e-13 * right_hand_side.l2_norm());
    SolverCG<TrilinosWrappers::MPI::Vector>(control).solve(matrix, solution, right_hand_side,
                                                           multigrid);
    constraints.distribute(solution);
    with_ghosts = solution;
  }

  const steadyfront::Domain<3> &domain;
  const FE_Q<3> element;
  DoFHandler<3> dofs;
  const steadyfront::NitscheTerms<3> nitsche;
  AffineConstraints<double> constraints;
  TrilinosWrappers::SparseMatrix matrix;
  TrilinosWrappers::MPI::Vector right_hand_side, solution, with_ghosts;
  TrilinosWrappers::PreconditionAMG multigrid;
};

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  // The first guess is a sphere of radius 1.6. The answer has radius 2.
  Triangulation<3> shell;
  GridGenerator::hyper_shell(shell, {}, 1, 1.6, 6, true);
  shell.refine_global(1);
  steadyfront::Model model;
  model.set_solver<3>({Side::minus}, [](const steadyfront::Domain<3> &domain) {
    return std::make_shared<Laplace>(domain);
  });
  steadyfront::Settings settings;
  settings.refinements = argc > 1 ? std::stoi(argv[1]) : 1;
  const steadyfront::Solution<3> solution =
      steadyfront::solve<3>({&shell, nullptr, {{0, "ball"}}, 1}, model, settings);

  double error = 0;
  for (const auto &[x, y, z] : solution.points)
    error = std::max(error, std::abs(std::hypot(x, y, z) - 2));
  if (Utilities::MPI::this_mpi_process(MPI_COMM_WORLD) == 0)
    std::printf("%s%s\nunknowns  steps  solves     error  estimate\n%8zu %6zu %7u %9.1e %9.1e\n",
                solution.status.c_str(),
                solution.message.empty() ? "" : (": " + solution.message).c_str(),
                solution.unknowns, solution.history.size() - 1, solution.solves, error,
                solution.error_estimate.value_or(NAN));
  return solution.status == "converged" ? 0 : 1;
}
