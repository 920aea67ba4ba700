#pragma once

#include "discretization/terms/cell_integrator.h"
#include "discretization/terms/stabilization.h"
#include "geometry/layout.h"
#include "model/point_values.h"

namespace steadyfront
{
/// How much of the Jacobian an assembly computes along with the residual.
enum class Linearization { none, picard, newton };

/// (flux_i, ∇φ_i) - (f_i, φ_i) on one cell at a time. Matrices have a column for each field.
class CellTerms
{
public:
  CellTerms(const Equations &equations, const Layout &layout, Side side, const Basis &basis);

  /// Returns the first Gauss point at which the cell is inverted, or -1.
  Index reinit(const Points &nodes, double material);

  const Matrix &residual(const Matrix &fields, Linearization linearization);

  /// The last residual's derivative, equation i by field k: one row for each point, and column
  /// a + 4 b for channel a of the test function and b of the field.
  const Matrix &jacobian_weights(const unsigned i, const unsigned k) const
  {
    return weights[i * n_fields + k];
  }

  /// What the streamline terms and the pressure's level add to that, or nothing.
  Matrix extra_jacobian(unsigned i, unsigned k) const;

  /// -(f, φ) for sources that do not depend on the fields.
  const Matrix &load();

  /// Each term's integral.
  Values integrals(const Matrix &fields, TermValues &terms);

  CellGeometry geometry;
  Coefficients coefficients;
  const bool is_laplacian, has_sources;
  /// If set, the cell's mean pressure is drawn toward it.
  std::optional<double> pressure_level;
  /// ∫ 1/viscosity, for the last residual.
  double compliance = 0;

private:
  void evaluate(const Matrix &fields);
  /// Also sets `gradients`.
  const Variables &variables_at_point(Index q);

  void add_point_terms(Index q, Linearization linearization);
  void add_point_slopes(Index q, Linearization linearization);
  void stabilize(const Matrix &fields);

  const Equations &equations;
  const Side side;
  const unsigned dim, n_fields;
  const Index n;

  Variables variables{};
  Points gradients;
  /// One row for each channel at each point: the fields, and the residual's weights on the test
  /// functions.
  Matrix channels, tested;
  Matrix result;
  Values offsets;
  std::vector<Matrix> weights;
  std::optional<Stabilization> stabilization;
  /// For each field, Stabilization::streamline_tests(), or nothing where diffusion dominates.
  std::vector<Matrix> streamline_tests;
  /// For each field and point, τ b in the cell's directions.
  std::vector<Points> upwind;
};
} // namespace steadyfront
