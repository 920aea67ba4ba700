#include "branches/fit.h"

#include "app/invocation.h"
#include "base/parallel.h"
#include "base/text.h"
#include "input/csv_reader.h"
#include "input/names.h"
#include "iteration/error_estimate.h"
#include "library/constant_changes.h"
#include "output/markup.h"
#include "output/result_files.h"

namespace steadyfront
{
namespace
{
Points measured_points(const Parameters &parameters, const Layout &layout, const Index n_constants)
{
  const std::string path = "Fit/Points";
  const fs::path file = parameters.file(path, parameters.text(path));
  const Matrix table =
      read_csv_table(read_bytes(file, "table", max_table_bytes, parameters.origin(path)),
                     file.string())
          .numbers;
  if (table.cols() != layout.dim)
    throw InputError(file.string(), "the table has " + std::to_string(table.cols()) +
                                        " columns, but a point has " + std::to_string(layout.dim) +
                                        " coordinates. Keep just those. If its numbers have a "
                                        "decimal comma, separate the columns with \";\".");
  if (table.rows() <= n_constants)
    throw InputError(file.string(), "the table has " + std::to_string(table.rows()) +
                                        " points for " + std::to_string(n_constants) +
                                        " constants. Give more points than constants.");
  Points points = Points::Zero(3, table.rows());
  points.topRows(layout.dim) =
      Constants(parameters).positive_number("Fit/Scale") * table.transpose();
  // A photograph shows both sides of the axis.
  if (layout.is_axisymmetric)
    points.row(0) = points.row(0).cwiseAbs();
  return points;
}

double root_mean_square(const Values &values)
{
  return values.norm() / std::sqrt(static_cast<double>(values.size()));
}

/// In 3D, each point's distance in turn.
std::string fit_svg(const Result &result, const Points &points, const Values &distances)
{
  const auto as_list = [](const Values &values) {
    return std::vector(values.begin(), values.end());
  };
  if (result.dimension == 3)
    return Plot{
        "Distances from the fitted interface",
        "point",
        "distance",
        {{"",
          as_list(Values::LinSpaced(distances.size(), 1, static_cast<double>(distances.size()))),
          as_list(distances), Series::Style::markers, 1}}}
        .svg();
  Series curve{"fitted interface", {}, {}};
  for (std::size_t c = 0; c < result.curves.size(); ++c) {
    const auto &[start, is_closed] = result.curves[c];
    const std::size_t length =
        (c + 1 < result.curves.size() ? result.curves[c + 1].first : result.points.size()) - start;
    for (std::size_t k = 0; k < length + (is_closed ? 1 : 0); ++k) {
      curve.x.push_back(result.points[start + k % length][0]);
      curve.y.push_back(result.points[start + k % length][1]);
    }
    curve.x.push_back(NAN);
    curve.y.push_back(NAN);
  }
  return Plot{
      "Fit",
      "x",
      "y",
      {{"measured", as_list(points.row(0)), as_list(points.row(1)), Series::Style::markers, 1},
       curve},
      false,
      false,
      true}
      .svg();
}

Json fit_json(const Fit &fit, const std::vector<std::string> &names, const Result &result)
{
  Json json = {{"format", 1}};
  for (Index k = 0; k < fit.constants.size(); ++k) {
    json["constants"][names[k]] = fit.constants[k];
    json["standard_errors"][names[k]] = fit.standard_errors[k];
    for (Index j = 0; j < fit.constants.size(); ++j)
      json["correlations"][names[k]][names[j]] = fit.correlations(k, j);
  }
  json["distance"] = root_mean_square(fit.distances);
  json["points"] = fit.distances.size();
  json["iterations"] = fit.iterations;
  if (result.error_estimate)
    json["error_estimate"] = *result.error_estimate;
  if (!result.constants.empty())
    json["unknown_constants"] = result.constants;
  if (!result.quantities.empty())
    json["quantities"] = result.quantities;
  return json;
}

/// Standard errors hold for points that scatter at random around a model that fits them.
void warn_of_poor_fit(Invocation &invocation, const Fit &fit, const std::vector<std::string> &names,
                      const Outcome &outcome)
{
  constexpr double most_relative_error = 0.5, most_share_of_extent = 0.05, most_likeness = 0.8;
  constexpr Index least_for_a_trend = 20;
  for (Index k = 0; k < fit.constants.size(); ++k)
    if (fit.standard_errors[k] > most_relative_error * std::abs(fit.constants[k]))
      invocation.warn("the points hardly determine " + in_quotes(names[k]) +
                      ": its standard error is over half its value. Measure more of the interface, "
                      "or fit fewer constants.");

  const Values &distances = fit.distances;
  const Index n = distances.size();
  const double scatter = root_mean_square(distances),
               error = outcome.result.error_estimate.value_or(0);
  const bool has_trend =
      n >= least_for_a_trend &&
      distances.head(n - 1).dot(distances.tail(n - 1)) > most_likeness * distances.squaredNorm();
  if (scatter > most_share_of_extent * outcome.front->traces().surface->extent() ||
      (has_trend && scatter > error && scatter > 1e3 * outcome.front->wanted_distance()))
    invocation.warn("the points depart from the interface in a pattern, so the standard errors are "
                    "too small. Check Fit/Scale, the points' origin and the model.");
  else if (error > 3 * scatter && has_trend)
    invocation.warn("the interface's own error exceeds the points' scatter, so the standard errors "
                    "are too small. Raise Discretization/Degree.");
}
} // namespace

void fit_command(Invocation &invocation)
{
  const Input &input = invocation.input;
  const Parameters &parameters = invocation.parameters;
  const std::vector<std::string> names = parameters.names("Fit/Constants");
  if (names.empty() || parameters.text("Fit/Points").empty())
    throw InputError(
        parameters.origin("Fit/Constants"),
        R"(a fit needs Fit/Constants and Fit/Points, such as --set "Fit/Constants = sigma" --set "Fit/Points = outline.csv".)");
  if (input.settings.maximum_steps == 0)
    throw InputError(parameters.subject("Iteration/Maximum steps") +
                     " is 0, but a fit needs steady interfaces. Raise it.");
  const ConstantChanges changes(parameters, input, names, parameters.subject("Fit/Constants"));
  changes.check_is_differentiable();
  Points points;
  fail_together(invocation.comm, [&] {
    points = measured_points(parameters, input.problem.layout(), changes.first_values.size());
  });
  invocation.warn_of_idle_accuracy();
  if (invocation.only_validates(input.settings))
    return;

  const OutputDirectory directory(input.output_directory, "fit", invocation.comm);
  Interruptible progress(invocation);
  Outcome outcome = find_interface(input.problem, input.settings, progress, invocation.comm,
                                   borrowed_start(invocation));
  if (!outcome.succeeded())
    throw_unless_succeeded(outcome.status,
                           "at the first values of the constants, " + outcome.result.message);
  const Fit fit = fit_constants(
      outcome, std::cref(changes), changes.first_values, points, progress, [&](const Fit &reached) {
        std::string line = "  step " + padded(std::to_string(reached.iterations), 2) +
                           "  distance " + scientific(root_mean_square(reached.distances));
        for (Index k = 0; k < reached.constants.size(); ++k)
          line += "  " + names[k] + " = " + number(reached.constants[k]);
        invocation.say(line);
      });
  if (input.settings.estimate_error)
    estimate_error(outcome);
  invocation.check_for_signal();
  for (const std::string &warning : outcome.result.warnings)
    invocation.warn(warning);
  warn_of_poor_fit(invocation, fit, names, outcome);

  std::vector<std::string> open;
  for (Index k = 0; k < fit.constants.size(); ++k)
    if (std::isfinite(fit.standard_errors[k]))
      invocation.say(names[k] + " = " + number(fit.constants[k], 8) +
                     ", with a standard error of " + scientific(fit.standard_errors[k], 1) + ".");
    else
      open.push_back(in_quotes(names[k]));
  const std::string message =
      open.empty() ? ""
                   : "the points do not determine " + joined(open, " and ") +
                         ": other values give the same interface. Take " +
                         (open.size() > 1 ? "one of them" : "it") + " out of Fit/Constants.";
  Json json = fit_json(fit, names, outcome.result);
  json["warnings"] = invocation.warnings;
  directory.write("fit.svg", fit_svg(outcome.result, points, fit.distances));
  directory.write("fit.csv",
                  interface_csv(outcome.result, input.problem.equations().field_names()));
  directory.write("fit.json", json_text(json));
  invocation.say("The result is in " + (directory.path / "fit.json").string() +
                 ", and its plot in fit.svg.");
  invocation.commit(directory, "fit.prm", "fit.log", message);
  throw_unless_succeeded(Status::singular, message);
}
} // namespace steadyfront
