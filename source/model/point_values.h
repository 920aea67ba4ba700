#pragma once

#include "base/dense.h"
#include "model/equations.h"

namespace steadyfront
{
inline Variables variables_at(const Vec3 &position, const Vec3 &normal = Vec3::Zero())
{
  return {position[0], position[1], position[2], normal[0], normal[1], normal[2]};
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
  TermValues(std::vector<Term> terms, const std::vector<unsigned> &slots);

  /// Returns false if a value is not finite. A slope that is not finite, as that of a root at
  /// zero, counts as zero.
  bool try_at(const Variables &variables);

  /// As try_at(), but reports the term and the place.
  void evaluate(const Variables &variables, const Equations &equations, unsigned dim);

  double value(const Index term) const { return table(term, 0); }
  double slope(const Index term, const Index k) const { return table(term, 1 + k); }
  auto values() const { return table.col(0); }
  auto slopes(const Index first, const Index n) const { return table.middleCols(1 + first, n); }

  /// Whether a slope can be other than zero anywhere.
  bool has_slope(const Index term, const Index k) const { return structure(term, k) != 0; }

private:
  std::vector<Term> terms;
  FormulaProgram program;
  Matrix table, structure;
};

/// The slots of the fields' normal derivatives, then of their values: the columns of (G_N | G_D).
std::vector<unsigned> trace_slots(const std::vector<unsigned> &fields);

/// The three slots of each field's gradient in turn.
std::vector<unsigned> gradient_slots(const std::vector<unsigned> &fields);

/// D and f of one side, with their slopes in that side's fields. Fields count from 0 on the side.
/// The flux of equation i is Σ_j D_ij grad u_j, less the pressure along a velocity component.
class Coefficients
{
public:
  /// One entry of one tensor D_ij. An isotropic tensor is a single entry with a = b = dim.
  struct Entry
  {
    unsigned i, j, a, b;
  };

  Coefficients(const Equations &equations, Side side, unsigned dim, bool with_sources = true);

  /// Throws if a value is not finite or the operator is not elliptic.
  void evaluate(const Variables &variables);

  double source(const unsigned i) const { return terms.value(i); }
  double source_slope(const unsigned i, const unsigned k) const { return terms.slope(i, k); }

  /// By the gradient of field k.
  Vec3 source_gradient_slope(const unsigned i, const unsigned k) const { return by_gradient(i, k); }
  Vec3 gradient_slope(const std::size_t entry, const unsigned k) const
  {
    return by_gradient(row(entry), k);
  }
  /// Whether equation i has field k in it.
  bool couples(unsigned i, unsigned k) const;

  const std::vector<Entry> &entries() const { return entry_list; }
  double value(const std::size_t entry) const { return terms.value(row(entry)); }
  double slope(const std::size_t entry, const unsigned k) const
  {
    return terms.slope(row(entry), k);
  }
  bool has_slope(const std::size_t entry, const unsigned k) const
  {
    return terms.has_slope(row(entry), k);
  }

  /// The entry's unit tensor times a vector.
  Vec3 times(const Entry &entry, const Vec3 &vector) const
  {
    return entry.a == dim ? vector : Vec3(Vec3::Unit(entry.a) * vector[entry.b]);
  }

  /// left · D_ij right.
  double form(unsigned i, unsigned j, const Vec3 &left, const Vec3 &right) const;

  const std::vector<unsigned> fields;
  /// The side's first velocity component and its pressure, or -1 without a flow.
  int velocity = -1, pressure = -1;
  bool uses_gradients = false;

private:
  Index row(const std::size_t entry) const { return static_cast<Index>(fields.size() + entry); }
  Vec3 by_gradient(const Index term, const unsigned k) const
  {
    return uses_gradients
               ? Vec3(terms.slopes(static_cast<Index>(fields.size()) + 3 * k, 3).row(term))
               : Vec3::Zero();
  }
  void check_elliptic(const Variables &variables);
  [[noreturn]] void report_not_elliptic(unsigned i, unsigned j, const Variables &variables) const;

  const Equations &equations;
  const unsigned dim;
  std::vector<Entry> entry_list;
  TermValues terms;
  bool has_cross_terms = false, has_tensors = false, varies = false, was_checked = false;
  bool is_uniform = true;
  Matrix symbol;
};
} // namespace steadyfront
