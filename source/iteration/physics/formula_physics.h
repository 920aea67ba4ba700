#pragma once

#include "discretization/linearized_problem.h"
#include "iteration/physics/physics.h"

namespace steadyfront
{
/// A model's formulas, with our discretisation and the paper's theory.
class FormulaPhysics : public Physics
{
public:
  /// All arguments but the velocity must outlive it.
  FormulaPhysics(const Problem &problem, const Settings &settings, std::shared_ptr<const Dofs> dofs,
                 MeshMotion &motion, const Values &velocity, SystemCache &cache);

  void set_conditions(const Values &new_velocity) override;
  void forget() override { linearized.forget(); }
  void check_data(const State &state) override { fixed.check_data(state); }
  Traces solve(State &state, bool is_cold, const Accuracy &accuracy) override;
  void reassemble(State &state, const Traces &traces) override { fixed.reassemble(state, traces); }
  LinearStep solve_linearized(const StepEquations &equations, const State &state,
                              const Traces &traces) override;
  StepScaling scaling(const Traces &traces, const StepScaling *earlier) override;
  analysis::Verdict verdict(const Traces &traces) const override;

  SolveReport report() const override { return fixed.report(); }
  bool uses_multigrid() const override { return fixed.solver().uses_multigrid(); }
  std::string solver_name() const override { return fixed.solver_name(); }
  std::size_t n_unknowns() const override { return fixed.coupled_system().distribution().size; }
  unsigned n_solves() const override { return solves; }

  FixedProblem fixed;

private:
  const Problem &problem;
  const Settings &settings;
  const MeshMotion &motion;
  const MPI_Comm comm;
  LinearizedProblem linearized;
  Values velocity;
  unsigned solves = 0;
};
} // namespace steadyfront
