#include "app/diagnosis.h"

#include "analysis/echelon.h"
#include "analysis/well_posedness.h"
#include "base/failure.h"
#include "base/text.h"
#include "discretization/initial_fields.h"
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
    const unsigned field =
        field_named(diagnosis.equations, name.substr(0, name.size() - 2), item.origin);
    if (field >= max_fields)
      throw InputError(item.origin, path + " has " + in_quotes(name) +
                                        ", but that field lives on the interface. Remove it.");
    given[field] =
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
  const double growing = frozen.surface->mean_on(frozen.part, (fastest.array() > 0).cast<double>()),
               decaying =
                   frozen.surface->mean_on(frozen.part, (fastest.array() < 0).cast<double>());
  rating.sign = decaying > 0.95 ? 1 : growing > 0.95 ? -1 : 0;
  rating.is_stiff = analysis::is_stiff(situation, velocity);
  if (rating.sign != 0)
    rating.largest_stable_step = 2 / fastest.cwiseAbs().maxCoeff();
  if (with_waves)
    for (const double wave : analysis::wave_number_ladder(situation.lowest_wave_number,
                                                          situation.highest_wave_number / 2, 2))
      rating.waves.push_back({wave, frozen.surface->mean_on(frozen.part, rates(wave)), NAN});
}

void measure(Front &front, const unsigned part, const Values &velocity, VelocityRating &rating)
{
  const Front::Snapshot state = front.snapshot();
  try {
    front.use_velocity({{velocity, rating.name}});
    front.solve({});
    const FrozenInterface frozen(front.problem(), front.motion(), front.traces(), part);
    predict(frozen, front.problem().velocity_on(part, velocity), false, rating);
    GrowthMeter meter(front, part);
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

/// What the conditions show before any solve.
Diagnosis from_guess(const Problem &problem, const FrozenInterface &guess, const Traces &traces)
{
  Diagnosis diagnosis;
  const Equations &equations = diagnosis.equations =
      problem.given.parts.empty() ? problem.equations() : problem.parts[guess.part];
  diagnosis.part = problem.given.parts.empty() && problem.parts.size() == 1
                       ? ""
                       : problem.name_of_part(guess.part);
  diagnosis.conditions = guess.situation.typical().conditions;
  diagnosis.field_names = guess.situation.field_names;

  const Surface &surface = *traces.surface;
  const InterfaceMesh::Range nodes = surface.mesh.nodes_of(guess.part);
  const auto at_zero_fields = [&](const Index node) {
    return variables_at(surface.position(node), traces.constants, surface.normals.col(node));
  };
  TermValues terms({equations.interface_conditions.begin(), equations.interface_conditions.end()},
                   {0, 1, 2});
  terms.try_at(at_zero_fields(nodes.first), false);
  diagnosis.data = -terms.values();
  if (const Index middle = nodes.first + nodes.size / 2;
      equations.has_linear_conditions() && terms.try_at(at_zero_fields(middle)))
    diagnosis.position_response = terms.slopes(0, 3) * surface.normals.col(middle);
  return diagnosis;
}

void add_kind(const FrozenInterface &frozen, Diagnosis &diagnosis)
{
  const Equations &equations = diagnosis.equations;
  const analysis::Conditions &conditions = diagnosis.conditions =
      frozen.situation.typical().conditions;
  diagnosis.is_classical = frozen.situation.typical().is_classical();
  diagnosis.is_exact = equations.is_linear() && equations.is_laplacian(Side::minus) &&
                       equations.is_laplacian(Side::plus) && equations.interface_fields.empty() &&
                       std::all_of(frozen.nodes.begin(), frozen.nodes.end(), [&](const auto &node) {
                         return node.conditions.neumann == conditions.neumann &&
                                node.conditions.dirichlet == conditions.dirichlet;
                       });
}

/// `turned` is as the automatic velocity has the conditions, whose stresses may be turned.
void add_verdict(const FrozenInterface &frozen, const FrozenInterface &turned, const Traces &traces,
                 Diagnosis &diagnosis)
{
  const analysis::Situation &situation = frozen.situation;
  const Values &velocity = diagnosis.automatic.value().vector;
  diagnosis.verdict = turned.verdict(velocity, true);
  diagnosis.typical_shift_response = situation.typical().shift_response;
  const InterfaceMesh::Range nodes = traces.surface->mesh.nodes_of(frozen.part);
  const Matrix fluxes = traces.normal_derivatives(Eigen::seqN(nodes.first, nodes.size),
                                                  diagnosis.equations.primary_fields());
  diagnosis.flux_ranges.resize(fluxes.cols(), 2);
  for (Index k = 0; k < fluxes.cols(); ++k)
    diagnosis.flux_ranges.row(k) << fluxes.col(k).minCoeff(), fluxes.col(k).maxCoeff();
  const Values term = analysis::relative_term(turned.nodes, velocity, situation.lowest_wave_number,
                                              situation.highest_wave_number)
                          .normal;
  diagnosis.term_range = {term.minCoeff(), term.maxCoeff()};
}

/// Without a front, it only predicts. The other parts keep their share of `automatic`.
void rate_velocities(Invocation &invocation, Front *front, const Values &automatic,
                     const FrozenInterface &frozen, Diagnosis &diagnosis)
{
  const Index n_conditions = frozen.rows.size;
  for (Index k = 0; k < n_conditions; ++k) {
    const Values velocity = Values::Unit(n_conditions, k);
    const analysis::Solvability fixed = analysis::solvability(frozen.situation, velocity);
    VelocityRating &rating = diagnosis.velocities.emplace_back();
    rating.name = diagnosis.equations.interface_conditions[k].name;
    rating.obstacle = fixed.obstacle.empty() && !diagnosis.verdict.is_well_posed
                          ? "the problem is ill-posed, so lambda = 0"
                          : fixed.obstacle;
    rating.margin = fixed.margin;
    rating.is_stiff = analysis::is_stiff(frozen.situation, velocity);
    invocation.show_progress("Rating velocity " + std::to_string(k + 1) + " of " +
                             std::to_string(n_conditions) + ": " + rating.name);
    if (rating.obstacle.empty() && front != nullptr) {
      Values whole = automatic;
      whole.segment(frozen.rows.first, n_conditions) = velocity;
      measure(*front, frozen.part, whole, rating);
    } else if (rating.obstacle.empty()) {
      predict(frozen, velocity, true, rating);
    }
    invocation.check_for_signal();
  }
  std::stable_sort(diagnosis.velocities.begin(), diagnosis.velocities.end(), is_better);
}

/// One part's piece of a description of all.
std::string description_for(const Layout &layout, const unsigned part, const std::string &all)
{
  const std::string start = about_part(layout, part);
  const std::size_t first = all.find(start) + start.size();
  return all.substr(first, part + 1 < layout.parts.size()
                               ? all.find("; " + about_part(layout, part + 1), first) - first
                               : std::string::npos);
}
} // namespace

std::vector<Diagnosis> diagnose(Invocation &invocation)
{
  const Parameters &parameters = invocation.parameters;
  Equations model = invocation.input.problem.given;
  if (model.own_solver)
    throw InputError(
        parameters.origin("Model/Type"),
        "analyze reads formulas, and this model has a solver of its own. Run it instead.");
  const bool has_given_fluxes = !parameters.text("Analysis/Fluxes").empty();
  if (has_given_fluxes && (model.has_flow() || model.fields.empty() || !model.parts.empty()))
    throw InputError(
        parameters.subject("Analysis/Fluxes") +
        " cannot describe a flow or a problem without fields or with parts. Remove it.");
  Settings settings = invocation.input.settings;
  settings.velocity = "auto";
  for (InterfacePart &part : model.parts)
    part.velocity.clear();
  const std::optional<Shape> start = borrowed_start(invocation);
  const Problem problem(model, start && start->geometry ? start->geometry
                                                        : invocation.input.problem.geometry);
  Front front(problem, settings,
              problem.geometry->resolution(settings.degree, settings.refinements),
              std::make_shared<SystemCache>(problem, invocation.comm));
  if (start)
    front.start_from(*start);

  Traces traces =
      guessed_traces(problem, front.motion(), front.constants(), front.state().interface_fields);
  const FrozenParts guess = frozen_parts(problem, front.motion(), traces);
  std::vector<Diagnosis> diagnoses;
  for (const FrozenInterface &part : guess) {
    check_conditions(problem, part);
    diagnoses.push_back(from_guess(problem, part, traces));
  }

  std::optional<Velocity> automatic;
  std::string obstacle;
  try {
    if (has_given_fluxes) {
      traces.normal_derivatives.rowwise() = given_fluxes(parameters, diagnoses[0]).transpose();
      automatic = candidate_velocities(problem, settings, guess)[0];
    } else {
      invocation.show_progress("Solving on the initial interface");
      front.solve_first({});
      traces = front.traces();
      automatic = front.velocity();
    }
  } catch (const Failure &failure) {
    obstacle = failure.what();
  }

  const FrozenParts frozen = frozen_parts(problem, front.motion(), traces),
                    turned = front.velocity().turns_stresses
                                 ? frozen_parts(front.problem(), front.motion(), traces)
                                 : FrozenParts();
  const bool measures = parameters.flag("Analysis/Measure") && !has_given_fluxes;
  for (unsigned part = 0; part < frozen.size(); ++part) {
    Diagnosis &diagnosis = diagnoses[part];
    diagnosis.flux_source =
        has_given_fluxes ? "the fluxes given" : "the fluxes of one solve on the initial interface";
    add_kind(frozen[part], diagnosis);
    if (automatic) {
      diagnosis.automatic = {problem.velocity_on(part, automatic->vector),
                             description_for(problem.layout(), part, automatic->description)};
      add_verdict(frozen[part], (turned.empty() ? frozen : turned)[part], traces, diagnosis);
    } else {
      diagnosis.verdict = {false, obstacle, {}, {}, {}};
    }
    rate_velocities(invocation, measures ? &front : nullptr, automatic.value_or(Velocity()).vector,
                    frozen[part], diagnosis);
  }
  return diagnoses;
}
} // namespace steadyfront
