// The example of Chen and Wetton's section 5, with a solver of our own. ../own_solver.md has the
// problem and the results. Usage: two_plus_two [REFINEMENTS]

#include <steadyfront/nitsche_terms.h>
#include <steadyfront/solve.h>

#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_system.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>

#include <cstdio>

using namespace dealii;
using steadyfront::Side;

// Five conditions on the fields (Tm, s) below the interface and (Tp, P) above it. The vector v
// leaves the first condition out, so its residual s is the velocity.
static steadyfront::InterfaceConditions conditions(const Point<2> & /*point*/)
{
  using Rows = Eigen::MatrixXd;
  const Rows neumann{{0, 0, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 0}, {-1, 1, 1, 0}, {-1, -1, 0, 1}};
  const Rows dirichlet{{0, 1, 0, 0}, {-1, 0, 1, 0}, {-1, 0, 0, 1}, {0, 0, 0, 0}, {0, 0, 0, 0}};
  return {neumann, dirichlet, Eigen::VectorXd::Zero(5), Eigen::VectorXd::Unit(5, 0),
          Eigen::VectorXd::Ones(4)};
}

// An ordinary deal.II solver, except that the domain lends it the triangulations and mappings.
// One matrix holds the minus side's unknowns, then the plus side's.
class PorousMedium : public steadyfront::FixedSolver<2>
{
public:
  // The cells will move, but stay the same cells. So all that rests on their numbers is made once.
  explicit PorousMedium(const steadyfront::Domain<2> &domain)
      : domain(domain), element(FE_Q<2>(domain.degree()), 2),
        below(domain.triangulation(Side::minus)), above(domain.triangulation(Side::plus)),
        nitsche(domain, &below, &above, conditions)
  {
    AssertThrow(Utilities::MPI::n_mpi_processes(domain.communicator()) == 1,
                ExcMessage("This solver is for one rank."));
    below.distribute_dofs(element);
    above.distribute_dofs(element);
    constraints.close();

    DynamicSparsityPattern pattern(below.n_dofs() + above.n_dofs());
    for (const DoFHandler<2> *side : {&below, &above})
      for (const auto &cell : side->active_cell_iterators())
        constraints.add_entries_local_to_global(dof_indices(cell), pattern);
    nitsche.add_entries(constraints, pattern);
    matrix.reinit(pattern);
    solution.reinit(complete_index_set(pattern.n_rows()), domain.communicator());
    right_hand_side.reinit(solution);
  }

  void solve() override
  {
    assemble();
    jacobian.copy_from(matrix);
    factors.initialize(jacobian);
    factors.solve(solution, right_hand_side);
  }

  // This is optional. After a tiny move, the old factors turn the new residual into the change.
  void correct() override
  {
    assemble();
    TrilinosWrappers::MPI::Vector residual(solution), change(solution);
    matrix.residual(residual, solution, right_hand_side);
    factors.solve(change, residual);
    solution += change;
  }

  // It comes from Nitsche's traces, which are an order better than the cells' own gradients.
  std::vector<double> velocity(const steadyfront::InterfaceFace<2> &face) const override
  {
    return nitsche.velocity(face, solution);
  }

  std::size_t n_dofs() const override { return solution.size(); }

private:
  std::vector<types::global_dof_index>
  dof_indices(const DoFHandler<2>::active_cell_iterator &cell) const
  {
    std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
    cell->get_dof_indices(indices);
    if (&cell->get_dof_handler() == &above)
      for (types::global_dof_index &index : indices)
        index += below.n_dofs();
    return indices;
  }

  void assemble()
  {
    matrix = 0;
    right_hand_side = 0;
    assemble_side(below, domain.mapping(Side::minus));
    assemble_side(above, domain.mapping(Side::plus));
    nitsche.add_terms(constraints, matrix, right_hand_side);
    matrix.compress(VectorOperation::add);
    right_hand_side.compress(VectorOperation::add);
  }

  // Each component solves Laplace's equation.
  void assemble_side(const DoFHandler<2> &side, const Mapping<2> &mapping)
  {
    FEValues<2> values(mapping, element, QGauss<2>(element.degree + 1),
                       update_gradients | update_JxW_values);
    FEFaceValues<2> on_face(mapping, element, QGauss<1>(element.degree + 1),
                            update_values | update_gradients | update_quadrature_points |
                                update_normal_vectors | update_inverse_jacobians |
                                update_JxW_values);
    const auto top = domain.boundary_id("top"), bottom = domain.boundary_id("bottom");
    for (const auto &cell : side.active_cell_iterators()) {
      FullMatrix<double> cell_matrix(element.n_dofs_per_cell());
      Vector<double> cell_vector(element.n_dofs_per_cell());
      values.reinit(cell);
      for (const unsigned i : values.dof_indices())
        for (const unsigned j : values.dof_indices())
          if (component(i) == component(j))
            for (const unsigned q : values.quadrature_point_indices())
              cell_matrix(i, j) +=
                  values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
      for (const unsigned f : cell->face_indices())
        if (const auto id = cell->face(f)->boundary_id(); id == top || id == bottom) {
          on_face.reinit(cell, f);
          add_wall(on_face, f / 2, id == top, cell_matrix, cell_vector);
        }
      constraints.distribute_local_to_global(cell_matrix, cell_vector, dof_indices(cell), matrix,
                                             right_hand_side);
    }
  }

  // The top has given fluxes, and the bottom given values. Any way to impose them would do. This
  // one is the library's own, so that both solvers have the same equations.
  void add_wall(const FEFaceValues<2> &on_face, const unsigned across, const bool is_top,
                FullMatrix<double> &cell_matrix, Vector<double> &cell_vector) const
  {
    const unsigned p = element.degree;
    for (const unsigned q : on_face.quadrature_point_indices()) {
      const double tau = 2 * p * (p + 1) * on_face.inverse_jacobian(q)[across].norm();
      const double heat = 2 + std::sin(on_face.quadrature_point(q)[0]) / 2;
      const std::array<double, 2> data = is_top ? std::array{heat, 0.} : std::array{10., 1.};
      const auto value = [&](const unsigned i) { return on_face.shape_value(i, q); };
      const auto slope = [&](const unsigned i) {
        return on_face.shape_grad(i, q) * on_face.normal_vector(q);
      };
      for (const unsigned i : on_face.dof_indices()) {
        const double weight = (tau * value(i) - slope(i)) / (is_top ? tau : 1);
        cell_vector[i] += weight * data[component(i)] * on_face.JxW(q);
        for (const unsigned j : on_face.dof_indices())
          if (component(i) == component(j))
            cell_matrix(i, j) +=
                (weight * (is_top ? slope(j) : value(j)) - value(i) * slope(j)) * on_face.JxW(q);
      }
    }
  }

  unsigned component(const unsigned i) const { return element.system_to_component_index(i).first; }

  const steadyfront::Domain<2> &domain;
  const FESystem<2> element;
  DoFHandler<2> below, above;
  const steadyfront::NitscheTerms<2> nitsche;
  AffineConstraints<double> constraints;
  TrilinosWrappers::SparseMatrix matrix, jacobian;
  TrilinosWrappers::MPI::Vector solution, right_hand_side;
  SolverControl control;
  TrilinosWrappers::SolverDirect factors{control};
};

// The same problem in formulas, to compare with.
static steadyfront::Model model_of_formulas()
{
  using steadyfront::Formula;
  steadyfront::Model model;
  const auto Tm = model.add_field("Tm", Side::minus), s = model.add_field("s", Side::minus),
             Tp = model.add_field("Tp", Side::plus), P = model.add_field("P", Side::plus);
  model.add_interface_condition("saturation", s.value);
  model.add_interface_condition("temperature", Tp.value - Tm.value);
  model.add_interface_condition("pressure", P.value - Tm.value);
  model.add_interface_condition("heat", Tp.n - Tm.n + s.n);
  model.add_interface_condition("mass", P.n - Tm.n - s.n);
  model.add_boundary_condition("bottom", Tm.value - 10);
  model.add_boundary_condition("bottom", s.value - 1);
  model.add_boundary_condition(
      "top",
      Tp.n - 2 - Formula::call([](double x) { return std::sin(x); }, Formula::coordinate(0)) / 2);
  return model;
}

// How far a point lies above the exact interface.
static double height_above(const std::array<double, 3> &point)
{
  double y = 1;
  for (int iteration = 0; iteration < 50; ++iteration)
    y = 1 - std::sin(point[0]) * std::sinh(y) / (4 * std::cosh(2));
  return point[1] - y;
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  // Half a period, between two lines of symmetry. The meshes meet at the first guess, y = 0.8.
  Triangulation<2> below, above;
  GridGenerator::subdivided_hyper_rectangle(below, {6, 2}, {M_PI / 2, 0}, {3 * M_PI / 2, 0.8},
                                            true);
  GridGenerator::subdivided_hyper_rectangle(above, {6, 2}, {M_PI / 2, 0.8}, {3 * M_PI / 2, 2},
                                            true);
  const steadyfront::Triangulations<2> meshes{&below, &above, {{2, "bottom"}, {3, "top"}}};

  // The library makes a solver for each mesh that it needs.
  steadyfront::Model model;
  model.set_solver<2>({Side::minus, Side::plus}, [](const steadyfront::Domain<2> &domain) {
    return std::make_shared<PorousMedium>(domain);
  });

  std::puts("degree  steps  solves     error  estimate  from formulas");
  steadyfront::Settings settings;
  settings.refinements = argc > 1 ? std::stoi(argv[1]) : 1;
  for (settings.degree = 1; settings.degree <= 3; ++settings.degree) {
    const steadyfront::Solution<2> own = steadyfront::solve(meshes, model, settings);
    if (own.status != "converged") {
      std::fprintf(stderr, "%s\n", own.message.c_str());
      return 1;
    }
    const steadyfront::Solution<2> built_in =
        steadyfront::solve(meshes, model_of_formulas(), settings);
    double error = 0, difference = 0;
    for (std::size_t k = 0; k < own.points.size(); ++k) {
      const double height = height_above(own.points[k]);
      error = std::max(error, std::abs(height));
      difference = std::max(difference, std::abs(height - height_above(built_in.points.at(k))));
    }
    std::printf("%6u %6u %7u %9.1e %9.1e %14.1e\n", settings.degree, own.history.back().number,
                own.solves, error, own.error_estimate.value_or(NAN), difference);
  }
}
