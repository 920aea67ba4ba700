// Gives darcy.h a water table: the head there is the height, and the velocity is what flows out.

#include "darcy.h"

#include <steadyfront/fixed_solver.h>
#include <steadyfront/plugins.h>

#include <deal.II/base/parameter_handler.h>

using namespace steadyfront;

struct Dam : FixedSolver<2>
{
  Dam(const Domain<2> &domain, const double reservoir, const double tailwater)
      : darcy(domain.triangulation(Side::minus), domain.mapping(Side::minus), domain.degree(),
              {{domain.boundary_id("left"), [=](auto) { return reservoir; }},
               {domain.boundary_id("right"), [=](auto p) { return std::max(tailwater, p[1]); }},
               {domain.boundary_id("interface"), [](auto p) { return p[1]; }}})
  {
  }
  void solve() override { darcy.solve(); }
  std::vector<double> velocity(const InterfaceFace<2> &face) const override
  {
    std::vector<double> outflow;
    for (const auto &flux :
         darcy.fluxes(face.minus.cell_of(darcy.dof_handler()), face.minus.quadrature))
      outflow.push_back(flux * face.normals[outflow.size()]);
    return outflow;
  }
  std::size_t n_dofs() const override { return darcy.dof_handler().n_dofs(); }
  void add_fields(Side, dealii::DataOut<2> &out) const override { darcy.add_fields(out); }

  Darcy darcy;
};

// The rest makes it a plugin, with two parameters of its own.

static void declare_levels(dealii::ParameterHandler &prm)
{
  prm.enter_subsection("Dam");
  prm.declare_entry("Reservoir", "24", dealii::Patterns::Double(0),
                    "The water's level on the left, where the first guess must start.");
  prm.declare_entry("Tailwater", "4", dealii::Patterns::Double(0), "That on the right.");
  prm.leave_subsection();
}
STEADYFRONT_REGISTER(Parameters, "levels", declare_levels);

static Model mixed_dam(const PluginInput &input)
{
  const auto prm = input.own_parameters("levels");
  const double reservoir = prm->get_double({"Dam"}, "Reservoir"),
               tailwater = prm->get_double({"Dam"}, "Tailwater");
  Model model;
  model.set_solver<2>({Side::minus}, [=](const Domain<2> &domain) {
    return std::make_shared<Dam>(domain, reservoir, tailwater);
  });
  model.pin("left");
  return model;
}
STEADYFRONT_REGISTER(Model, "mixed dam", mixed_dam);
