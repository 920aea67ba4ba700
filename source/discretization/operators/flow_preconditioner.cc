#include "discretization/operators/flow_preconditioner.h"

#include <Eigen/LU>

namespace steadyfront
{
namespace
{
/// Between walls, the Schur complement of the Stokes operator is about this share of the mass
/// matrix over the viscosity.
constexpr double schur_share = 0.3;

class FlowPreconditioner : public Preconditioner
{
public:
  FlowPreconditioner(const CoupledSystem &system, std::unique_ptr<Preconditioner> others,
                     const bool measures_levels)
      : system(system), dofs(system.dofs), others(std::move(others)),
        node_compliances(Values::Zero(dofs.distribution->n_local())), defect(node_compliances),
        step(node_compliances)
  {
    const Stabilization stabilization(dofs.basis);
    cell_inverse = (schur_share * stabilization.mass + stabilization.top_modes).inverse();
    for (const Side side : dofs.layout.sides())
      if (const int pressure = system.pressure_of(side); pressure >= 0)
        flows.push_back({side, static_cast<unsigned>(pressure), system.cell_compliances(side)});
    for (const Flow &flow : flows)
      for (Index cell = 0; cell < flow.compliances.size(); ++cell)
        for (Index i = 0; i < dofs.basis.size(); ++i)
          node_compliances[dofs.nodes_of(flow.side, cell)[i] + flow.pressure] +=
              flow.compliances[cell];
    dofs.distribution->compress(node_compliances);
    dofs.distribution->update_ghosts(node_compliances);
    level_inverse.setZero(static_cast<Index>(flows.size()), static_cast<Index>(flows.size()));
    if (measures_levels)
      measure_levels();
    measure_holds();
  }

  void apply(const Values &residual, Values &correction) const override
  {
    correction.setZero();
    add_pressures(residual, correction);
    const Values levels = level_inverse * pressure_sums(residual);
    for (std::size_t k = 0; k < flows.size(); ++k)
      dofs.field_part(correction, flows[k].side, flows[k].pressure).array() +=
          levels[static_cast<Index>(k)];
    complete(residual, correction);
    set_floating_levels(residual, correction);
  }

  void adapt() override { others->adapt(); }
  std::string coarsest_solver() const override { return others->coarsest_solver(); }

private:
  struct Flow
  {
    Side side;
    unsigned pressure;
    Values compliances;
  };

  /// Of a set of sides whose pressure floats: the net flow for each unit of its level.
  struct Hold
  {
    std::vector<Side> sides;
    double stiffness;
  };

  /// Each cell inverts its own matrix, and has a say at a node in proportion to its compliance.
  void add_pressures(const Values &residual, Values &correction) const
  {
    defect = residual;
    dofs.distribution->update_ghosts(defect);
    Values local(dofs.basis.size()), answer = local;
    for (const Flow &flow : flows)
      for (Index cell = 0; cell < flow.compliances.size(); ++cell) {
        const unsigned *nodes = dofs.nodes_of(flow.side, cell);
        for (Index i = 0; i < local.size(); ++i)
          local[i] = defect[nodes[i] + flow.pressure] / node_compliances[nodes[i] + flow.pressure];
        answer.noalias() = cell_inverse * local;
        for (Index i = 0; i < local.size(); ++i)
          correction[nodes[i] + flow.pressure] -=
              flow.compliances[cell] * answer[i] / node_compliances[nodes[i] + flow.pressure];
      }
    dofs.distribution->compress(correction);
  }

  /// Adds the other fields to the pressures in `correction`.
  void complete(const Values &residual, Values &correction) const
  {
    defect = -residual;
    system.add_product(correction, defect, Precision::single);
    others->apply(defect, step);
    correction -= step;
  }

  Values pressure_sums(const Values &vector) const
  {
    Values sums(flows.size());
    for (std::size_t k = 0; k < flows.size(); ++k)
      sums[static_cast<Index>(k)] = dofs.field_part(vector, flows[k].side, flows[k].pressure).sum();
    reduce_in_place(sums.data(), sums.size(), MPI_SUM, dofs.distribution->comm);
    return sums;
  }

  double sum_over(const std::vector<Side> &sides, const Values &vector) const
  {
    double sum = 0;
    for (const Side side : sides)
      sum += dofs.field_part(vector, side, system.pressure_of(side)).sum();
    return reduced(sum, MPI_SUM, dofs.distribution->comm);
  }

  void shift(const std::vector<Side> &sides, const double change, Values &vector) const
  {
    for (const Side side : sides)
      dofs.field_part(vector, side, system.pressure_of(side)).array() += change;
  }

  void measure_holds()
  {
    for (const std::vector<Side> &sides : system.floating_pressures()) {
      step.setZero();
      shift(sides, 1, step);
      system.multiply(step, defect);
      holds.push_back({sides, sum_over(sides, defect)});
    }
  }

  /// A floating level is known exactly, from the net flow. Any error in it would act as a source
  /// in the cell that holds it, and push a drop aside.
  void set_floating_levels(const Values &residual, Values &correction) const
  {
    for (const auto &[sides, stiffness] : holds)
      shift(sides, sum_over(sides, residual) / stiffness - system.held_pressure(sides, correction),
            correction);
  }

  /// A side's constant pressure meets the other side's viscosity, or none at all, so the mass
  /// matrix says nothing about it. The Schur complement is measured for those.
  void measure_levels()
  {
    const auto n = static_cast<Index>(flows.size());
    const Values zero = Values::Zero(step.size());
    Matrix schur(n, 2 * n);
    schur.rightCols(n).setIdentity();
    for (Index k = 0; k < n; ++k) {
      Values state = zero;
      dofs.field_part(state, flows[k].side, flows[k].pressure).setOnes();
      complete(zero, state);
      system.multiply(state, defect);
      schur.col(k) = pressure_sums(defect);
    }
    if (solve_in_place(schur))
      level_inverse = schur.rightCols(n);
  }

  const CoupledSystem &system;
  const Dofs &dofs;
  const std::unique_ptr<Preconditioner> others;
  std::vector<Flow> flows;
  std::vector<Hold> holds;
  Values node_compliances;
  Matrix cell_inverse, level_inverse;
  mutable Values defect, step;
};
} // namespace

std::unique_ptr<Preconditioner> make_flow_preconditioner(const CoupledSystem &system,
                                                         std::unique_ptr<Preconditioner> others,
                                                         const bool measures_levels)
{
  return std::make_unique<FlowPreconditioner>(system, std::move(others), measures_levels);
}
} // namespace steadyfront
