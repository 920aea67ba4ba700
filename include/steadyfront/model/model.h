#pragma once

#include <steadyfront/model/formula.h>
#include <steadyfront/side.h>

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace steadyfront
{
struct Equations;
template <int dim>
class Domain;
template <int dim>
class FixedSolver;

/// See <steadyfront/fixed_solver.h>.
template <int dim>
using SolverFactory = std::function<std::shared_ptr<FixedSolver<dim>>(const Domain<dim> &)>;

/// One unknown function, as Model::add_field() returns it.
struct Field
{
  /// The sides' fields are numbered in the order in which they were added.
  unsigned index = 0;
  Formula value;
  /// The normal derivative: from minus to plus on the interface, outward on a wall.
  Formula n;
  /// The derivatives by x, y and z.
  std::array<Formula, 3> gradient = {};
};

/// An incompressible flow, as Model::add_flow() returns it.
struct Flow
{
  std::vector<Field> velocity;
  Field pressure;
  /// The components of σ n.
  std::vector<Formula> traction;
};

/// A part of the interface with conditions of its own, as Model::add_part() returns it.
struct Part
{
  std::string name;
};

/// The fields, their equations div q_i = f_i, and the conditions on them. A flux q_i is given as it
/// is, as -Σ_j D_ij grad u_j, or by a flow.
///
/// A condition is a formula that must vanish. `origin`, such as "case.prm:14", starts any message
/// about the item. Mistakes throw InputError.
class Model
{
public:
  Model();

  Field add_field(const std::string &name, Side side, const std::string &origin = "");

  /// `names` are those of the velocity's components, then the pressure's. A component's source is
  /// the body force. In axisymmetry, a third component is the swirl.
  Flow add_flow(const std::vector<std::string> &names, Side side, const std::string &origin = "");

  /// The defaults are 1 and 0, which is Stokes flow.
  void set_viscosity(Side side, const Formula &viscosity, const std::string &origin = "");
  void set_density(Side side, const Formula &density, const std::string &origin = "");

  /// There must be one more of these than there are fields and velocity components.
  void add_interface_condition(const std::string &name, const Formula &residual,
                               const std::string &origin = "");

  /// `name` is that of a group of faces. They move, and lie between the two sides or between one
  /// and nothing. The conditions that name no part hold on what is left of the interface.
  Part add_part(const std::string &name, const std::string &origin = "");
  /// One more than the fields and velocity components beside the part.
  void add_interface_condition(const Part &part, const std::string &name, const Formula &residual,
                               const std::string &origin = "");
  /// These default to the model's tension and to Settings::velocity.
  void set_surface_tension(const Part &part, const Formula &tension,
                           const std::string &origin = "");
  void set_velocity(const Part &part, const std::string &velocity, const std::string &origin = "");

  /// A field that solves div q = f along the interface, or along the parts that it is added to. It
  /// takes a flux, a source and boundary conditions as others do, and no interface condition.
  Field add_interface_field(const std::string &name, const std::string &origin = "");
  Field add_interface_field(const Part &part, const std::string &name,
                            const std::string &origin = "");

  /// A condition on one field or on a flow. Without one, a field has no flux through the boundary.
  void add_boundary_condition(const std::string &boundary, const Formula &residual,
                              const std::string &origin = "");

  /// D_ij for i = `equation` and j = `other`: one entry, a diagonal, or a full tensor by rows.
  /// The default is the identity.
  void set_diffusivity(const Field &equation, const Field &other,
                       const std::vector<Formula> &entries, const std::string &origin = "");

  /// q, with a component for each direction, in place of diffusivities.
  void set_flux(const Field &field, const std::vector<Formula> &components,
                const std::string &origin = "");

  /// q·n, with the normal of Field::n.
  Formula flux(const Field &field) const;

  /// sqrt(2 E:E), with E the rate of strain of the flow that has this component.
  Formula shear_rate(const Field &component) const;

  /// A function of position and the fields' values, which Formula::tension() then stands for.
  void set_surface_tension(const Formula &tension, const std::string &origin = "");

  /// This component of the tension's force per area: -tension curvature n, plus the tension's
  /// gradient along the interface.
  Formula capillary(const Field &component) const;

  void set_source(const Field &field, const Formula &source, const std::string &origin = "");

  /// The c of c ∂u/∂t + div q = f, for stability(). The default is 0, or 1 on the interface. A
  /// flow's is its density.
  void set_capacity(const Field &field, const Formula &capacity, const std::string &origin = "");

  /// Where Newton's method starts in a nonlinear problem.
  void set_initial_value(const Field &field, const Formula &value, const std::string &origin = "");

  /// Holds the interface where it ends on this boundary.
  void pin(const std::string &boundary, const std::string &origin = "");

  /// In radians, through the minus side. It needs a condition with Formula::curvature().
  void set_contact_angle(const std::string &boundary, const Formula &angle,
                         const std::string &origin = "");

  /// A number that is found along with the interface. Each needs one constraint.
  Formula add_unknown(const std::string &name, double first_guess, const std::string &origin = "");

  /// A formula in unknowns and in the numbers below, which is reported with its error.
  void add_quantity(const std::string &name, const Formula &formula,
                    const std::string &origin = "");

  /// Such a formula that must vanish.
  void add_constraint(const Formula &residual, const std::string &origin = "");

  Formula volume(Side side);
  /// `where` is "minus", "plus", "interface", a part, a boundary or a mesh file's group of cells.
  Formula integral(const Formula &integrand, const std::string &where,
                   const std::string &origin = "");
  /// The value where the interface meets a boundary; in 3D, the mean.
  Formula at(const Formula &value, const std::string &boundary, const std::string &origin = "");

  /// At a point of the side whose fields the formula uses.
  Formula value(const Formula &formula, const std::array<double, 3> &point,
                const std::string &origin = "");
  /// Over what integral() takes, between the nodes too.
  Formula highest(const Formula &formula, const std::string &where, const std::string &origin = "");
  Formula lowest(const Formula &formula, const std::string &where, const std::string &origin = "");

  /// One in the cells of this physical group of a mesh file, and zero in the side's others.
  Formula in_group(const std::string &group, Side side, const std::string &origin = "");

  /// Leaves the fields on these sides to a solver of your own. Besides it, the model may have only
  /// pins and groups.
  template <int dim>
  void set_solver(const std::vector<Side> &sides, SolverFactory<dim> factory);

  /// For the library's own use.
  const Equations &equations() const { return *data; }

private:
  Equations &editable();

  std::shared_ptr<Equations> data;
};
} // namespace steadyfront
