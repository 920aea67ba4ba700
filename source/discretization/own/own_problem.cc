#include "discretization/own/own_problem.h"

#include "base/failure.h"
#include "base/parallel.h"
#include "base/text.h"
#include "base/timing.h"
#include "discretization/own/moving_domain.h"
#include "discretization/own/user_calls.h"

#include <sstream>

namespace steadyfront
{
namespace
{
template <int dim>
class OwnProblemIn : public OwnProblem
{
public:
  OwnProblemIn(const Problem &problem, const MeshMotion &motion, MPI_Comm comm)
      : problem(problem), motion(motion), comm(comm), calls(comm)
  {
  }

  void renew_solver() override
  {
    solver.reset();
    solved_at = fields_at = Points();
  }

  void set_up() override
  {
    follow_motion();
    if (!solver)
      solver = new_solver(problem);
  }

  Traces solve() override
  {
    update_fields(false);
    Traces traces;
    traces.surface = std::make_shared<Surface>(motion.mesh, motion.interface_points());
    traces.moments = moments_of(*solver);
    traces.residual = traces.surface->projected(traces.moments);
    traces.values = traces.normal_derivatives = Matrix(motion.mesh.n_nodes(), 0);
    traces.volumes = domain->volumes;
    traces.volumes = {volume_of(problem, traces, Side::minus),
                      volume_of(problem, traces, Side::plus)};
    return traces;
  }

  void linearize() override
  {
    if (!is_here(solved_at))
      update_fields(false);
  }

  Values nearby_moments() override
  {
    update_fields(true);
    return moments_of(*solver);
  }

  Values moments_for(const Problem &other) override
  {
    follow_motion();
    const std::shared_ptr<FixedSolver<dim>> changed = new_solver(other);
    run(*changed, false);
    return moments_of(*changed);
  }

  Picture picture(const Side side, const std::vector<std::string> &pieces) override
  {
    const bool has_fields = current_solver() != nullptr;

    Picture result;
    calls.run([&] {
      dealii::DataOut<dim> data_out;
      data_out.attach_triangulation(domain->triangulation(side));
      if (has_fields)
        solver->add_fields(side, data_out);
      dealii::DataOutBase::VtkFlags flags;
      flags.print_date_and_time = false;
      flags.write_higher_order_cells = true;
      data_out.set_flags(flags);
      data_out.build_patches(domain->mapping(side), domain->degree(),
                             dealii::DataOut<dim>::curved_inner_cells);
      std::ostringstream vtu, pvtu;
      data_out.write_vtu(vtu);
      if (rank_of(comm) == 0 && !pieces.empty())
        data_out.write_pvtu_record(pvtu, pieces);
      result = {vtu.str(), pvtu.str()};
    });
    return result;
  }

  /// Differences and undone steps leave the solver elsewhere.
  std::shared_ptr<const FixedSolver<dim>> current_solver()
  {
    try {
      if (is_here(fields_at))
        follow_motion();
      else
        update_fields(is_here(solved_at));
    } catch (const Failure &) {
      return nullptr;
    }
    return solver;
  }

private:
  bool is_here(const Points &place) const
  {
    return place.size() > 0 && place == motion.interface_points();
  }

  void follow_motion()
  {
    if (domain)
      domain->follow(motion);
    else
      domain = std::make_shared<MovingDomain<dim>>(problem.geometry, motion, comm);
  }

  std::shared_ptr<FixedSolver<dim>> new_solver(const Problem &which)
  {
    // The factory may hold what its solvers refer to.
    struct Holder
    {
      std::shared_ptr<const Domain<dim>> domain;
      SolverFactory<dim> factory;
      std::shared_ptr<FixedSolver<dim>> solver;
    };
    const auto holder = std::make_shared<Holder>(Holder{
        domain, std::get<SolverFactory<dim>>(which.given.own_solver.value().factories), nullptr});
    calls.run([&] {
      holder->solver = holder->factory(*domain);
      if (!holder->solver)
        throw InputError("the model's factory has returned no solver. Let it make one.");
    });
    return {holder, holder->solver.get()};
  }

  void run(FixedSolver<dim> &which, const bool is_correction)
  {
    const PhaseTimer timer(Phase::linear_solve);
    ++n_solves;
    calls.run([&] {
      is_correction ? which.correct() : which.solve();
      n_dofs = which.n_dofs();
      if (domain->has_ignored_periods())
        throw InputError("the geometry is periodic, but the model's solver ignores that. Call "
                         "Domain::make_periodicity_constraints() for each side, or use walls.");
    });
  }

  void update_fields(const bool is_correction)
  {
    const Points linearized_at = is_correction ? solved_at : motion.interface_points();
    solved_at = fields_at = Points();
    set_up();
    run(*solver, is_correction);
    solved_at = linearized_at;
    fields_at = motion.interface_points();
  }

  Values moments_of(const FixedSolver<dim> &which) const
  {
    const PhaseTimer timer(Phase::velocity);
    const InterfaceMesh &mesh = motion.mesh;
    const Matrix shapes = ShapeTable(mesh.basis, domain->rule.points).values;
    Values moments = Values::Zero(mesh.n_nodes());
    calls.run([&] {
      for (std::size_t k = 0; k < domain->faces().size(); ++k) {
        const InterfaceFace<dim> &face = domain->faces()[k];
        const std::vector<double> velocity = which.velocity(face);
        if (velocity.size() != face.points.size())
          throw InputError("the model's solver gives " + std::to_string(velocity.size()) +
                           " velocities for a face with " + std::to_string(face.points.size()) +
                           " points. Give one for each point.");
        for (Index q = 0; q < shapes.rows(); ++q) {
          if (!std::isfinite(velocity[q]))
            throw Error("its velocity at " + point_text(&face.points[q][0], dim) +
                        " is not finite.");
          moments(mesh.face_nodes.col(domain->face_numbers[k])) +=
              face.JxW[q] * velocity[q] * shapes.row(q).transpose();
        }
      }
    });
    reduce_in_place(moments.data(), moments.size(), MPI_SUM, comm);
    return moments;
  }

  const Problem &problem;
  const MeshMotion &motion;
  const MPI_Comm comm;
  const UserCalls calls;
  std::shared_ptr<MovingDomain<dim>> domain;
  std::shared_ptr<FixedSolver<dim>> solver;
  /// The interface at the solver's last solve(), and at its last call of either kind. Both are
  /// empty if that has failed.
  Points solved_at, fields_at;
};
} // namespace

std::unique_ptr<OwnProblem> make_own_problem(const Problem &problem, const MeshMotion &motion,
                                             MPI_Comm comm)
{
  if (problem.layout().dim == 2)
    return std::make_unique<OwnProblemIn<2>>(problem, motion, comm);
  return std::make_unique<OwnProblemIn<3>>(problem, motion, comm);
}

template <int dim>
std::shared_ptr<const FixedSolver<dim>> solver_of(OwnProblem &own)
{
  return dynamic_cast<OwnProblemIn<dim> &>(own).current_solver();
}

template std::shared_ptr<const FixedSolver<2>> solver_of(OwnProblem &);
template std::shared_ptr<const FixedSolver<3>> solver_of(OwnProblem &);
} // namespace steadyfront
