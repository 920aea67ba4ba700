#include "model/point_values.h"

#include "base/fallbacks.h"

namespace steadyfront
{
TermValues::TermValues(std::vector<Term> all_terms, const std::vector<unsigned> &slots,
                       const Slopes kind, const Index n_lenient)
    : terms(std::move(all_terms)), n_strict(static_cast<Index>(terms.size()) - n_lenient),
      table(Matrix::Zero(terms.size(), 1 + slots.size())), structure(terms.size())
{
  std::vector<Formula> formulas, varying;
  for (const Term &term : terms)
    formulas.push_back(term.formula);
  for (unsigned column = 0; column <= slots.size(); ++column) {
    const std::vector<Formula> entries =
        column == 0 ? formulas : derivatives(formulas, slots[column - 1], kind);
    for (Index t = 0; t < table.rows(); ++t) {
      if (column > 0 && !is_zero(entries[t]))
        structure[t].push_back(column - 1);
      if (const double constant = constant_value(entries[t]).value_or(NAN);
          std::isfinite(constant)) {
        table(t, column) = constant;
      } else {
        varying.push_back(entries[t]);
        places.push_back(t + column * table.rows());
      }
    }
    if (column == 0)
      n_varying_values = varying.size();
  }
  program = FormulaProgram(varying);
}

bool TermValues::try_at(const Variables &variables, const bool with_slopes)
{
  const std::size_t n = with_slopes ? places.size() : n_varying_values;
  program.run(variables, n);
  double sum = 0;
  for (std::size_t k = 0; k < n; ++k) {
    table(places[k]) = program.result(k);
    sum += program.result(k);
  }
  if (std::isfinite(sum))
    return true;

  const bool has_values = values().head(n_strict).allFinite();
  for (std::size_t k = 0; k < n; ++k)
    if (places[k] >= n_strict && !std::isfinite(table(places[k])))
      table(places[k]) = 0;
  if (has_values)
    note_fallback(Fallback::slope_not_finite);
  return has_values;
}

void TermValues::evaluate(const Variables &variables, const Equations &equations,
                          const unsigned dim, const bool with_slopes)
{
  if (!try_at(variables, with_slopes))
    for (Index t = 0; t < n_strict; ++t)
      if (!std::isfinite(value(t)))
        report_not_finite(terms[t], equations, variables, dim);
}

std::vector<unsigned> trace_slots(const std::vector<unsigned> &fields)
{
  std::vector<unsigned> slots(2 * fields.size());
  for (std::size_t k = 0; k < fields.size(); ++k) {
    slots[k] = slot::normal_derivative(fields[k]);
    slots[fields.size() + k] = slot::value(fields[k]);
  }
  return slots;
}

std::vector<unsigned> gradient_slots(const std::vector<unsigned> &fields)
{
  std::vector<unsigned> slots(3 * fields.size());
  for (unsigned k = 0; k < slots.size(); ++k)
    slots[k] = slot::gradient(fields[k / 3], k % 3);
  return slots;
}

} // namespace steadyfront
