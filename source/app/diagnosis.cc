#include "app/diagnosis.h"

#include "analysis/echelon.h"
#include "analysis/well_posedness.h"
#include "base/failure.h"
#include "base/text.h"
#include "iteration/theory/velocity.h"
#include "model/point_values.h"

namespace steadyfront
{
namespace
{
/// All normal derivatives, from those that Analysis/Fluxes gives and the conditions.
Values given_fluxes(const Parameters &parameters, const Diagnosis &diagnosis)
{
  const std::string path = "Analysis/Fluxes";
  const Index n = diagnosis.equations.n_fields();
  Values given = Values::Constant(n, NAN);
  for (const Item &item : parameters.items(path, ";,")) {
    const std::size_t equals = item.text.find('=');
    const std::string name = trimmed(item.text.substr(0, equals));
    if (equals == std::string::npos || name.size() < 3 || name.substr(name.size() - 2) != "_n")
      throw InputError(item.origin, path + " has " + in_quotes(item.text) +
                                        ". Write entries such as u_n = 0.5, with a decimal point.");
    given[field_named(diagnosis.equations, name.substr(0, name.size() - 2), item.origin)] =
        *constant_value(parse_formula(item.text.substr(equals + 1), Constants(parameters).scope,
                                      item.origin + ": " + path, "a constant"));
  }
  const Values known = given.array().isNaN().select(0., given);
  Matrix system(n + 1, 2 * n + 1);
  system << analysis::full_matrix(diagnosis.conditions),
      diagnosis.data - diagnosis.conditions.neumann * known;
  for (Index f = 0; f < n; ++f)
    system.col(f) *= std::isnan(given[f]) ? 1 : 0;
  const analysis::Echelon form = analysis::echelon(system, analysis::first_columns(2 * n));
  for (Index row = 0; row < static_cast<Index>(form.pivots.size()); ++row)
    if (form.pivots[row] < n && (form.matrix.row(row).head(2 * n).array() != 0).count() == 1)
      given[form.pivots[row]] = form.matrix(row, 2 * n);
  for (Index f = 0; f < n; ++f)
    if (std::isnan(given[f]))
      throw InputError(parameters.subject(path) + " leaves " + diagnosis.equations.fields[f].name +
                       "_n open. Give it too.");
  return given;
}

/// The rates that the theory predicts for a velocity, averaged along the interface.
void predict(const FrozenInterface &frozen, const Values &velocity, const bool with_waves,
             VelocityRating &rating)
{
  const analysis::Situation &situation = frozen.situation;
  const auto rates = [&](const double wave) {
    Values result(frozen.nodes.size());
    for (Index node = 0; node < result.size(); ++node)
      result[node] = analysis::growth_rate(frozen.nodes[node], {}, velocity, wave,
                                           Values::Unit(frozen.nodes[node].tilt_response.cols(), 0))
                         .real();
    return Values(result.array().isFinite().select(result, 0.));
  };
  const Values fastest = rates(situation.highest_wave_number);
  const double growing = frozen.surface->mean((fastest.array() > 0).cast<double>()),
               decaying = frozen.surface->mean((fastest.array() < 0).cast<double>());
  rating.sign = decaying > 0.95 ? 1 : growing > 0.95 ? -1 : 0;
  rating.is_stiff = analysis::is_stiff(situation, velocity);
  if (rating.sign != 0)
    rating.largest_stable_step = 2 / fastest.cwiseAbs().maxCoeff();
  if (with_waves)
    for (const double wave : analysis::wave_number_ladder(situation.lowest_wave_number,
                                                          situation.highest_wave_number / 2, 2))
      rating.waves.push_back({wave, frozen.surface->mean(rates(wave)), NAN});
}

void measure(Front &front, const Values &velocity, VelocityRating &rating)
{
  const Front::Snapshot state = front.snapshot();
  try {
    front.use_velocity({{velocity, rating.name}});
    front.solve({});
    const FrozenInterface frozen(front.problem(), front.motion(), front.traces());
    predict(frozen, velocity, false, rating);
    GrowthMeter meter(front);
    if (rating.sign != 0) {
      rating.largest_stable_step = meter.largest_stable_step(rating.sign);
      rating.is_step_unknown = !rating.largest_stable_step;
    }
    const analysis::Situation &situation = frozen.situation;
    for (const double target : analysis::wave_number_ladder(
             2 * situation.lowest_wave_number, situation.highest_wave_number / 2.5, 1.7))
      if (const auto wave = meter.wave_near(target);
          rating.waves.empty() || wave.wave_number > 1.01 * rating.waves.back().wave_number)
        rating.waves.push_back(wave);
  } catch (const Failure &failure) {
    rating.obstacle = failure.what();
  }
  front.return_to(state);
}

bool is_better(const VelocityRating &a, const VelocityRating &b)
{
  const auto key = [](const VelocityRating &r) {
    return std::tuple(!r.obstacle.empty(), r.sign == 0, r.is_stiff, -r.margin);
  };
  return key(a) < key(b);
}
} // namespace

Diagnosis::Diagnosis(Invocation &invocation) : equations(invocation.input.problem.equations())
{
  const Problem &given = invocation.input.problem;
  if (given.given.own_solver)
    throw InputError(
        invocation.parameters.origin("Model/Type"),
        "analyze reads formulas, and this model has a solver of its own. Run it instead.");
  Settings settings = invocation.input.settings;
  settings.velocity = "auto";
  const std::optional<Shape> start = borrowed_start(invocation);
  const Problem problem = start && start->geometry ? Problem(given.given, start->geometry) : given;
  Front front(problem, settings,
              problem.geometry->resolution(settings.degree, settings.refinements),
              std::make_shared<SystemCache>(problem, invocation.comm));
  if (start)
    front.start_from(*start);
  Traces traces = guessed_traces(problem, front.motion(), front.constants());
  const FrozenInterface guess(problem, front.motion(), traces);
  check_conditions(problem, guess);
  conditions = guess.situation.typical().conditions;
  field_names = guess.situation.field_names;
  TermValues at_zero({equations.interface_conditions.begin(), equations.interface_conditions.end()},
                     {});
  at_zero.try_at(
      variables_at(traces.surface->position(0), traces.constants, traces.surface->normals.col(0)));
  data = -at_zero.values();
  TermValues by_position(
      {equations.interface_conditions.begin(), equations.interface_conditions.end()}, {0, 1, 2});
  const Index middle = traces.surface->mesh.n_nodes() / 2;
  if (equations.has_linear_conditions() &&
      by_position.try_at(variables_at(traces.surface->position(middle), traces.constants,
                                      traces.surface->normals.col(middle))))
    position_response = by_position.slopes(0, 3) * traces.surface->normals.col(middle);

  const bool has_given_fluxes = !invocation.parameters.text("Analysis/Fluxes").empty();
  if (has_given_fluxes && (equations.has_flow() || equations.fields.empty()))
    throw InputError(invocation.parameters.subject("Analysis/Fluxes") +
                     " cannot describe a flow or a problem without fields. Remove it.");
  const bool measures = invocation.parameters.flag("Analysis/Measure") && !has_given_fluxes;
  try {
    if (has_given_fluxes) {
      flux_source = "the fluxes given";
      traces.normal_derivatives.rowwise() = given_fluxes(invocation.parameters, *this).transpose();
      automatic = candidate_velocities(problem, settings, guess.situation)[0];
    } else {
      flux_source = "the fluxes of one solve on the initial interface";
      invocation.show_progress("Solving on the initial interface");
      front.solve_first({});
      traces = front.traces();
      automatic = front.velocity();
    }
  } catch (const Failure &failure) {
    verdict = {false, failure.what(), {}, {}, {}};
  }

  const FrozenInterface frozen(problem, front.motion(), traces);
  const analysis::Situation &situation = frozen.situation;
  conditions = situation.typical().conditions;
  is_classical = situation.typical().is_classical();
  is_exact = equations.is_linear() && equations.is_laplacian(Side::minus) &&
             equations.is_laplacian(Side::plus) &&
             std::all_of(frozen.nodes.begin(), frozen.nodes.end(), [&](const auto &node) {
               return node.conditions.neumann == conditions.neumann &&
                      node.conditions.dirichlet == conditions.dirichlet;
             });
  if (automatic) {
    // Its vector may be for the stresses turned to the normal.
    std::optional<FrozenInterface> turned;
    if (front.velocity().turns_stresses)
      turned.emplace(front.problem(), front.motion(), traces);
    const FrozenInterface &own = turned ? *turned : frozen;
    verdict = own.verdict(automatic->vector, true);
    typical_shift_response = situation.typical().shift_response;
    flux_ranges.resize(static_cast<Index>(field_names.size()), 2);
    Index row = 0;
    for (const unsigned f : equations.primary_fields())
      flux_ranges.row(row++) << traces.normal_derivatives.col(f).minCoeff(),
          traces.normal_derivatives.col(f).maxCoeff();
    const Values term =
        analysis::relative_term(own.nodes, automatic->vector, situation.lowest_wave_number,
                                situation.highest_wave_number)
            .normal;
    term_range = {term.minCoeff(), term.maxCoeff()};
  }

  const auto n_conditions = static_cast<Index>(equations.interface_conditions.size());
  for (Index k = 0; k < n_conditions; ++k) {
    const Values velocity = Values::Unit(n_conditions, k);
    const analysis::Solvability fixed = analysis::solvability(situation, velocity);
    VelocityRating &rating = velocities.emplace_back();
    rating.name = equations.interface_conditions[k].name;
    rating.obstacle = fixed.obstacle.empty() && !verdict.is_well_posed
                          ? "the problem is ill-posed, so lambda = 0"
                          : fixed.obstacle;
    rating.margin = fixed.margin;
    rating.is_stiff = analysis::is_stiff(situation, velocity);
    invocation.show_progress("Rating velocity " + std::to_string(k + 1) + " of " +
                             std::to_string(n_conditions) + ": " + rating.name);
    if (rating.obstacle.empty() && measures)
      measure(front, velocity, rating);
    else if (rating.obstacle.empty())
      predict(frozen, velocity, true, rating);
    invocation.check_for_signal();
  }
  std::stable_sort(velocities.begin(), velocities.end(), is_better);
}
} // namespace steadyfront
