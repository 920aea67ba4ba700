// A solver of the user's own for Laplace's equation, with faults to order. The field is 1 + a sin x
// on the hot boundary and zero on the interface. With one side, its flux there is given. With two,
// it is -1 on the cold boundary, and its flux is continuous.

#include <steadyfront/nitsche_terms.h>
#include <steadyfront/plugins.h>
#include <steadyfront/solve.h>

#include <deal.II/base/parameter_handler.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/trilinos_solver.h>
#include <deal.II/lac/trilinos_sparse_matrix.h>
#include <deal.II/lac/trilinos_sparsity_pattern.h>
#include <deal.II/numerics/vector_tools_boundary.h>

#include <deque>

namespace
{
using namespace dealii;
using steadyfront::Side;

struct Data
{
  std::string hot, cold, fault;
  double flux, ripple;
};

template <int dim>
class Laplace : public steadyfront::FixedSolver<dim>
{
public:
  Laplace(const steadyfront::Domain<dim> &domain, const Data &data)
      : domain(domain), data(data), element(data.fault == "degree" ? 2 : domain.degree())
  {
    if (data.fault == "constructor")
      throw std::runtime_error("no licence");
    add_side(Side::minus, data.hot,
             [&](const Point<dim> &p) { return 1 + data.ripple * std::sin(p[0]); });
    if (!data.cold.empty())
      add_side(Side::plus, data.cold, [](const Point<dim> &) { return -1.; });
    constraints.close();
    nitsche.emplace(domain, &parts[0].dofs, parts.size() > 1 ? &parts[1].dofs : nullptr,
                    [this](const Point<dim> &) { return conditions(); });

    IndexSet owned(n_dofs());
    for (const Part &part : parts)
      owned.add_indices(part.dofs.locally_owned_dofs(), part.first);
    TrilinosWrappers::SparsityPattern pattern(owned, domain.communicator());
    for (const Part &part : parts)
      for (const auto &cell : part.dofs.active_cell_iterators())
        if (cell->is_locally_owned())
          constraints.add_entries_local_to_global(indices_of(cell, part), pattern);
    nitsche->add_entries(constraints, pattern);
    pattern.compress();
    matrix.reinit(pattern);
    right_hand_side.reinit(owned, domain.communicator());
  }

  void solve() override
  {
    const bool is_last_rank = Utilities::MPI::this_mpi_process(domain.communicator()) + 1 ==
                              Utilities::MPI::n_mpi_processes(domain.communicator());
    AssertThrow(data.fault != "throw" && (data.fault != "one rank" || !is_last_rank),
                ExcMessage("The kettle\nis empty."));
    if (data.fault == "number")
      throw 7;
    if (data.fault == "far" && domain.faces().at(0).points[0][dim - 1] > 1.2)
      throw std::runtime_error("too far");
    matrix = 0;
    right_hand_side = 0;
    for (const Part &part : parts)
      assemble(part);
    nitsche->add_terms(constraints, matrix, right_hand_side);
    matrix.compress(VectorOperation::add);
    right_hand_side.compress(VectorOperation::add);
    TrilinosWrappers::MPI::Vector own(right_hand_side);
    SolverControl control;
    TrilinosWrappers::SolverDirect(control).solve(matrix, own, right_hand_side);
    constraints.distribute(own);
    TrilinosWrappers::MPI::Vector all(own.locally_owned_elements(), complete_index_set(n_dofs()),
                                      domain.communicator());
    all = own;
    solution.reinit(n_dofs());
    for (unsigned i = 0; i < solution.size(); ++i)
      solution[i] = all[i];
  }

  std::vector<double> velocity(const steadyfront::InterfaceFace<dim> &face) const override
  {
    std::vector<double> result = nitsche.value().velocity(face, solution);
    if (data.fault == "nan" && face.points[0][0] > 3)
      result.back() = NAN;
    if (data.fault == "count")
      result.pop_back();
    if (data.fault == "deaf")
      result.assign(result.size(), 1);
    return result;
  }

  std::size_t n_dofs() const override { return parts.back().first + parts.back().dofs.n_dofs(); }

  void add_fields(const Side side, DataOut<dim> &data_out) const override
  {
    const Part &part = parts.at(side == Side::minus ? 0 : 1);
    const double *first = solution.begin() + part.first;
    shown = Vector<double>(first, first + part.dofs.n_dofs());
    data_out.add_data_vector(part.dofs, shown, "u");
  }

private:
  struct Part
  {
    Side side = Side::minus;
    DoFHandler<dim> dofs;
    types::global_dof_index first = 0;
  };

  void add_side(const Side side, const std::string &wall,
                const std::function<double(const Point<dim> &)> &value)
  {
    const auto first = static_cast<types::global_dof_index>(parts.empty() ? 0 : n_dofs());
    Part &part = parts.emplace_back();
    part.side = side;
    part.first = first;
    part.dofs.reinit(domain.triangulation(side));
    part.dofs.distribute_dofs(element);
    AffineConstraints<double> own;
    if (data.fault != "periods")
      domain.make_periodicity_constraints(part.dofs, own);
    VectorTools::interpolate_boundary_values(domain.mapping(side), part.dofs,
                                             domain.boundary_id(wall),
                                             ScalarFunctionFromFunctionObject<dim>(value), own);
    own.shift(first);
    constraints.merge(own);
  }

  steadyfront::InterfaceConditions conditions() const
  {
    using Rows = Eigen::MatrixXd;
    if (parts.size() == 1 || data.fault == "sizes")
      return {Eigen::Vector2d(0, 1), Eigen::Vector2d(1, 0), Eigen::Vector2d(0, -data.flux),
              Eigen::Vector2d(0, 1), Eigen::VectorXd::Ones(1)};
    return {Rows{{0, 0}, {0, 0}, {1, -1}}, Rows{{1, 0}, {0, 1}, {0, 0}}, Eigen::Vector3d::Zero(),
            Eigen::Vector3d::UnitZ(), Eigen::Vector2d::Ones()};
  }

  std::vector<types::global_dof_index>
  indices_of(const typename DoFHandler<dim>::active_cell_iterator &cell, const Part &part) const
  {
    std::vector<types::global_dof_index> indices(element.n_dofs_per_cell());
    cell->get_dof_indices(indices);
    for (types::global_dof_index &index : indices)
      index += part.first;
    return indices;
  }

  void assemble(const Part &part)
  {
    FEValues<dim> values(domain.mapping(part.side), element, QGauss<dim>(element.degree + 1),
                         update_gradients | update_JxW_values);
    const Vector<double> no_source(element.n_dofs_per_cell());
    for (const auto &cell : part.dofs.active_cell_iterators()) {
      if (!cell->is_locally_owned())
        continue;
      values.reinit(cell);
      FullMatrix<double> local(element.n_dofs_per_cell());
      for (const unsigned i : values.dof_indices())
        for (const unsigned j : values.dof_indices())
          for (const unsigned q : values.quadrature_point_indices())
            local(i, j) += values.shape_grad(i, q) * values.shape_grad(j, q) * values.JxW(q);
      local *= cell->material_id() + 1;
      constraints.distribute_local_to_global(local, no_source, indices_of(cell, part), matrix,
                                             right_hand_side);
    }
  }

  const steadyfront::Domain<dim> &domain;
  const Data data;
  const FE_Q<dim> element;
  std::deque<Part> parts;
  std::optional<steadyfront::NitscheTerms<dim>> nitsche;
  AffineConstraints<double> constraints;
  TrilinosWrappers::SparseMatrix matrix;
  TrilinosWrappers::MPI::Vector right_hand_side;
  Vector<double> solution;
  mutable Vector<double> shown;
};

void declare(ParameterHandler &prm)
{
  prm.enter_subsection("Laplace");
  prm.declare_entry("Flux", "1", Patterns::Double(0), "Out of a single side.");
  prm.declare_entry("Group", "", Patterns::Anything(), "It conducts twice as well.");
  prm.declare_entry("Fault", "none", Patterns::Anything());
  prm.enter_subsection("Walls");
  prm.declare_entry("Hot", "bottom", Patterns::Anything(), "Where the field is near 1.");
  prm.declare_entry("Cold", "", Patterns::Anything());
  prm.declare_entry("Ripple", "0", Patterns::Double());
  prm.leave_subsection();
  prm.leave_subsection();
}
STEADYFRONT_REGISTER(Parameters, "laplace", declare);

steadyfront::Model laplace(const steadyfront::PluginInput &input)
{
  const auto prm = input.own_parameters("laplace");
  const std::vector<std::string> all = {"Laplace"}, walls = {"Laplace", "Walls"};
  const Data data{prm->get(walls, "Hot"), prm->get(walls, "Cold"), prm->get(all, "Fault"),
                  prm->get_double(all, "Flux"), prm->get_double(walls, "Ripple")};
  const std::vector<Side> sides =
      data.cold.empty() ? std::vector{Side::minus} : std::vector{Side::minus, Side::plus};
  steadyfront::Model model;
  model.set_solver<2>(
      sides, [data](const auto &domain) { return std::make_shared<Laplace<2>>(domain, data); });
  if (data.fault != "plane")
    model.set_solver<3>(
        sides, [data](const auto &domain) { return std::make_shared<Laplace<3>>(domain, data); });
  if (data.fault == "fields")
    model.add_field("T", Side::minus);
  if (const std::string group = prm->get(all, "Group"); !group.empty())
    model.in_group(group, Side::minus);
  return model;
}
STEADYFRONT_REGISTER(Model, "laplace", laplace);

std::shared_ptr<const steadyfront::Geometry> slab(const steadyfront::PluginInput &input,
                                                  const steadyfront::Model &)
{
  Triangulation<2> box;
  GridGenerator::subdivided_hyper_rectangle(box, {4, 2}, {0, 0}, {input.constant("width"), 0.8},
                                            true);
  return steadyfront::make_geometry<2>({&box, nullptr, {{2, "bottom"}}, 3});
}
STEADYFRONT_REGISTER(Geometry, "slab", slab);
} // namespace
