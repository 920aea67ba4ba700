#include "model/point_values.h"

#include "base/failure.h"
#include "base/text.h"

#include <Eigen/LU>

namespace steadyfront
{
TermValues::TermValues(std::vector<Term> all_terms, const std::vector<unsigned> &slots)
    : terms(std::move(all_terms)), table(terms.size(), 1 + slots.size()),
      structure(terms.size(), slots.size())
{
  std::vector<Formula> formulas;
  for (const Term &term : terms)
    formulas.push_back(term.formula);
  for (Index k = 0; k < structure.cols(); ++k)
    for (Index t = 0; t < structure.rows(); ++t) {
      formulas.push_back(derivative(terms[t].formula, slots[k]));
      structure(t, k) = is_zero(formulas.back()) ? 0 : 1;
    }
  program = FormulaProgram(formulas);
}

bool TermValues::try_at(const Variables &variables)
{
  program.evaluate(variables, table.data());
  if (std::isfinite(table.sum()))
    return true;
  for (double &slope : table.rightCols(table.cols() - 1).reshaped())
    slope = std::isfinite(slope) ? slope : 0.;
  return values().allFinite();
}

void TermValues::evaluate(const Variables &variables, const Equations &equations,
                          const unsigned dim)
{
  if (!try_at(variables))
    for (Index t = 0; t < table.rows(); ++t)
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

Coefficients::Coefficients(const Equations &equations, const Side side, const unsigned dim,
                           const bool with_sources)
    : fields(equations.fields_on(side)), equations(equations), dim(dim)
{
  std::vector<Term> list;
  std::vector<unsigned> slots;
  for (const unsigned f : fields) {
    list.push_back(with_sources ? equations.fields[f].source : Term());
    slots.push_back(slot::value(f));
  }
  for (unsigned i = 0; i < fields.size(); ++i)
    for (unsigned j = 0; j < fields.size(); ++j) {
      const auto found = equations.diffusivities.find({fields[i], fields[j]});
      if (found == equations.diffusivities.end())
        continue;
      const Diffusivity &tensor = found->second;
      const bool is_scalar = tensor.entries.size() == 1;
      has_cross_terms |= i != j && equations.fields[fields[i]].role == Role::scalar;
      has_tensors |= !is_scalar;
      for (unsigned k = 0; k < (is_scalar ? 1 : dim * dim); ++k) {
        const Formula entry = tensor.component(k / dim, k % dim, dim);
        varies |= !constant_value(entry);
        if (is_zero(entry))
          continue;
        entry_list.push_back({i, j, is_scalar ? dim : k / dim, is_scalar ? dim : k % dim});
        list.push_back({entry, tensor.subject});
      }
    }
  for (const Term &term : list) {
    is_uniform &= constant_value(term.formula).has_value();
    uses_gradients |= depends_on_gradients(term.formula);
  }
  for (const unsigned gradient : uses_gradients ? gradient_slots(fields) : std::vector<unsigned>())
    slots.push_back(gradient);
  terms = TermValues(list, slots);
  if (const auto &flow = equations.flows[side]) {
    velocity =
        static_cast<int>(std::find(fields.begin(), fields.end(), flow->first) - fields.begin());
    pressure = velocity + static_cast<int>(dim);
  }
}

bool Coefficients::couples(const unsigned i, const unsigned k) const
{
  const auto uses = [&](const Index term) {
    bool result = terms.has_slope(term, k);
    for (unsigned d = 0; d < 3 && uses_gradients; ++d)
      result |= terms.has_slope(term, static_cast<Index>(fields.size()) + 3 * k + d);
    return result;
  };
  bool result =
      i == k || uses(i) ||
      (static_cast<int>(k) == pressure && equations.fields[fields[i]].role == Role::velocity);
  for (std::size_t e = 0; e < entry_list.size(); ++e)
    result |= entry_list[e].i == i && (entry_list[e].j == k || uses(row(e)));
  return result;
}

void Coefficients::evaluate(const Variables &variables)
{
  if (is_uniform && was_checked)
    return;
  terms.evaluate(variables, equations, dim);
  if (varies || !was_checked)
    check_elliptic(variables);
  was_checked = true;
}

double Coefficients::form(const unsigned i, const unsigned j, const Vec3 &left,
                          const Vec3 &right) const
{
  double sum = 0;
  for (std::size_t e = 0; e < entry_list.size(); ++e)
    if (entry_list[e].i == i && entry_list[e].j == j)
      sum += value(e) * left.dot(times(entry_list[e], right));
  return sum;
}

void Coefficients::check_elliptic(const Variables &variables)
{
  const auto n = static_cast<unsigned>(fields.size());
  for (unsigned i = 0; i < n; ++i) {
    if (static_cast<int>(i) == pressure)
      continue;
    Eigen::Matrix3d tensor = Eigen::Matrix3d::Identity() * form(i, i, Vec3::UnitX(), Vec3::UnitX());
    for (unsigned k = 0; has_tensors && k < dim * dim; ++k)
      tensor(k / dim, k % dim) = form(i, i, Vec3::Unit(k / dim), Vec3::Unit(k % dim));
    const Eigen::Matrix3d even = (tensor + tensor.transpose()) / tensor(0, 0);
    if (!(tensor(0, 0) > 0 && even.topLeftCorner<2, 2>().determinant() > 0 &&
          even.determinant() > 0))
      report_not_elliptic(i, i, variables);
  }
  if (!has_cross_terms)
    return;

  // The symbol's leading minors must be positive, which no choice of units can change.
  symbol.resize(n, n);
  for (unsigned k = 0; k < (has_tensors ? dim * dim : 1); ++k) {
    const Vec3 wave = Vec3::Unit(k / dim) + (k / dim > k % dim ? -1. : 1.) * Vec3::Unit(k % dim);
    for (unsigned m = 0; m < n * n; ++m)
      symbol(m / n, m % n) = form(m / n, m % n, wave, wave);
    if (pressure >= 0)
      symbol(pressure, pressure) = 1;
    for (unsigned i = 0; i < n; ++i) {
      for (unsigned j = 0; j < i && !(symbol(i, i) > 0); ++j)
        if (equations.diffusivities.count({fields[i], fields[j]}) > 0)
          report_not_elliptic(i, j, variables);
      if (!(symbol(i, i) > 0))
        report_not_elliptic(i, i, variables);
      for (unsigned j = i + 1; j < n; ++j)
        symbol.row(j) -= symbol(j, i) / symbol(i, i) * symbol.row(i);
    }
  }
}

void Coefficients::report_not_elliptic(const unsigned i, const unsigned j,
                                       const Variables &variables) const
{
  const Diffusivity &tensor = equations.diffusivities.at({fields[i], fields[j]});
  std::string message = tensor.subject + " is not elliptic at " + point_text(variables.data(), dim);
  const std::string remedy = i == j ? ". Make it positive (definite) everywhere."
                                    : ". Keep the cross terms smaller than the diagonal ones.";
  bool is_nonlinear = false;
  for (const unsigned f : fields)
    if (std::any_of(tensor.entries.begin(), tensor.entries.end(),
                    [f](const Formula &entry) { return depends_on_field(entry, f); })) {
      message += (is_nonlinear ? ", " : ", where ") + equations.fields[f].name + " = " +
                 number(variables[slot::value(f)]);
      is_nonlinear = true;
    }
  if (is_nonlinear)
    throw Failure("not elliptic", message + remedy);
  throw InputError(message + remedy);
}
} // namespace steadyfront
