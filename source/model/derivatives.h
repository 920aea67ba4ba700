#pragma once

#include "model/formula_tree.h"

namespace steadyfront
{
Formula derivative(const Formula &formula, unsigned slot);

Formula derivative_by_functional(const Formula &formula, unsigned index);

/// The value of this slot at which a formula that is linear in it vanishes.
inline Formula solved_for(const Formula &formula, const unsigned slot)
{
  return -substituted(formula, slot, 0.) / derivative(formula, slot);
}

/// The derivative of a flux with its coefficients held: that of k(u, grad u) u_x is k by u_x, and
/// zero by all else. A coefficient is whatever multiplies or divides a gradient. Terms without that
/// form have their true derivative.
Formula held_derivative(const Formula &flux, unsigned slot);

enum class Slopes { exact, held };

/// Either for several formulas, whose common parts are differentiated once.
std::vector<Formula> derivatives(const std::vector<Formula> &formulas, unsigned slot, Slopes kind);

using FormulaChange = std::function<Formula(const Formula &)>;

/// The flux with `change` applied to each of its coefficients, and `change_rest` to each function
/// of the gradients that is no coefficient, such as sinh(u_x).
Formula with_changed_coefficients(const Formula &flux, const FormulaChange &change,
                                  const FormulaChange &change_rest);
} // namespace steadyfront
