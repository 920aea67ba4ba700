#include "model/derivatives.h"

#include <algorithm>
#include <unordered_map>

namespace steadyfront
{
namespace
{
using internal::FormulaNode;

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

/// How far a formula is a polynomial in the gradients, with coefficients that may be anything.
struct GradientForm
{
  /// Zero if it is no such polynomial, or has no gradient.
  unsigned degree = 0;
  /// Whether it vanishes with the gradients.
  bool is_homogeneous = false;

  /// Of two factors, the one that is more like a plain gradient drives the flux.
  bool drives_more_than(const GradientForm &other) const
  {
    if (degree == 0 || other.degree == 0)
      return degree > 0;
    return degree != other.degree ? degree < other.degree : is_homogeneous && !other.is_homogeneous;
  }
};

/// Tells the coefficients of a flux from what they multiply.
class Drivers
{
public:
  /// Of a product or a quotient, the argument that is no coefficient. Empty if it has no such form.
  std::optional<unsigned> driver_of(const Formula &formula)
  {
    const FormulaNode &node = FormulaNode::of(formula);
    if (form_of(formula).degree == 0)
      return std::nullopt;
    if (node.operation == Operation::divide)
      return 0;
    return form_of(node.arguments[0]).drives_more_than(form_of(node.arguments[1])) ? 0 : 1;
  }

private:
  GradientForm form_of(const Formula &formula)
  {
    const FormulaNode &node = FormulaNode::of(formula);
    if (!depends_on_gradients(formula))
      return {0, is_zero(formula)};
    if (const auto known = forms.find(&node); known != forms.end())
      return known->second;

    const std::vector<Formula> &a = node.arguments;
    GradientForm form;
    if (node.operation == Operation::variable)
      form = {1, true};
    else if (node.operation == Operation::add || node.operation == Operation::subtract)
      form = form_of_sum(a[0], a[1]);
    else if (node.operation == Operation::choose)
      form = form_of_sum(a[1], a[2]);
    else if (node.operation == Operation::divide)
      form = form_of(a[0]);
    else if (node.operation == Operation::multiply)
      form = {form_of(a[0]).degree + form_of(a[1]).degree,
              form_of(a[0]).is_homogeneous || form_of(a[1]).is_homogeneous};
    return forms[&node] = form;
  }

  GradientForm form_of_sum(const Formula &a, const Formula &b)
  {
    const GradientForm first = form_of(a), second = form_of(b);
    if ((depends_on_gradients(a) && first.degree == 0) ||
        (depends_on_gradients(b) && second.degree == 0))
      return {};
    return {std::max(first.degree, second.degree), first.is_homogeneous && second.is_homogeneous};
  }

  std::unordered_map<const FormulaNode *, GradientForm> forms;
};

class Differentiator
{
public:
  Differentiator(const unsigned slot, const Slopes kind, const unsigned functional = 0)
      : slot(slot), kind(kind), functional(functional)
  {
  }

  Formula operator()(const Formula &formula)
  {
    const FormulaNode &node = FormulaNode::of(formula);
    if (!depends_on(formula, slot))
      return 0.;
    if (node.operation == Operation::variable)
      return 1.;
    if (node.operation == Operation::functional)
      return node.variable == functional ? 1. : 0.;
    if (const auto known = slopes.find(&node); known != slopes.end())
      return known->second;
    const Formula result = by_rule(formula);
    return slopes[&node] = result;
  }

private:
  Formula by_rule(const Formula &formula)
  {
    const FormulaNode &node = FormulaNode::of(formula);
    const std::vector<Formula> &a = node.arguments;
    Differentiator &d = *this;
    if (node.operation == Operation::add)
      return d(a[0]) + d(a[1]);
    if (node.operation == Operation::subtract)
      return d(a[0]) - d(a[1]);
    if (node.operation == Operation::choose)
      return selected(a[0], d(a[1]), d(a[2]));
    if (kind == Slopes::held)
      return with_coefficient_held(formula);
    if (node.operation == Operation::multiply)
      return chained(a[1], d(a[0])) + chained(a[0], d(a[1]));
    if (node.operation == Operation::divide)
      return (d(a[0]) - chained(formula, d(a[1]))) / a[1];
    Formula sum;
    for (unsigned k = 0; k < a.size(); ++k)
      if (depends_on(a[k], slot))
        sum = sum + chained(node.primitive->slope(a, k), d(a[k]));
    return sum;
  }

  /// For a product, a quotient or a call.
  Formula with_coefficient_held(const Formula &formula)
  {
    const FormulaNode &node = FormulaNode::of(formula);
    const std::vector<Formula> &a = node.arguments;
    const std::optional<unsigned> driver = drivers.driver_of(formula);
    if (!driver)
      return derivative(formula, slot);
    const Formula slope = (*this)(a[*driver]);
    return node.operation == Operation::divide ? slope / a[1] : a[1 - *driver] * slope;
  }

  const unsigned slot;
  const Slopes kind;
  const unsigned functional;
  std::unordered_map<const FormulaNode *, Formula> slopes;
  Drivers drivers;
};
} // namespace

Formula derivative(const Formula &formula, const unsigned slot)
{
  return Differentiator(slot, Slopes::exact)(formula);
}

Formula derivative_by_functional(const Formula &formula, const unsigned index)
{
  return Differentiator(slot::any_functional, Slopes::exact, index)(formula);
}

std::vector<Formula> derivatives(const std::vector<Formula> &formulas, const unsigned slot,
                                 const Slopes kind)
{
  Differentiator differentiator(slot, kind);
  std::vector<Formula> result;
  result.reserve(formulas.size());
  for (const Formula &formula : formulas)
    result.push_back(differentiator(formula));
  return result;
}

Formula held_derivative(const Formula &flux, const unsigned slot)
{
  return Differentiator(slot, Slopes::held)(flux);
}

Formula with_changed_coefficients(const Formula &flux, const FormulaChange &change,
                                  const FormulaChange &change_rest)
{
  Drivers drivers;
  std::unordered_map<const FormulaNode *, Formula> cache;
  const FormulaChange rebuilt = [&](const Formula &part) {
    const FormulaNode &node = FormulaNode::of(part);
    if (!depends_on_gradients(part) || node.operation == Operation::variable)
      return part;
    if (const auto known = cache.find(&node); known != cache.end())
      return known->second;
    std::vector<Formula> a = node.arguments;
    if (node.operation == Operation::add || node.operation == Operation::subtract) {
      a = {rebuilt(a[0]), rebuilt(a[1])};
    } else if (node.operation == Operation::choose) {
      a = {a[0], rebuilt(a[1]), rebuilt(a[2])};
    } else if (const auto driver =
                   node.operation == Operation::call ? std::nullopt : drivers.driver_of(part)) {
      a[*driver] = rebuilt(a[*driver]);
      a[1 - *driver] = change(a[1 - *driver]);
    } else {
      return cache[&node] = change_rest(part);
    }
    return cache[&node] = with_arguments(node, a);
  };
  return rebuilt(flux);
}
} // namespace steadyfront
