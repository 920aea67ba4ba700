#include "model/law.h"

#include "base/contracts.h"
#include "base/failure.h"
#include "base/text.h"
#include "model/derivatives.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
unsigned slot_of_channel(const unsigned field, const unsigned channel, const unsigned dim)
{
  return channel < dim ? slot::gradient(field, channel) : slot::value(field);
}

const Formula &flux_for(const Law::Use use, const FieldEquation &equation, const unsigned direction)
{
  return use == Law::Use::faces ? equation.face_flux[direction] : equation.flux[direction];
}

/// The b of b·grad u in div q - f.
Formula carrier(const Equations &equations, const unsigned field, const unsigned direction)
{
  const FieldEquation &equation = equations.fields[field];
  Formula in_source = -derivative(equation.source.formula, slot::gradient(field, direction));
  // In a viscous stress, the field's value only stands for the turning of the coordinates.
  if (equation.role != Role::scalar)
    return in_source;
  return in_source + held_derivative(equation.flux[direction], slot::value(field));
}
} // namespace

Law::Law(const Equations &equations, const Side side, const Use use)
    : fields(equations.fields_on(side)), equations(equations), dim(equations.dim)
{
  Assert(dim > 0, ExcMessage("The equations must be written out."));
  std::vector<unsigned> slots;
  for (unsigned i = 0; i < fields.size(); ++i) {
    for (unsigned channel = 0; channel <= dim; ++channel) {
      slots.push_back(slot_of_channel(fields[i], channel, dim));
      channels.emplace_back(i, channel);
    }
    if (equations.fields[fields[i]].role == Role::pressure)
      pressure = static_cast<int>(i);
    is_isotropic &= equations.fields[fields[i]].is_isotropic;
  }
  for (unsigned d = 0; use == Use::theory && d < dim; ++d) {
    slots.push_back(slot::position + d);
    channels.emplace_back(fields.size(), d);
  }

  for (unsigned i = 0; use == Use::faces && i < fields.size(); ++i) {
    slots.push_back(slot::jump(fields[i]));
    channels.emplace_back(i, dim + 1);
  }

  // The coefficients come first, so that a message about a value names the one that has it.
  std::vector<Term> list;
  add_held_slopes(use, list);
  first_row = static_cast<Index>(list.size());
  for (const unsigned f : fields) {
    for (unsigned d = 0; d < dim; ++d)
      list.push_back({flux_for(use, equations.fields[f], d), equations.subject_of_flux(f, f)});
    list.push_back(use == Use::faces ? Term() : equations.fields[f].source);
  }
  if (use == Use::cells)
    add_force(list);
  const std::size_t n_strict = list.size();
  add_transport(use, list);
  terms = TermValues(list, slots, Slopes::exact, static_cast<Index>(list.size() - n_strict));
}

void Law::add_force(std::vector<Term> &list)
{
  std::vector<Term> force;
  for (const unsigned f : fields)
    if (equations.fields[f].role == Role::velocity && force.size() < dim)
      force.push_back({equations.fields[f].force, equations.fields[f].source.subject});
  if (std::all_of(force.begin(), force.end(),
                  [](const Term &term) { return is_zero(term.formula); }))
    return;
  force_term = static_cast<Index>(list.size());
  list.insert(list.end(), force.begin(), force.end());
}

void Law::add_held_slopes(const Use use, std::vector<Term> &list)
{
  const auto n = static_cast<unsigned>(fields.size());
  for (unsigned i = 0; i < n; ++i) {
    const FieldEquation &equation = equations.fields[fields[i]];
    for (unsigned row = 0; row < dim; ++row)
      for (unsigned k = 0; k < n * (dim + 1); ++k) {
        const auto [j, channel] = channels[k];
        const Formula slope =
            held_derivative(flux_for(use, equation, row), slot_of_channel(fields[j], channel, dim));
        if (is_zero(slope))
          continue;
        const auto term = static_cast<Index>(list.size());
        held.push_back({i, row, j, channel, term});
        list.push_back({slope, equations.subject_of_flux(fields[i], fields[j])});
        varies |= channel < dim && !constant_value(slope);
        has_cross_terms |= channel < dim && i != j && equation.role == Role::scalar;
        // The first component's stress across itself is a pure shear.
        if (equation.role == Role::velocity && stiffness_term < 0 && i == j && row == 1 &&
            channel == 1)
          stiffness_term = term;
      }
  }
}

void Law::add_transport(const Use use, std::vector<Term> &list)
{
  transport.assign(fields.size(), -1);
  for (unsigned i = 0; i < fields.size() && use != Use::theory; ++i) {
    std::vector<Term> velocity;
    Formula across, conductance;
    for (unsigned d = 0; d < dim; ++d) {
      velocity.push_back({carrier(equations, fields[i], d), ""});
      across = across + velocity[d].formula * Formula::normal(d);
    }
    if (is_zero(across))
      continue;
    transport[i] = static_cast<Index>(list.size());
    if (use == Use::cells) {
      list.insert(list.end(), velocity.begin(), velocity.end());
      continue;
    }
    for (const HeldSlope &slope : held)
      if (slope.equation == i && slope.field == i && slope.channel < dim)
        conductance = conductance - list[slope.term].formula * Formula::normal(slope.row) *
                                        Formula::normal(slope.channel);
    list.push_back({across / conductance, ""});
  }
}

bool Law::has_transport() const
{
  return std::any_of(transport.begin(), transport.end(), [](const Index k) { return k >= 0; });
}

bool Law::uses_jumps() const
{
  bool is_used = false;
  for (const HeldSlope &slope : held)
    for_each_slope(slope.term,
                   [&](unsigned, const unsigned channel, double) { is_used |= channel > dim; });
  return is_used;
}

bool Law::couples(const unsigned i, const unsigned k) const
{
  for (unsigned row = 0; row <= dim; ++row)
    for (const unsigned slope : terms.slopes_of(term(i, row)))
      if (channels[slope].first == k)
        return true;
  return i == k;
}

void Law::evaluate(const Variables &variables, const bool with_slopes)
{
  terms.evaluate(variables, equations, dim, with_slopes);
  if (varies || !was_checked)
    check_elliptic(variables);
  was_checked = true;
}

Eigen::Matrix3d Law::diffusivity(const unsigned i) const
{
  Eigen::Matrix3d tensor = Eigen::Matrix3d::Zero();
  for (const HeldSlope &slope : held)
    if (slope.equation == i && slope.field == i && slope.channel < dim)
      tensor(slope.row, slope.channel) = -value(slope.term);
  return tensor;
}

void Law::check_elliptic(const Variables &variables)
{
  for (unsigned i = 0; i < fields.size(); ++i) {
    const Eigen::Matrix3d tensor = diffusivity(i),
                          even = (tensor + tensor.transpose()) / tensor(0, 0);
    const bool is_definite = tensor(0, 0) > 0 && even.topLeftCorner<2, 2>().determinant() > 0 &&
                             (dim == 2 || even.determinant() > 0);
    if (!is_definite && static_cast<int>(i) != pressure)
      report_not_elliptic(i, i, variables);
  }
  if (has_cross_terms)
    check_cross_terms(variables);
}

/// The symbol's leading minors must be positive, which no choice of units can change.
void Law::check_cross_terms(const Variables &variables)
{
  const auto n = static_cast<unsigned>(fields.size());
  for (unsigned k = 0; k < (is_isotropic ? 1 : dim * dim); ++k) {
    const Vec3 wave = Vec3::Unit(k / dim) + (k / dim > k % dim ? -1. : 1.) * Vec3::Unit(k % dim);
    symbol.setZero(n, n);
    for (const HeldSlope &slope : held)
      if (slope.channel < dim)
        symbol(slope.equation, slope.field) -=
            value(slope.term) * wave[slope.row] * wave[slope.channel];
    if (pressure >= 0)
      symbol(pressure, pressure) = 1;
    for (unsigned i = 0; i < n; ++i) {
      if (!(symbol(i, i) > 0)) {
        unsigned other = 0;
        while (other < i && !couples(i, other))
          ++other;
        report_not_elliptic(i, other, variables);
      }
      for (unsigned j = i + 1; j < n; ++j)
        symbol.row(j) -= symbol(j, i) / symbol(i, i) * symbol.row(i);
    }
  }
}

void Law::report_not_elliptic(const unsigned i, const unsigned j, const Variables &variables) const
{
  const FieldEquation &equation = equations.fields[fields[i]];
  const std::string cause = equations.subject_of_flux(fields[i], fields[j]) +
                            " is not elliptic at " + point_text(variables.slots.data(), dim);
  std::string remedy = ". Make it positive (definite) everywhere.";
  if (i != j)
    remedy = ". Keep the cross terms smaller than the diagonal ones.";
  else if (!equation.typed_flux.empty())
    remedy = ". It must run down the gradient in every direction, as [-" + equation.name + "_x, -" +
             equation.name + "_y" + (dim == 3 ? ", -" + equation.name + "_z" : "") + "] does.";

  std::vector<std::string> state;
  for (const unsigned f : fields) {
    bool is_read = false;
    for (const HeldSlope &slope : held)
      if (slope.equation == i && slope.field == j)
        for_each_slope(slope.term, [&](const unsigned k, unsigned, double) {
          is_read |= k < fields.size() && fields[k] == f;
        });
    if (is_read)
      state.push_back(equations.fields[f].name + " = " + number(variables[slot::value(f)]));
  }
  if (state.empty())
    throw InputError(cause + remedy);
  throw Failure(Status::not_elliptic, cause + ", where " + joined(state) + remedy);
}
} // namespace steadyfront
