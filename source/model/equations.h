#pragma once

#include "base/sides.h"
#include "model/formula_tree.h"

#include <steadyfront/model/model.h>

#include <map>

namespace steadyfront
{
/// A formula, and the start of any message about it: `case.prm:14: condition "heat"`.
struct Term
{
  Formula formula;
  std::string subject;
};

struct FieldEquation
{
  std::string name;
  Side side = Side::minus;
  Term source;
  std::optional<Term> initial_value;
};

struct InterfaceCondition : Term
{
  std::string name;
  std::string origin;
};

struct WallCondition : Term
{
  std::string boundary;
  unsigned field = 0;
};

struct Diffusivity
{
  std::vector<Formula> entries;
  std::string subject;

  /// Entry (a, b) of the tensor.
  Formula component(unsigned a, unsigned b, unsigned dim) const;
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

/// What a Model holds.
struct Equations
{
  std::vector<FieldEquation> fields;
  std::vector<InterfaceCondition> interface_conditions;
  std::vector<WallCondition> wall_conditions;
  /// By (equation, other field). Every field has a diagonal entry.
  std::map<std::pair<unsigned, unsigned>, Diffusivity> diffusivities;

  unsigned n_fields() const { return static_cast<unsigned>(fields.size()); }
  std::vector<unsigned> fields_on(Side side) const;
  std::vector<Side> sides() const;
  std::vector<std::string> field_names() const;
  std::vector<std::string> condition_names() const;

  bool is_isotropic() const;
  bool has_linear_operators() const;
  bool has_linear_conditions() const;
  bool is_linear() const { return has_linear_operators() && has_linear_conditions(); }

  /// Constant diffusivities, no cross terms and sources that depend on position only.
  bool is_laplacian(Side side) const;

  /// The same equations for use on the interface. Where a condition such as w = 0 gives a field's
  /// value outright, the coefficients and the nonlinear conditions get that value. They then stay
  /// smooth while the condition is the residual, even if they have a root's infinite slope there.
  Equations with_known_interface_values() const;

  /// Throws InputError unless the counts of conditions and tensor entries are right.
  void check_complete(unsigned dim, const std::string &origin = "") const;
};

/// Throws for a value that is not finite: InputError if the term depends on position alone, and
/// Failure if the fields led it out of its range.
[[noreturn]] void report_not_finite(const Term &term, const Equations &equations,
                                    const Variables &variables, unsigned dim);
} // namespace steadyfront
