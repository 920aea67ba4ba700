#include "output/result_files.h"

#include "base/text.h"
#include "model/derivatives.h"
#include "output/markup.h"

namespace steadyfront
{
std::string json_text(const Json &json)
{
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string csv_row(const std::vector<double> &numbers)
{
  std::string row;
  for (const double value : numbers)
    row.append(row.empty() ? "" : ",").append(exact_number(value));
  return row;
}

std::string interface_csv(const Result &result, const std::vector<std::string> &field_names)
{
  std::string csv = result.dimension == 2 ? "x,y" : "x,y,z";
  std::vector<const std::vector<double> *> columns;
  for (const std::string &field : field_names)
    for (const std::string &name : {field, field + "_n"})
      if (result.traces.count(name) > 0) {
        csv += "," + csv_text(name);
        columns.push_back(&result.traces.at(name));
      }
  csv += result.parts.empty() ? "\n" : ",part\n";
  for (std::size_t k = 0; k < result.points.size(); ++k) {
    csv += csv_row({result.points[k].begin(), result.points[k].begin() + result.dimension});
    for (const std::vector<double> *column : columns)
      csv.append(",").append(std::isnan((*column)[k]) ? "" : exact_number((*column)[k]));
    csv += result.parts.empty() ? "\n" : "," + csv_text(result.parts[k]) + "\n";
  }
  return csv;
}

std::string history_csv(const Result &result)
{
  std::string csv = "step,unknowns,residual,movement,linear_iterations,seconds,undone\n";
  for (const Step &step : result.history)
    csv += joined({std::to_string(step.number), std::to_string(step.unknowns),
                   csv_row({step.residual, step.movement}), std::to_string(step.linear_iterations),
                   number(step.seconds), step.undone ? "1" : "0"},
                  ",") +
           "\n";
  return csv;
}

std::vector<std::string> misleading_fluxes(const Equations &equations)
{
  std::vector<std::string> warnings;
  for (const InterfaceCondition &condition : equations.interface_conditions) {
    std::vector<unsigned> fields;
    std::vector<double> ratios;
    for (unsigned f = 0; f < equations.n_fields(); ++f)
      if (depends_on(condition.formula, slot::normal_derivative(f))) {
        const auto found = equations.diffusivities.find({f, f});
        const bool is_plain =
            found != equations.diffusivities.end() && found->second.entries.size() == 1 &&
            std::none_of(equations.diffusivities.begin(), equations.diffusivities.end(),
                         [&](const auto &entry) {
                           return entry.first.first == f && entry.first.second != f;
                         });
        const std::optional<double> weight = constant_value(
                                        derivative(condition.formula, slot::normal_derivative(f))),
                                    diffusivity = is_plain
                                                      ? constant_value(found->second.entries[0])
                                                      : std::nullopt;
        fields.push_back(f);
        ratios.push_back(weight && diffusivity ? *weight / *diffusivity : NAN);
      }
    if (fields.size() == 2 && !equations.has_flow() &&
        equations.fields[fields[0]].side != equations.fields[fields[1]].side &&
        ratios[0] * ratios[1] < 0 && std::abs(ratios[0] / ratios[1] + 1) > 1e-3)
      warnings.push_back(
          condition.subject + " weighs " + equations.fields[fields[0]].name + "_n and " +
          equations.fields[fields[1]].name +
          "_n otherwise than their diffusivities do, so the fluxes in summary.json will not "
          "balance. To report physical fluxes, give the same coefficients in Model/Diffusivities.");
  }
  return warnings;
}

Json summary_of(const Outcome &outcome, const Errors &errors)
{
  const Result &result = outcome.result;
  Json summary = {{"format", 1}, {"status", result.status}};
  if (!result.message.empty())
    summary["message"] = result.message;
  summary["steps"] = result.history.empty() ? 0 : result.history.back().number;
  summary["solves"] = result.solves;
  summary["unknowns"] = result.unknowns;
  summary["remeshings"] = result.remeshings;
  if (result.error_estimate)
    summary["error_estimate"] = *result.error_estimate;
  if (!result.constants.empty())
    summary["constants"] = result.constants;
  if (!result.quantities.empty())
    summary["quantities"] = result.quantities;
  if (!result.quantity_errors.empty())
    summary["quantity_errors"] = result.quantity_errors;
  for (const Check &check : outcome.checks)
    summary["audit"].push_back({{"check", check.name},
                                {"of", check.subject},
                                {"value", check.value},
                                {"limit", check.limit},
                                {"passed", check.has_passed()}});
  for (const auto &[name, error] : errors)
    summary["errors"][name] = error;
  if (outcome.front->has_fields()) {
    summary["volumes"] = {{"minus", result.minus_volume}, {"plus", result.plus_volume}};
    summary["interface_size"] = result.interface_size;
    summary["fluxes"] = result.fluxes;
    if (!result.forces.empty()) {
      summary["flow_rates"] = result.flow_rates;
      summary["forces"] = result.forces;
    }
    summary["velocity"] = outcome.front->velocity().description;
    summary["linear_solver"] = outcome.front->physics().solver_name();
  }
  return summary;
}
} // namespace steadyfront
