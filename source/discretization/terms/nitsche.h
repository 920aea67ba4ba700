#pragma once

#include "discretization/terms/cell_terms.h"

namespace steadyfront
{
/// A quadrature point on the interface or a wall.
struct FacePoint
{
  Vec3 position;
  /// Orthonormal columns: the normal n, then the tangents.
  Eigen::Matrix3d frame;
  double weight;
  /// τ = γ p (p + 1) / h.
  double penalty;
  double curvature = 0;
  PerSide<double> materials;
};

/// Nitsche's method for any set of conditions, at one point.
///
/// It finds the δ for which û = u_h + δ and σ̂ = σ_h + τ δ satisfy the imposed conditions, and
/// from it the face terms <q(û)·ν, φ> + <D δ ν, ∇φ>. D is the Law's held slope.
///
/// A field's state is a row of channels: its value, its derivative along n and, where the problem
/// needs them, its derivatives along the tangents. A pressure has no condition, and its δ is zero.
class NitscheLaw
{
public:
  /// On the interface: the conditions hold up to a multiple R of the velocity's vector v.
  NitscheLaw(const Equations &equations, unsigned dim, const Values &velocity);

  /// On a wall. Fields of the side that have no condition get no flux.
  NitscheLaw(const Equations &equations, unsigned dim, Side side,
             const std::vector<WallCondition> &conditions, Wall::Kind kind);

  /// Throws Failure if the conditions cannot be met.
  void evaluate(const FacePoint &point, const Matrix &state, Linearization linearization);

  const Equations &equations;
  /// The minus side's fields, then the plus side's, as far as they are beside the face.
  std::vector<unsigned> fields;
  Index n_channels = 2;

  /// The consistent traces, in the shape of the state.
  Matrix traces;
  /// -q(û)·n.
  Values conormal_fluxes;
  /// R, the residual velocity.
  double residual = 0;
  /// The face terms' weights on each channel of the test functions.
  Matrix tested;
  /// The derivatives of `tested` and of R by the state, both flattened.
  Matrix jacobian;
  Eigen::RowVectorXd residual_slopes;
  /// The traces, as formulas see them.
  Variables variables{};

  bool is_on_interface() const { return velocity.size() > 0; }
  bool has_pressures() const { return !pressures.empty(); }

  /// After a linearisation: how far the conditions answer these pressures with other tractions.
  /// It is zero where they give the normal velocity, and of order one where they do not.
  double response_to_pressure(const PerSide<double> &pressures) const;

private:
  /// One side's law, and the place of its first field among `fields`.
  struct SideLaw
  {
    Law law;
    Index first;
  };

  void add_side(Side side, double sign);
  void set_conditions(const std::vector<Term> &terms);
  void set_traces(const FacePoint &point, const Matrix &state);
  /// Adds `factor` times one of a law's slopes to a row whose columns are the flattened traces.
  void add_slope(const FacePoint &point, Index field, unsigned channel, double factor,
                 Matrix &matrix, Index row) const;
  void add_slopes(const FacePoint &point, const SideLaw &side, Index term, double factor,
                  Matrix &matrix, Index row) const;
  void find_fluxes(const FacePoint &point, Linearization linearization);
  void set_penalties(const FacePoint &point, const Matrix &state, Linearization linearization);
  void take_slopes(const FacePoint &point, const TermValues &terms);
  bool find_mismatch(const FacePoint &point, const Matrix &state, bool must_be_finite);
  void solve_linearized(const FacePoint &point, bool with_slopes);
  void find_direct_slopes(Linearization linearization);
  void solve_for_delta(const FacePoint &point, const Matrix &state);
  void differentiate_traces();
  void add_adjoint_terms(const FacePoint &point, Linearization linearization);

  const unsigned dim;
  std::vector<SideLaw> sides;
  std::vector<Index> insulated, pressures;
  Values signs, velocity;
  /// For each field, τ, and what it is multiplied by on an inner wall.
  Values penalties, penalty_factors;
  bool uses_gradients = false, has_transport = false, has_jumps = false;
  /// The second has the slopes for Picard's method, where there are jumps.
  TermValues conditions, held_conditions;
  Index n_conditions = 0;
  bool is_linear = true;
  /// Whether `flux_slopes` are the same everywhere, and whether they have been computed.
  bool has_uniform_fluxes = false, knows_fluxes = false;

  Values delta, mismatch;
  /// By the flattened traces, which the jumps follow if there are any.
  Matrix flux_slopes, mismatch_slopes, penalty_slopes, adjoint_slopes;
  /// By the flattened state. The traces' direct slopes are those at a fixed δ.
  Matrix delta_slopes, trace_slopes, direct_slopes;
  Matrix system;
};
} // namespace steadyfront
