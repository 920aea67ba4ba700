#pragma once

#include <steadyfront/model/formula.h>

#include <bitset>
#include <cstdint>
#include <optional>
#include <steadyfront/side.h>

namespace steadyfront
{
constexpr unsigned max_fields = 16;

/// Where each quantity sits in the array that formulas read.
namespace slot
{
constexpr unsigned position = 0;
constexpr unsigned normal = 3;
constexpr unsigned curvature = 6;

/// Not a place in the array: it marks formulas that read a SharedNumber.
constexpr unsigned shared_number = 7;

/// The cell's physical groups, with one bit for each of Equations::groups.
constexpr unsigned material(const Side side)
{
  return side == Side::minus ? 8 : 9;
}

/// Stands for σ n until a flow's equations are written out.
constexpr unsigned traction(const Side side, const unsigned direction)
{
  return (side == Side::minus ? 10 : 13) + direction;
}

constexpr unsigned value(const unsigned field)
{
  return 16 + 5 * field;
}

constexpr unsigned normal_derivative(const unsigned field)
{
  return value(field) + 1;
}

constexpr unsigned gradient(const unsigned field, const unsigned direction)
{
  return value(field) + 2 + direction;
}

constexpr unsigned count = value(max_fields);
} // namespace slot

using Variables = std::array<double, slot::count>;

/// A number that changes between evaluations of a formula, such as an unknown constant.
using SharedNumber = std::shared_ptr<double>;

enum class Operation { constant, variable, shared, add, subtract, multiply, divide, call };

/// A function in a formula.
struct Primitive
{
  std::function<double(const double *)> evaluate;
  /// The partial derivative by one argument.
  std::function<Formula(const std::vector<Formula> &, unsigned)> slope;
};

namespace internal
{
struct FormulaNode
{
  Operation operation = Operation::constant;
  double constant = 0;
  unsigned variable = 0;
  SharedNumber shared;
  std::shared_ptr<const Primitive> primitive;
  std::vector<Formula> arguments;

  /// One bit for each slot that the formula reads.
  std::bitset<slot::count> slots;
  /// 0 without fields, 1 if affine in them, 2 otherwise.
  unsigned degree = 0;
  unsigned depth = 0;

  static const FormulaNode &of(const Formula &formula) { return *formula.node; }

  /// Derives the slots, degree and depth from the arguments.
  static Formula wrapped(FormulaNode node);

  static Formula adopted(FormulaNode node)
  {
    return Formula(std::make_shared<const FormulaNode>(std::move(node)));
  }
};
} // namespace internal

Formula variable(unsigned slot);
Formula reading(const SharedNumber &number);
Formula applied(const std::shared_ptr<const Primitive> &primitive, std::vector<Formula> arguments);
Formula derivative(const Formula &formula, unsigned slot);

/// The formula with another in place of one variable.
Formula substituted(const Formula &formula, unsigned slot, const Formula &replacement);

/// `condition ? if_true : if_false`. The other branch may be out of its range.
Formula selected(const Formula &condition, const Formula &if_true, const Formula &if_false);

std::optional<double> constant_value(const Formula &formula);
bool is_zero(const Formula &formula);
bool depends_on(const Formula &formula, unsigned slot);
bool depends_on_field(const Formula &formula, unsigned field);
bool depends_on_fields(const Formula &formula);
bool depends_on_gradient(const Formula &formula, unsigned field);
bool depends_on_gradients(const Formula &formula);
bool depends_on_traction(const Formula &formula, Side side);
bool depends_on_normal(const Formula &formula);
bool is_affine_in_fields(const Formula &formula);

/// Several formulas as one flat list of operations, with shared parts computed once.
class FormulaProgram
{
public:
  FormulaProgram() = default;
  explicit FormulaProgram(const std::vector<Formula> &formulas);

  void evaluate(const Variables &variables, double *results) const;

  /// The first formula's value.
  double operator()(const Variables &variables) const;

  std::size_t size() const { return outputs.size(); }

private:
  struct Instruction
  {
    const internal::FormulaNode *node;
    /// Copies of the node's operation and its first two operands, which spare two look-ups.
    Operation operation;
    unsigned target, first, second;
    std::vector<unsigned> sources;
  };

  void run(const Variables &variables) const;

  std::vector<Formula> roots;
  std::vector<Instruction> instructions;
  std::vector<unsigned> outputs;
  mutable std::vector<double> registers, arguments;
};
} // namespace steadyfront
