#pragma once

#include "base/sides.h"
#include "model/formula_tree.h"

#include <steadyfront/model/model.h>

#include <algorithm>
#include <map>
#include <tuple>

namespace steadyfront
{
/// A formula, and the start of any message about it: `case.prm:14: condition "heat"`.
struct Term
{
  Formula formula;
  std::string subject;
};

enum class Role { scalar, velocity, pressure };

struct FieldEquation
{
  std::string name;
  Side side = Side::minus;
  Term source;
  std::optional<Term> initial_value;
  Role role = Role::scalar;
  /// q, if the model gives it as it is, and the start of any message about it.
  std::vector<Formula> typed_flux = {};
  std::string flux_subject = {};
  std::optional<Term> capacity = std::nullopt;

  // Once the equations are written out:
  std::array<Formula, 3> flux = {};
  /// The same with coefficients that see the cell's own gradients, not the traces'. The flux is
  /// then linear in Nitsche's δ, even where a viscosity has a cusp.
  std::array<Formula, 3> face_flux = {};
  /// Of a flow's component: the share of its body force that no field changes.
  Formula force = 0.;
  /// Whether q·n needs no derivative along the face.
  bool is_isotropic = true;
  /// The constant k, if q = -k grad u.
  std::optional<double> laplacian_factor = std::nullopt;
};

/// It solves div q = f along the interface.
struct InterfaceField : FieldEquation
{
  /// Those on which it lives. Empty for all.
  std::vector<std::string> parts = {};

  bool lives_on(const std::string &part) const
  {
    return parts.empty() || std::count(parts.begin(), parts.end(), part) > 0;
  }
};

/// See Model::add_part().
struct InterfacePart
{
  std::string name, origin;
  std::optional<Term> surface_tension = std::nullopt;
  /// As Settings::velocity unless it is empty, and the start of any message about it.
  std::string velocity = {}, velocity_subject = {};
};

/// Its fields are consecutive: the components, with any swirl last, then the pressure.
struct FlowEquation
{
  unsigned first = 0, n_components = 0;
  Term viscosity, density;
  std::string origin;

  unsigned pressure() const { return first + n_components; }
  bool has_traction_in(const Formula &formula) const;
};

struct InterfaceCondition : Term
{
  std::string name;
  std::string origin;
  /// Empty for what the parts leave of the interface.
  std::string part = {};
};

struct WallCondition : Term
{
  std::string boundary;
  /// For a condition on a flow, its first component.
  unsigned field = 0;

  /// Whether it is written out in values alone.
  bool gives_values() const
  {
    return !depends_on(formula, slot::normal_derivative(field)) && !depends_on_gradients(formula);
  }
};

/// Its formula is the contact angle, unless it is pinned.
struct ContactCondition : Term
{
  std::string boundary;
  bool is_pinned = false;
};

struct UnknownConstant
{
  std::string name, origin;
  double first_guess;
};

/// A number that constraints or quantities use, and that the discretization computes from its
/// formula.
struct Functional : Term
{
  /// One is idle in equations that are written out without a use for it.
  enum class Kind { volume, integral, at, value, highest, idle };

  Kind kind;
  /// "minus", "plus", "interface", a part, a boundary or a group of cells.
  std::string where;
  /// Of a value.
  std::array<double, 3> point = {};
};

/// A cell's material has one bit of a double for each group.
constexpr std::size_t max_groups = 52;

/// A physical group of a mesh file that coefficients refer to.
struct MaterialGroup
{
  std::string name, origin;
  Side side;
};

struct Diffusivity
{
  std::vector<Formula> entries;
  std::string subject;
  bool is_default = false;

  /// Entry (a, b) of the tensor.
  Formula component(unsigned a, unsigned b, unsigned dim) const;
};

struct Quantity : Term
{
  std::string name;
};

struct DerivedField : Term
{
  std::string name;
};

struct ExactSolution
{
  /// Zero on the interface.
  std::optional<Term> interface;
  std::map<unsigned, Term> fields;

  bool empty() const { return !interface && fields.empty(); }
};

/// See Model::set_solver().
struct OwnSolver
{
  PerSide<bool> has_side;
  /// One may be empty.
  std::tuple<SolverFactory<2>, SolverFactory<3>> factories;
};

/// What a Model holds. The discretization takes it written out: see written_out.h.
struct Equations
{
  std::vector<FieldEquation> fields;
  std::vector<InterfaceField> interface_fields;
  std::vector<InterfacePart> parts;
  /// Those of all parts.
  std::vector<InterfaceCondition> interface_conditions;
  /// The second are for the interface's fields, at its ends.
  std::vector<WallCondition> wall_conditions, end_conditions;
  /// By (equation, other field). Every scalar field without a typed flux has a diagonal entry.
  std::map<std::pair<unsigned, unsigned>, Diffusivity> diffusivities;

  PerSide<std::optional<FlowEquation>> flows;
  std::vector<ContactCondition> contact_conditions;
  std::vector<UnknownConstant> unknowns;
  std::vector<Term> constraints;
  std::vector<Functional> functionals;
  std::vector<Quantity> quantities;
  std::vector<MaterialGroup> groups;
  std::optional<Term> surface_tension;
  std::optional<OwnSolver> own_solver;

  /// Zero until they are written out.
  unsigned dim = 0;
  bool is_axisymmetric = false;
  /// Whether they keep the interface's speed when they are written out, and the functionals that no
  /// constraint uses.
  bool is_moving = false, is_measured = false;

  /// After on_part(): its name, and the sides that it bounds.
  std::string part = {};
  PerSide<bool> is_beside{true, true};

  /// The same model as one part sees it: with its conditions and its tension alone.
  Equations on_part(const std::string &name, const PerSide<bool> &sides) const;
  /// Null for an empty name.
  const InterfacePart *find_part(const std::string &name) const;
  const std::optional<Term> &tension_on(const std::string &part_name) const;
  /// The first field of this formula that is absent from the part, if any.
  std::optional<unsigned> absent_field_in(const Formula &formula) const;

  /// Of the sides.
  unsigned n_fields() const { return static_cast<unsigned>(fields.size()); }
  /// Of the sides or of the interface.
  const FieldEquation &field(unsigned index) const;
  FieldEquation &field(unsigned index);
  /// The numbers of the interface's fields, and of all.
  std::vector<unsigned> fields_on_interface() const;
  std::vector<unsigned> all_fields() const;
  std::vector<unsigned> fields_on(Side side) const;
  /// Those that the conditions are for: all beside the part but the pressures.
  std::vector<unsigned> primary_fields() const;
  std::vector<Side> sides() const;
  /// Of all_fields().
  std::vector<std::string> field_names() const;
  std::vector<std::string> condition_names() const;

  /// A side with fields needs a mesh. Without any, the minus side has one.
  PerSide<bool> meshed_sides() const;

  /// Ours, or those of its own solver.
  bool has_fields() const { return !fields.empty() || own_solver; }
  bool has_flow() const
  {
    return (flows.minus && is_beside.minus) || (flows.plus && is_beside.plus);
  }
  bool has_inertia() const;
  /// In a condition. Written out, other formulas on the interface may need it too.
  bool uses_curvature() const;
  bool needs_curvature() const;
  bool uses_speed() const;
  /// The c of c ∂u/∂t.
  Term capacity_of(unsigned field) const;

  /// Whether the formula has something that exists only on the interface or on walls.
  bool uses_boundary_quantities(const Formula &formula) const;

  /// The start of a message about the share of an equation's flux that a field drives.
  std::string subject_of_flux(unsigned equation, unsigned field) const;

  // The next functions are for equations that are written out.
  /// The flow whose normal velocity this interface condition gives, if it is such a condition.
  std::optional<Side> kinematic_side(std::size_t condition) const;
  /// Whether it says that this velocity is zero, and nothing else.
  bool is_material(std::size_t condition) const;
  /// The field of which it says that no flux passes, if it says nothing else.
  std::optional<unsigned> insulated_field(std::size_t condition) const;
  /// For each field of the interface, the three components of its flux and then its source. They
  /// are zero if it is absent from the part.
  std::vector<Term> interface_laws() const;
  /// Whether a condition or a flux needs derivatives along a face.
  bool uses_gradients_on_faces() const;
  bool has_linear_operators() const;
  bool has_linear_conditions() const;
  bool is_linear() const { return has_linear_operators() && has_linear_conditions(); }

  /// Constant diffusivities, no cross terms and sources that depend on position only.
  bool is_laplacian(Side side) const;

  /// Throws InputError unless the counts of conditions, constraints and tensor entries are right.
  void check_complete(unsigned dim, const std::string &origin = "") const;
  /// The count of a part's conditions is known only with its sides.
  void check_interface_conditions(const std::string &origin) const;
  static void check_size(const Diffusivity &diffusivity, unsigned dim);
  static void check_size(const std::vector<Formula> &flux, const std::string &subject,
                         unsigned dim);
  void check_contact_angles() const;
};

/// The field of this number, as formulas use it.
Field field_at(unsigned index);

/// One in the cells whose material has this bit, and zero in the side's others.
Formula has_material_bit(Side side, std::size_t bit);

/// q·n. Throws InputError for a pressure.
Formula flux_of(const Equations &equations, unsigned field);

/// Throws for a value that is not finite: InputError if the term depends on position alone, and
/// Failure if the fields led it out of its range.
[[noreturn]] void report_not_finite(const Term &term, const Equations &equations,
                                    const Variables &variables, unsigned dim);
} // namespace steadyfront
