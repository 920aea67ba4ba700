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

class Differentiator
{
public:
  Differentiator(const unsigned slot, const bool holds_coefficients)
      : slot(slot), holds_coefficients(holds_coefficients)
  {
  }

  Formula operator()(const Formula &formula)
  {
    const FormulaNode &node = FormulaNode::of(formula);
    if (!depends_on(formula, slot))
      return 0.;
    if (node.operation == Operation::variable)
      return 1.;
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
    if (holds_coefficients)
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
    if (form_of(formula).degree == 0)
      return derivative(formula, slot);
    if (node.operation == Operation::divide)
      return (*this)(a[0]) / a[1];
    const unsigned driver = form_of(a[0]).drives_more_than(form_of(a[1])) ? 0 : 1;
    return a[1 - driver] * (*this)(a[driver]);
  }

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

  const unsigned slot;
  const bool holds_coefficients;
  std::unordered_map<const FormulaNode *, Formula> slopes;
  std::unordered_map<const FormulaNode *, GradientForm> forms;
};
} // namespace

Formula derivative(const Formula &formula, const unsigned slot)
{
  return Differentiator(slot, false)(formula);
}

std::vector<Formula> derivatives(const std::vector<Formula> &formulas, const unsigned slot)
{
  Differentiator differentiator(slot, false);
  std::vector<Formula> result;
  result.reserve(formulas.size());
  for (const Formula &formula : formulas)
    result.push_back(differentiator(formula));
  return result;
}

Formula held_derivative(const Formula &flux, const unsigned slot)
{
  return Differentiator(slot, true)(flux);
}
} // namespace steadyfront
