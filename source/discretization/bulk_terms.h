#pragma once

#include "discretization/bulk_matrix.h"
#include "discretization/cell_integrator.h"
#include "geometry/geometry.h"
#include "model/point_values.h"

namespace steadyfront
{
/// How much of the Jacobian an assembly computes along with the residual.
enum class Linearization { none, picard, newton };

/// Σ_j (D_ij ∇u_j, ∇φ_i) - (f_i, φ_i) on this rank's cells of one side.
class BulkTerms
{
public:
  BulkTerms(const Dofs &dofs, Side side);

  void set_equations(const Equations &equations);

  /// Throws Failure for an inverted cell, unless `is_lenient`. Laplacians are assembled here, once
  /// for all their fields.
  void set_geometry(const MeshMotion &motion, bool is_lenient);

  void assemble(const Values &solution, Values &residual, Linearization linearization);

  BulkMatrix matrix;
  double volume = 0;

private:
  void reinit(std::size_t cell);
  void assemble_laplacian(std::size_t cell);
  void evaluate_fluxes(std::size_t cell, const Values &solution, Linearization linearization);
  void add_point_terms(Index q, const Points &gradients, Linearization linearization);

  const Dofs &dofs;
  const Side side;
  const MeshMotion *motion = nullptr;
  bool is_lenient = false, is_laplacian = true, has_sources = false;
  std::optional<Coefficients> coefficients;
  std::vector<BulkMatrix::Coupling> couplings;
  CellGeometry geometry;
  CellIntegrator integrator;
  Points nodes;
  Values load;
  /// The residual's weights on the test functions' slopes and values, at the Gauss points.
  std::array<Matrix, 4> tested;
  /// For each pair of fields, the Jacobian's weights: one row for each point, and one column for
  /// each pair of directions.
  std::vector<Matrix> weights;
};
} // namespace steadyfront
