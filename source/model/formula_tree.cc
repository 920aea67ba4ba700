#include "model/formula_tree.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <mutex>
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

Formula combined(const Operation operation, const Formula &a, const Formula &b)
{
  FormulaNode node;
  node.operation = operation;
  node.arguments = {a, b};
  return FormulaNode::wrapped(std::move(node));
}

/// The chain rule's product, in which a zero factor wins: max(w, 0)^0.25 is flat for w < 0.
Formula chained(const Formula &outer, const Formula &inner)
{
  static const auto product = std::make_shared<const Primitive>(
      Primitive{[](const double *a) { return a[0] == 0 || a[1] == 0 ? 0. : a[0] * a[1]; },
                [](const std::vector<Formula> &a, const unsigned k) { return a[1 - k]; }});
  if (constant_value(outer) || constant_value(inner))
    return outer * inner;
  return applied(product, {outer, inner});
}

using NodeCache = std::unordered_map<const FormulaNode *, Formula>;

Formula differentiated(const Formula &formula, const unsigned slot, NodeCache &cache)
{
  const FormulaNode &node = FormulaNode::of(formula);
  if (!depends_on(formula, slot))
    return 0.;
  if (node.operation == Operation::variable)
    return 1.;
  if (const auto known = cache.find(&node); known != cache.end())
    return known->second;

  const auto &a = node.arguments;
  const auto d = [&](const unsigned k) { return differentiated(a[k], slot, cache); };
  Formula result;
  if (node.operation == Operation::add)
    result = d(0) + d(1);
  else if (node.operation == Operation::subtract)
    result = d(0) - d(1);
  else if (node.operation == Operation::multiply)
    result = chained(a[1], d(0)) + chained(a[0], d(1));
  else if (node.operation == Operation::divide)
    result = (d(0) - chained(formula, d(1))) / a[1];
  else
    for (unsigned k = 0; k < a.size(); ++k)
      if (depends_on(a[k], slot))
        result = result + chained(node.primitive->slope(a, k), d(k));
  return cache[&node] = result;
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
    degree_sum += of(argument).degree;
  }
  if ((node.operation == Operation::multiply && degree_sum > 1) ||
      (node.operation == Operation::divide && of(node.arguments[1]).degree > 0) ||
      (node.operation == Operation::call && degree_sum > 0))
    node.degree = 2;
  return adopted(std::move(node));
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
  FormulaNode node;
  node.operation = Operation::variable;
  node.variable = slot;
  node.slots.set(slot);
  node.degree = slot >= slot::traction(Side::minus, 0) ? 1 : 0;
  return FormulaNode::wrapped(std::move(node));
}

Formula reading(const SharedNumber &number)
{
  FormulaNode node;
  node.operation = Operation::shared;
  node.shared = number;
  node.slots.set(slot::shared_number);
  return FormulaNode::wrapped(std::move(node));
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
  static const auto choice = std::make_shared<const Primitive>(
      Primitive{[](const double *a) { return a[0] != 0 ? a[1] : a[2]; },
                [](const std::vector<Formula> &a, const unsigned k) {
                  return k == 0 ? Formula(0.) : selected(a[0], k == 1 ? 1. : 0., k == 2 ? 1. : 0.);
                }});
  if (constant_value(condition))
    return is_zero(condition) ? if_false : if_true;
  FormulaNode node = FormulaNode::of(applied(choice, {condition, if_true, if_false}));
  if (!depends_on_fields(condition))
    node.degree = std::max(FormulaNode::of(if_true).degree, FormulaNode::of(if_false).degree);
  return FormulaNode::adopted(std::move(node));
}

Formula derivative(const Formula &formula, const unsigned slot)
{
  NodeCache cache;
  return differentiated(formula, slot, cache);
}

Formula substituted(const Formula &formula, const unsigned slot, const Formula &replacement)
{
  NodeCache cache;
  const std::function<Formula(const Formula &)> rebuilt = [&](const Formula &part) {
    const FormulaNode &node = FormulaNode::of(part);
    if (!depends_on(part, slot) || node.operation == Operation::variable)
      return depends_on(part, slot) ? replacement : part;
    if (const auto known = cache.find(&node); known != cache.end())
      return known->second;
    std::vector<Formula> a(node.arguments.size());
    std::transform(node.arguments.begin(), node.arguments.end(), a.begin(), std::ref(rebuilt));
    return cache[&node] = node.operation == Operation::add        ? a[0] + a[1]
                          : node.operation == Operation::subtract ? a[0] - a[1]
                          : node.operation == Operation::multiply ? a[0] * a[1]
                          : node.operation == Operation::divide   ? a[0] / a[1]
                                                                  : applied(node.primitive, a);
  };
  return rebuilt(formula);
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
         depends_on(formula, slot::normal_derivative(field)) || depends_on_gradient(formula, field);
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

bool depends_on_traction(const Formula &formula, const Side side)
{
  return depends_on_vector(formula, slot::traction(side, 0));
}

bool depends_on_fields(const Formula &formula)
{
  return FormulaNode::of(formula).degree > 0;
}

bool depends_on_normal(const Formula &formula)
{
  return depends_on_vector(formula, slot::normal);
}

bool is_affine_in_fields(const Formula &formula)
{
  return FormulaNode::of(formula).degree < 2;
}

FormulaProgram::FormulaProgram(const std::vector<Formula> &formulas) : roots(formulas)
{
  std::unordered_map<const FormulaNode *, unsigned> register_of;
  const std::function<unsigned(const Formula &)> emit = [&](const Formula &formula) {
    const FormulaNode &node = FormulaNode::of(formula);
    if (const auto known = register_of.find(&node); known != register_of.end())
      return known->second;
    std::vector<unsigned> sources(node.arguments.size());
    std::transform(node.arguments.begin(), node.arguments.end(), sources.begin(), std::ref(emit));
    arguments.resize(std::max(arguments.size(), sources.size()));
    const auto target = static_cast<unsigned>(registers.size());
    registers.push_back(node.constant);
    if (node.operation != Operation::constant)
      instructions.push_back({&node, node.operation, target,
                              sources.empty() ? node.variable : sources[0],
                              sources.size() > 1 ? sources[1] : 0, sources});
    return register_of[&node] = target;
  };
  for (const Formula &formula : formulas)
    outputs.push_back(emit(formula));
}

void FormulaProgram::run(const Variables &variables) const
{
  for (const auto &[node, operation, target, first, second, sources] : instructions)
    switch (operation) {
    case Operation::variable:
      registers[target] = variables[first];
      break;
    case Operation::shared:
      registers[target] = *node->shared;
      break;
    case Operation::add:
      registers[target] = registers[first] + registers[second];
      break;
    case Operation::subtract:
      registers[target] = registers[first] - registers[second];
      break;
    case Operation::multiply:
      registers[target] = registers[first] * registers[second];
      break;
    case Operation::divide:
      registers[target] = registers[first] / registers[second];
      break;
    default:
      for (std::size_t k = 0; k < sources.size(); ++k)
        arguments[k] = registers[sources[k]];
      registers[target] = node->primitive->evaluate(arguments.data());
    }
}

void FormulaProgram::evaluate(const Variables &variables, double *results) const
{
  run(variables);
  for (std::size_t i = 0; i < outputs.size(); ++i)
    results[i] = registers[outputs[i]];
}

double FormulaProgram::operator()(const Variables &variables) const
{
  run(variables);
  return registers[outputs[0]];
}
} // namespace steadyfront
