#pragma once

#include "discretization/problem.h"
#include "discretization/terms/face_terms.h"
#include "discretization/traces.h"

namespace steadyfront
{
struct Residuals
{
  /// F: of the fixed problem.
  Values fields;
  /// R: the moments of the residual velocity, then those of each interface field's equation. Every
  /// rank has them.
  Values moments;
};

/// For the motion's present shape. It computes the curvature if the problem needs it.
Placement placement_of(const Problem &problem, const MeshMotion &motion, const Values &constants,
                       const TestFunctions &tests, const Matrix &interface_fields = {});

/// The discrete fixed-boundary problem on one pair of meshes: its residual and its Jacobian.
/// All functions are collective, and fail on all ranks together.
class CoupledSystem : public LinearSystem
{
  const std::shared_ptr<const Dofs> shared_dofs;

public:
  /// The problem must outlive the system. Without a Jacobian, it computes only residuals and
  /// traces.
  CoupledSystem(std::shared_ptr<const Dofs> dofs, const Problem &problem, const Values &velocity,
                double penalty, bool with_jacobian = true);

  /// After the problem has changed in its constants, or for another velocity.
  void set_conditions(const Values &velocity);

  /// A system of the same problem and velocity on other unknowns, or of another on these.
  std::unique_ptr<CoupledSystem> on(std::shared_ptr<const Dofs> other_dofs) const;
  std::unique_ptr<CoupledSystem> without_jacobian(const Problem &other_problem) const;

  /// Throws Failure for an inverted cell, unless `is_lenient`.
  void place(const Placement &placement, bool is_lenient);
  const Placement &placed() const { return placement; }
  void assemble(Values &solution, Residuals &residuals, Linearization linearization);
  Traces traces(Values &solution);
  /// With the constraints and the volumes, and no more than those need.
  Traces constraint_traces(Values &solution);

  /// Over one side.
  Values integrals(Side side, Values &solution, const std::vector<Term> &integrands);
  /// At this rank's quadrature points.
  void observe_cells(Side side, Values &solution, const PointObserver &observer);
  void observe_faces(const std::function<bool(const FaceTerms &)> &is_chosen, Values &solution,
                     const PointObserver &observer);

  const std::list<FaceTerms> &face_terms() const { return faces; }

  /// After a linearisation, for each wall: whether its conditions answer a change of this side's
  /// pressure.
  const std::vector<bool> &outlets(Side side) const { return open_walls[side]; }
  /// The sets of sides whose common pressure level nothing sets.
  const std::vector<std::vector<Side>> &floating_pressures() const { return floating; }
  /// The mean pressure in the cell that holds the level of such a set. See BulkTerms.
  double held_pressure(const std::vector<Side> &sides, Values &vector) const;
  /// Shifts those to a mean of zero.
  void centre_pressures(Values &solution);

  /// Where the residual velocity depends on such a level, shifts that so that the residual's mean
  /// is zero, and returns true.
  bool level_pressure_by(const Traces &traces, Values &solution);

  /// Among the side's fields, or -1 without a flow.
  int pressure_of(Side side) const;

  const Values &cell_compliances(const Side side) const { return bulk[side]->cell_compliances(); }

  /// For each field, the largest size of its entries.
  Values magnitudes(const Values &vector) const;

  /// The same, with a flow's components and pressure each as large as the others make them.
  Values balanced(Values magnitudes) const;

  /// How far below a flow's balanced speed its inertia starts to act, as a share up to one. In
  /// water at rest, an error that is small beside that speed is a storm.
  double inertia_margin(const Values &solution) const;

  /// The largest of any side, by its top speed and the domain's size.
  double reynolds_number(const Values &solution) const;

  /// A vector that has one value for each field.
  Values spread(const Values &per_field) const;

  /// See FaceTerms.
  void differentiate(const Values &solution, const Values &probes, const SlopeSink &residual_sink,
                     const SlopeSink &moment_sink);
  void differentiate_laws(const Values &solution, const SlopeSink &sink);
  void add_moment_product(const Values &vector, Values &moments) const;
  void export_moment_rows(const RowSink &sink) const;

  const Distribution &distribution() const override { return *dofs.distribution; }
  void add_product(Values &vector, Values &result, Precision precision) const override;
  void export_rows(const RowSink &sink) const override;

  /// It leaves the pressures out, so that smoothing keeps them at zero.
  BlockInverse inverse_block_diagonal() const override;
  Values noise() const override;

  const Dofs &dofs;
  const Problem &problem;

private:
  void find_floating_pressures(Values &solution);
  double typical_density(Side side) const;
  double mean_compliance(Side side) const;
  std::shared_ptr<const Surface> surface() const;
  double mean_pressure(const std::vector<Side> &sides, Values &solution);
  void shift_pressures(const std::vector<Side> &sides, double shift, Values &solution);
  Values law_moments(const Values &solution);
  void evaluate_constraints(Values &solution, Values functionals, Traces &traces);

  Values velocity;
  const double penalty;
  Placement placement;
  PerSide<std::vector<unsigned>> fields;
  PerSide<std::unique_ptr<BulkTerms>> bulk;
  std::list<FaceTerms> faces;
  PerSide<std::vector<bool>> open_walls;
  std::vector<std::vector<Side>> floating;
};
} // namespace steadyfront
