#include "iteration/theory/normal_stress.h"

#include "model/flow.h"

namespace steadyfront
{
namespace
{
/// Beyond this, a flow is too far from Stokes' for Newton's method to start from that.
constexpr double high_reynolds_number = 100;

bool has_restoring_force(const Equations &equations)
{
  return equations.uses_curvature() ||
         std::any_of(equations.fields.begin(), equations.fields.end(),
                     [](const FieldEquation &field) { return !is_zero(field.force); });
}

/// Of the flow through the interface, if there were no inertia. Zero if there is no such flow.
double reynolds_number_of_leak(const Front &front, const Values &kinematic)
{
  const Problem &problem = front.problem();
  Equations creeping = problem.given;
  for (const Side side : both_sides)
    if (creeping.flows[side])
      creeping.flows[side]->density.formula = 0.;
  const Problem stokes(creeping, problem.geometry);
  State state = front.state();
  Traces traces;
  try {
    traces = FixedProblem(stokes, front.settings(), front.cache()->dofs(front.dofs().resolution),
                          front.motion(), kinematic, *front.cache())
                 .solve(state, true, {1e-3, 0});
  } catch (const Failure &) {
    return 0; // The solve with inertia comes next, and says what is wrong.
  }

  const Surface &surface = *traces.surface;
  double highest = 0;
  for (const Side side : both_sides) {
    const std::optional<FlowEquation> &flow = problem.equations().flows[side];
    if (!flow)
      continue;
    Formula speed;
    for (unsigned d = 0; d < problem.layout().dim; ++d)
      speed = speed + field_at(flow->first + d).value * Formula::normal(d);
    const FormulaProgram per_length({flow->density.formula * speed / flow->viscosity.formula});
    const double depth = std::min(traces.volumes[side] / surface.area(), problem.geometry->size);
    for (Index node = 0; node < surface.mesh.n_nodes(); ++node)
      highest = std::fmax(highest, depth * std::abs(per_length(traces.variables(node))));
  }
  return highest;
}
} // namespace

void add_normal_stress(const Front &front, std::vector<ChosenVelocity> &candidates)
{
  const Equations &equations = front.problem().equations();
  if (!equations.parts.empty() || front.problem().parts.size() > 1)
    return;
  const std::vector<std::size_t> rows = stress_rows(front.problem().given, equations.dim);
  const bool is_loose = !front.problem().layout().has_walls();
  if (rows.empty() || !(is_loose || equations.has_inertia()) ||
      !equations.kinematic_side(place_of_largest(candidates[0].vector)) ||
      !has_restoring_force(equations))
    return;
  const bool is_better =
      is_loose || reynolds_number_of_leak(front, candidates[0].vector) > high_reynolds_number;
  candidates.insert(candidates.begin() + (is_better ? 0 : 1),
                    {{Values::Unit(candidates[0].vector.size(), static_cast<Index>(rows[0])),
                      is_loose ? "the normal stress: no wall holds the flow, so the interface must"
                               : "the normal stress: with the kinematic condition, liquid would "
                                 "rush through the held interface"},
                     true});
}
} // namespace steadyfront
