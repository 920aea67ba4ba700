#pragma once

#include "discretization/terms/hydrostatic_defect.h"
#include "discretization/terms/stabilization.h"
#include "geometry/layout.h"
#include "model/law.h"

namespace steadyfront
{
/// How much of the Jacobian an assembly computes along with the residual.
enum class Linearization { none, picard, newton };

/// Takes what formulas see at a quadrature point, and its weight.
using PointObserver = std::function<void(const Variables &, double)>;

/// -(q_i,  ∇φ_i) - (f_i, φ_i) on one cell at a time. Matrices have a column for each field.
class CellTerms
{
public:
  CellTerms(const Equations &equations, const Layout &layout, Side side, const Basis &basis);

  void set_constants(const Values &constants) { set_unknowns(variables, constants); }

  /// Returns the first Gauss point at which the cell is inverted, or -1.
  Index reinit(const Points &nodes, double material);

  const Matrix &residual(const Matrix &fields, Linearization linearization);

  /// The last residual's derivative, equation i by field k: one row for each point, and column
  /// a + 4 b for channel a of the test function and b of the field.
  const Matrix &jacobian_weights(const unsigned i, const unsigned k) const
  {
    return weights[i * n_fields + k];
  }

  /// What has no such form and comes on top, as a matrix between the nodes. It may be empty.
  const Matrix &extra_jacobian(const unsigned i, const unsigned k) const
  {
    return extras[i * n_fields + k];
  }

  /// -(f, φ) for sources that do not depend on the fields.
  const Matrix &load();

  void observe(const Matrix &fields, const PointObserver &observer);

  CellGeometry geometry;
  Law law;
  const bool is_laplacian, has_sources;
  /// If set, the cell's mean pressure is drawn toward it.
  std::optional<double> pressure_level;
  /// ∫ 1/viscosity, for the last residual.
  double compliance = 0;

private:
  void evaluate(const Matrix &fields);
  const Variables &variables_at_point(Index q);
  void add_point_terms(Index q, Linearization linearization);
  void add_point_slopes(Index q, Linearization linearization);
  /// Adds `test` times the field's channel to point q of a matrix like jacobian_weights().
  void add_weights(Matrix &matrix, Index q, const Eigen::Vector4d &test, unsigned channel) const;
  void find_upwind(Index q, unsigned i, Linearization linearization);
  void add_compliance(Index q, Linearization linearization);
  void find_force(Index q);
  void add_streamline_terms(unsigned i, Linearization linearization);
  void stabilize_pressure(const Matrix &fields, Linearization linearization);

  const Equations &equations;
  const Side side;
  const unsigned dim, n_fields;
  const Index n;

  Variables variables{};
  /// From the directions of space to the cell's at the present point. The value stays as it is.
  Eigen::Matrix4d to_cell = Eigen::Matrix4d::Identity();
  /// One row for each channel at each point: the fields, and the residual's weights on the test
  /// functions.
  Matrix channels, tested;
  Matrix result;
  Values offsets;
  std::vector<Matrix> weights, extras;
  std::optional<Stabilization> stabilization;
  /// For each field and point, τ b in the cell's directions, and its slopes in the form of
  /// `weights`.
  std::vector<Points> leans;
  std::vector<Matrix> lean_slopes;
  /// In the form of `tested`.
  Matrix compliance_slopes;
  /// With a body force: Stabilization::potentials(), and what that takes.
  Matrix to_potential;
  Values forces;
  /// With inertia too, unless the quadrature is exact; and the cell's nodes for that.
  std::optional<HydrostaticDefect> defect;
  Points cell_nodes;
};
} // namespace steadyfront
