#pragma once

#include "discretization/face_terms.h"
#include "discretization/problem.h"
#include "discretization/traces.h"

namespace steadyfront
{
/// The discrete fixed-boundary problem on one pair of meshes: its residual and its Jacobian.
/// All functions are collective, and fail on all ranks together.
class CoupledSystem : public LinearSystem
{
public:
  CoupledSystem(const Problem &problem, const Resolution &resolution, MPI_Comm comm);

  /// The problem must outlive its use here, and have the geometry of the first.
  void set_conditions(const Problem &problem, const Values &velocity);

  void set_geometry(const MeshMotion &motion, double gamma, bool is_lenient);
  void assemble(Values &solution, Values &residual, Linearization linearization);
  Traces traces(Values &solution, const MeshMotion &motion);

  /// For each field, the largest size of its entries.
  Values magnitudes(const Values &vector) const;

  /// A vector that has one value for each field.
  Values spread(const Values &per_field) const;

  const Distribution &distribution() const override { return *dofs.distribution; }
  void multiply(Values &vector, Values &result) const override;
  void export_rows(const RowSink &sink) const override;
  LocalMatrix inverse_block_diagonal() const override;
  Values noise() const override;

  const Dofs dofs;

private:
  PerSide<std::vector<unsigned>> fields;
  PerSide<std::unique_ptr<BulkTerms>> bulk;
  std::list<FaceTerms> faces;
};
} // namespace steadyfront
