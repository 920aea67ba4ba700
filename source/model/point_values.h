#pragma once

#include "base/dense.h"
#include "model/derivatives.h"
#include "model/equations.h"
#include "model/formula_program.h"

namespace steadyfront
{
inline void set_unknowns(Variables &variables, const Values &constants)
{
  variables.unknowns.assign(constants.begin(), constants.end());
}

/// `constants` are the values of the unknown ones.
inline Variables variables_at(const Vec3 &position, const Values &constants,
                              const Vec3 &normal = Vec3::Zero())
{
  Variables variables{{position[0], position[1], position[2], normal[0], normal[1], normal[2]}};
  set_unknowns(variables, constants);
  return variables;
}

inline void set_gradient(Variables &variables, const unsigned field, const Vec3 &gradient)
{
  Vec3::Map(&variables[slot::gradient(field, 0)]) = gradient;
}

/// Evaluates terms, and their slopes in some slots, at one point at a time.
class TermValues
{
public:
  TermValues() = default;
  /// The last `n_lenient` terms are slopes themselves, and are treated as those.
  TermValues(std::vector<Term> terms, const std::vector<unsigned> &slots,
             Slopes kind = Slopes::exact, Index n_lenient = 0);

  /// Returns false if a value is not finite. A slope that is not finite, as that of a root at
  /// zero, counts as zero and as a fall-back.
  bool try_at(const Variables &variables, bool with_slopes = true);

  /// As try_at(), but reports the term and the place.
  void evaluate(const Variables &variables, const Equations &equations, unsigned dim,
                bool with_slopes = true);

  double value(const Index term) const { return table(term, 0); }
  double slope(const Index term, const Index k) const { return table(term, 1 + k); }
  auto values() const { return table.col(0); }
  auto slopes(const Index first, const Index n) const { return table.middleCols(1 + first, n); }

  /// The k for which the term's slope can be other than zero.
  const std::vector<unsigned> &slopes_of(const Index term) const { return structure[term]; }

private:
  std::vector<Term> terms;
  Index n_strict = 0;
  Matrix table;
  std::vector<std::vector<unsigned>> structure;
  /// It computes the table's entries that are not constant, the values first.
  FormulaProgram program;
  std::vector<Index> places;
  std::size_t n_varying_values = 0;
};

/// The slots of the fields' normal derivatives, then of their values: the columns of (G_N | G_D).
std::vector<unsigned> trace_slots(const std::vector<unsigned> &fields);

/// The three slots of each field's gradient in turn.
std::vector<unsigned> gradient_slots(const std::vector<unsigned> &fields);
} // namespace steadyfront
