#pragma once

#include "model/point_values.h"

namespace steadyfront
{
/// The equations div q = f of one side, at one point at a time. Cells, faces and the theory all
/// take q, f and their slopes from here.
///
/// Fields count from 0 on the side. A field has dim + 1 channels: its gradient, then its value. An
/// equation has as many rows: its flux, then its source.
class Law
{
public:
  /// Faces leave out the sources, which may be singular there, and have one more channel for the
  /// jump. The theory also gets the slopes by position.
  enum class Use { cells, faces, theory };

  /// The equations must be written out.
  Law(const Equations &equations, Side side, Use use);

  /// Throws if a value is not finite or the operator is not elliptic.
  void evaluate(const Variables &variables, bool with_slopes = true);

  /// Checks nothing, and says whether the values are finite. The slopes are there either way.
  bool try_at(const Variables &variables) { return terms.try_at(variables); }

  /// Each of the law's numbers is a term, with a value and with slopes.
  Index term(const unsigned equation, const unsigned row) const
  {
    return first_row + equation * (dim + 1) + row;
  }
  double value(const Index term) const { return terms.value(term); }
  double slope(const Index term, const unsigned field, const unsigned channel) const
  {
    return terms.slope(term, field * (dim + 1) + channel);
  }
  double position_slope(const Index term, const unsigned direction) const
  {
    return slope(term, fields.size(), direction);
  }

  /// Calls `use(field, channel, slope)` for the slopes that can be other than zero.
  template <typename Function>
  void for_each_slope(const Index term, const Function &use) const
  {
    for (const unsigned k : terms.slopes_of(term))
      use(channels[k].first, channels[k].second, terms.slope(term, k));
  }

  /// The slope of a flux's row by a field's channel, with the coefficients held: minus a
  /// diffusivity, for one. See held_derivative().
  struct HeldSlope
  {
    unsigned equation, row, field, channel;
    Index term;
  };
  const std::vector<HeldSlope> &held_slopes() const { return held; }

  /// Minus the held slope of a field's flux by its own gradient.
  Eigen::Matrix3d diffusivity(unsigned i) const;

  /// On faces: whether a coefficient depends on a gradient.
  bool uses_jumps() const;

  /// Whether equation i has field k in it.
  bool couples(unsigned i, unsigned k) const;

  /// Whether a velocity b carries this field along.
  bool is_carried(const unsigned i) const { return transport[i] >= 0; }
  bool has_transport() const;

  /// In cells, of a field that is carried: b.
  Index carrier_term(const unsigned i, const unsigned direction) const
  {
    return transport[i] + direction;
  }

  /// On faces, of a field that is carried: b·n over n·D n.
  Index peclet_term(const unsigned i) const { return transport[i]; }

  const std::vector<unsigned> fields;

  /// The field that has a constraint in place of a flux, or -1.
  int pressure = -1;

  /// With a pressure: minus the viscosity, which sets the scale of its stabilisation.
  Index stiffness_term = -1;
  /// In cells with a pressure: the first component of FieldEquation::force, or -1 if all are zero.
  Index force_term = -1;

private:
  void add_held_slopes(Use use, std::vector<Term> &list);
  void add_force(std::vector<Term> &list);
  void add_transport(Use use, std::vector<Term> &list);
  void check_elliptic(const Variables &variables);
  void check_cross_terms(const Variables &variables);
  [[noreturn]] void report_not_elliptic(unsigned i, unsigned j, const Variables &variables) const;

  const Equations &equations;
  const unsigned dim;
  TermValues terms;
  /// The field and the channel of each slope.
  std::vector<std::pair<unsigned, unsigned>> channels;
  std::vector<HeldSlope> held;
  Index first_row = 0;
  std::vector<Index> transport;
  bool has_cross_terms = false, is_isotropic = true, varies = false, was_checked = false;
  /// Scratch.
  Matrix symbol;
};
} // namespace steadyfront
