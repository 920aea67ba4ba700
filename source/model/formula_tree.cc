#include "model/formula_tree.h"

#include "base/contracts.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
#include <set>
#include <unordered_map>

namespace steadyfront
{
using internal::FormulaNode;

namespace
{
bool equals(const Formula &formula, const double value)
{
  return constant_value(formula) == value;
}

bool depends_on_vector(const Formula &formula, const unsigned first)
{
  return depends_on(formula, first) || depends_on(formula, first + 1) ||
         depends_on(formula, first + 2);
}

/// A sum of constants in which nothing but rounding error is left is zero, as the user meant.
double sum_of_constants(const double a, const double b)
{
  const double noise = 4 * std::numeric_limits<double>::epsilon() * std::abs(a);
  return std::abs(a + b) < noise ? 0. : a + b;
}

bool has_node(const Formula &formula, const std::function<bool(const FormulaNode &)> &qualifies)
{
  std::set<const FormulaNode *> seen;
  const std::function<bool(const Formula &)> has = [&](const Formula &part) {
    const FormulaNode &node = FormulaNode::of(part);
    return seen.insert(&node).second &&
           (qualifies(node) ||
            std::any_of(node.arguments.begin(), node.arguments.end(), std::ref(has)));
  };
  return has(formula);
}

Formula combined(const Operation operation, const Formula &a, const Formula &b)
{
  FormulaNode node;
  node.operation = operation;
  node.arguments = {a, b};
  return FormulaNode::wrapped(std::move(node));
}

Formula leaf_of(const Operation operation, const unsigned index, const unsigned slot)
{
  AssertIndexRange(slot, slot::count);
  FormulaNode node;
  node.operation = operation;
  node.variable = index;
  node.slots.set(slot);
  node.degree = slot >= slot::value(0) && slot < slot::value(max_fields) ? 1 : 0;
  node.n_unknowns = operation == Operation::unknown ? index + 1 : 0;
  node.n_functionals = operation == Operation::functional ? index + 1 : 0;
  return FormulaNode::wrapped(std::move(node));
}

std::shared_ptr<const Primitive> differenced(const std::function<double(const double *)> &function,
                                             const std::size_t n_arguments)
{
  const auto slope = [function, n_arguments](const std::vector<Formula> &arguments,
                                             const unsigned k) {
    const auto quotient = [function, n_arguments, k](const double *values) {
      std::vector<double> shifted(values, values + n_arguments);
      const auto at = [&](const double shift) {
        shifted[k] = values[k] + shift;
        return function(shifted.data());
      };
      // A step relative to a tiny argument drowns in the rounding of a value of order one.
      double step = 6e-6 * std::max(std::abs(values[k]), 1e-30);
      while (step < 6e-6 && std::abs(at(step) - at(-step)) <= 1e-7 * std::abs(at(0)))
        step *= 10;
      return (at(step) - at(-step)) / (2 * step);
    };
    return applied(differenced(quotient, n_arguments), arguments);
  };
  return std::make_shared<const Primitive>(Primitive{function, slope});
}
} // namespace

Formula FormulaNode::wrapped(FormulaNode node)
{
  unsigned degree_sum = 0;
  for (const Formula &argument : node.arguments) {
    node.slots |= of(argument).slots;
    node.depth = std::max(node.depth, of(argument).depth + 1);
    node.degree = std::max(node.degree, of(argument).degree);
    node.n_unknowns = std::max(node.n_unknowns, of(argument).n_unknowns);
    node.n_functionals = std::max(node.n_functionals, of(argument).n_functionals);
    degree_sum += of(argument).degree;
  }
  if ((node.operation == Operation::multiply && degree_sum > 1) ||
      (node.operation == Operation::divide && of(node.arguments[1]).degree > 0) ||
      (node.operation == Operation::choose && of(node.arguments[0]).degree > 0) ||
      (node.operation == Operation::call && degree_sum > 0))
    node.degree = 2;
  return Formula(std::make_shared<const FormulaNode>(std::move(node)));
}

Formula::Formula(const double constant)
{
  FormulaNode leaf;
  leaf.constant = constant;
  node = std::make_shared<const FormulaNode>(std::move(leaf));
}

Formula Formula::coordinate(const unsigned direction)
{
  return direction < 3 ? variable(slot::position + direction) : Formula(0.);
}

Formula Formula::normal(const unsigned direction)
{
  return direction < 3 ? variable(slot::normal + direction) : Formula(0.);
}

Formula Formula::curvature()
{
  return variable(slot::curvature);
}

Formula Formula::tension()
{
  return variable(slot::tension);
}

Formula Formula::speed()
{
  return variable(slot::speed);
}

Formula Formula::call_with_array(const std::function<double(const double *)> &function,
                                 const std::vector<Formula> &arguments)
{
  // Our threads take turns, since a user's function need not be ready for them.
  const auto guarded = [function](const double *values) {
    static std::recursive_mutex lock;
    const std::lock_guard guard(lock);
    return function(values);
  };
  return applied(differenced(guarded, arguments.size()), arguments);
}

Formula operator+(const Formula &a, const Formula &b)
{
  if (constant_value(a) && constant_value(b))
    return sum_of_constants(*constant_value(a), *constant_value(b));
  return is_zero(a) ? b : is_zero(b) ? a : combined(Operation::add, a, b);
}

Formula operator-(const Formula &a, const Formula &b)
{
  if (constant_value(a) && constant_value(b))
    return sum_of_constants(*constant_value(a), -*constant_value(b));
  return is_zero(b) ? a : combined(Operation::subtract, a, b);
}

Formula operator*(const Formula &a, const Formula &b)
{
  if (constant_value(a) && constant_value(b))
    return *constant_value(a) * *constant_value(b);
  if (is_zero(a) || is_zero(b))
    return 0.;
  return equals(a, 1) ? b : equals(b, 1) ? a : combined(Operation::multiply, a, b);
}

Formula operator/(const Formula &a, const Formula &b)
{
  if (constant_value(a) && constant_value(b))
    return *constant_value(a) / *constant_value(b);
  return is_zero(a) || equals(b, 1) ? a : combined(Operation::divide, a, b);
}

Formula operator-(const Formula &a)
{
  return 0. - a;
}

Formula variable(const unsigned slot)
{
  return leaf_of(Operation::variable, slot, slot);
}

Formula unknown_constant(const unsigned index)
{
  return leaf_of(Operation::unknown, index, slot::any_unknown);
}

Formula functional_value(const unsigned index)
{
  return leaf_of(Operation::functional, index, slot::any_functional);
}

Formula applied(const std::shared_ptr<const Primitive> &primitive, std::vector<Formula> arguments)
{
  std::vector<double> constants;
  for (const Formula &argument : arguments)
    if (const auto value = constant_value(argument))
      constants.push_back(*value);
  if (constants.size() == arguments.size())
    return primitive->evaluate(constants.data());
  FormulaNode node;
  node.operation = Operation::call;
  node.primitive = primitive;
  node.arguments = std::move(arguments);
  return FormulaNode::wrapped(std::move(node));
}

Formula selected(const Formula &condition, const Formula &if_true, const Formula &if_false)
{
  if (constant_value(condition))
    return is_zero(condition) ? if_false : if_true;
  if (constant_value(if_true) && constant_value(if_true) == constant_value(if_false))
    return if_true;
  FormulaNode node;
  node.operation = Operation::choose;
  node.arguments = {condition, if_true, if_false};
  return FormulaNode::wrapped(std::move(node));
}

Formula with_arguments(const FormulaNode &node, const std::vector<Formula> &arguments)
{
  const std::vector<Formula> &a = arguments;
  switch (node.operation) {
  case Operation::add:
    return a[0] + a[1];
  case Operation::subtract:
    return a[0] - a[1];
  case Operation::multiply:
    return a[0] * a[1];
  case Operation::divide:
    return a[0] / a[1];
  case Operation::choose:
    return selected(a[0], a[1], a[2]);
  default:
    return applied(node.primitive, a);
  }
}

Formula substituted(const Formula &formula, const unsigned slot, const Formula &replacement)
{
  std::unordered_map<const FormulaNode *, Formula> cache;
  const std::function<Formula(const Formula &)> rebuilt = [&](const Formula &part) {
    const FormulaNode &node = FormulaNode::of(part);
    if (!depends_on(part, slot))
      return part;
    if (node.operation == Operation::variable)
      return replacement;
    if (const auto known = cache.find(&node); known != cache.end())
      return known->second;
    std::vector<Formula> arguments(node.arguments.size());
    std::transform(node.arguments.begin(), node.arguments.end(), arguments.begin(),
                   std::ref(rebuilt));
    return cache[&node] = with_arguments(node, arguments);
  };
  return rebuilt(formula);
}

Formula at_zero_fields(Formula formula)
{
  for (unsigned k = slot::value(0); k < slot::count && depends_on_fields(formula); ++k)
    formula = substituted(formula, k, 0.);
  return formula;
}

std::optional<double> constant_value(const Formula &formula)
{
  const FormulaNode &node = FormulaNode::of(formula);
  return node.operation == Operation::constant ? std::optional(node.constant) : std::nullopt;
}

bool is_zero(const Formula &formula)
{
  return equals(formula, 0);
}

bool depends_on(const Formula &formula, const unsigned slot)
{
  return FormulaNode::of(formula).slots[slot];
}

bool depends_on_field(const Formula &formula, const unsigned field)
{
  return depends_on(formula, slot::value(field)) ||
         depends_on(formula, slot::normal_derivative(field)) ||
         depends_on_gradient(formula, field) || depends_on(formula, slot::flux(field));
}

bool depends_on_gradient(const Formula &formula, const unsigned field)
{
  return depends_on_vector(formula, slot::gradient(field, 0));
}

bool depends_on_gradients(const Formula &formula)
{
  for (unsigned field = 0; field < max_fields; ++field)
    if (depends_on_gradient(formula, field))
      return true;
  return false;
}

bool depends_on_tension(const Formula &formula)
{
  return depends_on(formula, slot::tension) || depends_on_vector(formula, slot::tension_gradient);
}

bool depends_on_fields(const Formula &formula)
{
  return FormulaNode::of(formula).degree > 0;
}

bool depends_on_interface_fields(const Formula &formula)
{
  return (FormulaNode::of(formula).slots >> slot::value(max_fields)).any();
}

bool depends_on_normal(const Formula &formula)
{
  return depends_on_vector(formula, slot::normal);
}

bool is_affine_in_fields(const Formula &formula)
{
  return FormulaNode::of(formula).degree < 2;
}

bool depends_on_functional(const Formula &formula, const std::size_t index)
{
  return has_node(formula, [&](const FormulaNode &node) {
    return node.operation == Operation::functional && node.variable == index;
  });
}

bool switches_kind(const Formula &formula)
{
  const auto kind = [](const Formula &branch) {
    return std::pair(FormulaNode::of(branch).slots >> slot::value(0),
                     depends_on(branch, slot::curvature));
  };
  return has_node(formula, [&](const FormulaNode &node) {
    const std::vector<Formula> &arguments = node.arguments;
    return node.operation == Operation::choose && !depends_on_fields(arguments[0]) &&
           kind(arguments[1]) != kind(arguments[2]);
  });
}
} // namespace steadyfront
