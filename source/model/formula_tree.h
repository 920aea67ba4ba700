#pragma once

#include <steadyfront/model/formula.h>

#include <bitset>
#include <cstdint>
#include <optional>
#include <steadyfront/side.h>
#include <string>

namespace steadyfront
{
/// Of the sides, and of the interface. The latter are numbered from `max_fields` on.
constexpr unsigned max_fields = 16, max_interface_fields = 4;

/// Where each quantity sits in the array that formulas read.
namespace slot
{
constexpr unsigned position = 0;
constexpr unsigned normal = 3;
constexpr unsigned curvature = 6;

/// Not places in the array: they mark formulas that read an unknown constant or a functional.
constexpr unsigned any_unknown = 7, any_functional = 8;

/// The cell's physical groups, with one bit for each of Equations::groups.
constexpr unsigned material(const Side side)
{
  return side == Side::minus ? 9 : 10;
}

/// These stand in until the equations are written out: one in axisymmetry and zero otherwise, the
/// surface tension, and its gradient along the interface.
constexpr unsigned is_axisymmetric = 11, tension = 12, tension_gradient = 13;

/// These stand in for zero, except in a disturbance: the interface's velocity, and the rate at
/// which a plane flow stretches across its plane.
constexpr unsigned speed = 16;
constexpr unsigned stretch_across(const Side side)
{
  return side == Side::minus ? 17 : 18;
}

constexpr unsigned value(const unsigned field)
{
  return 19 + 7 * field;
}

constexpr unsigned normal_derivative(const unsigned field)
{
  return value(field) + 1;
}

constexpr unsigned gradient(const unsigned field, const unsigned direction)
{
  return value(field) + 2 + direction;
}

/// Stands in for q·n, likewise.
constexpr unsigned flux(const unsigned field)
{
  return value(field) + 5;
}

/// On a face, what Nitsche's method has added to the cell's own normal derivative.
constexpr unsigned jump(const unsigned field)
{
  return value(field) + 6;
}

constexpr unsigned count = value(max_fields + max_interface_fields);
} // namespace slot

/// All that a formula can read.
struct Variables
{
  double &operator[](const unsigned k) { return slots[k]; }
  const double &operator[](const unsigned k) const { return slots[k]; }

  std::array<double, slot::count> slots{};
  /// In the order of Equations::unknowns and Equations::functionals.
  std::vector<double> unknowns = {}, functionals = {};
};

enum class Operation {
  constant,
  variable,
  unknown,
  functional,
  add,
  subtract,
  multiply,
  divide,
  choose,
  call
};

/// A function in a formula.
struct Primitive
{
  std::function<double(const double *)> evaluate;
  /// The partial derivative by one argument.
  std::function<Formula(const std::vector<Formula> &, unsigned)> slope;
  /// Of a table: the range of each argument, its name, and where that was given.
  std::vector<std::pair<double, double>> ranges = {};
  std::string name = {}, origin = {};
};

namespace internal
{
struct FormulaNode
{
  Operation operation = Operation::constant;
  double constant = 0;
  /// The slot, or the number of the unknown constant or the functional.
  unsigned variable = 0;
  std::shared_ptr<const Primitive> primitive;
  std::vector<Formula> arguments;

  /// One bit for each slot that the formula reads.
  std::bitset<slot::count> slots;
  /// 0 without the sides' fields, 1 if affine in them, 2 otherwise. Those of the interface are data
  /// for the fixed problem.
  unsigned degree = 0;
  unsigned depth = 0;
  /// How many unknown constants and functionals it takes to evaluate it.
  unsigned n_unknowns = 0, n_functionals = 0;

  static const FormulaNode &of(const Formula &formula) { return *formula.node; }

  /// Derives the slots, degree and depth from the arguments.
  static Formula wrapped(FormulaNode node);
};
} // namespace internal

Formula variable(unsigned slot);
Formula unknown_constant(unsigned index);
Formula functional_value(unsigned index);
Formula applied(const std::shared_ptr<const Primitive> &primitive, std::vector<Formula> arguments);

/// The operation of a node that has arguments, on other ones.
Formula with_arguments(const internal::FormulaNode &node, const std::vector<Formula> &arguments);

/// The formula with another in place of one variable.
Formula substituted(const Formula &formula, unsigned slot, const Formula &replacement);

Formula at_zero_fields(Formula formula);

/// `condition ? if_true : if_false`. The other branch may be out of its range.
Formula selected(const Formula &condition, const Formula &if_true, const Formula &if_false);

std::optional<double> constant_value(const Formula &formula);
bool is_zero(const Formula &formula);
bool depends_on(const Formula &formula, unsigned slot);
bool depends_on_field(const Formula &formula, unsigned field);
bool depends_on_fields(const Formula &formula);
bool depends_on_interface_fields(const Formula &formula);
bool depends_on_gradient(const Formula &formula, unsigned field);
bool depends_on_gradients(const Formula &formula);
bool depends_on_tension(const Formula &formula);
bool depends_on_normal(const Formula &formula);
bool is_affine_in_fields(const Formula &formula);
bool depends_on_functional(const Formula &formula, std::size_t index);
/// Whether it has a `?:` whose branches read different fields, derivatives or curvatures.
bool switches_kind(const Formula &formula);
} // namespace steadyfront
