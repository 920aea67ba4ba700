#include "app/invocation.h"
#include "base/text.h"
#include "output/markup.h"
#include "output/result_files.h"

namespace steadyfront
{
namespace
{
struct Row
{
  Settings settings;
  Outcome outcome;
  Errors errors;
};

/// The order in the mesh size or, over degrees, the factor by which the error fell.
std::optional<double> observed_rate(const std::vector<Row> &rows, const std::size_t row,
                                    const std::size_t column, const bool over_degrees)
{
  if (row == 0)
    return std::nullopt;
  const double factor = rows[row - 1].errors[column].second / rows[row].errors[column].second;
  return std::isfinite(std::log2(factor)) ? std::optional(over_degrees ? factor : std::log2(factor))
                                          : std::nullopt;
}

void report(Invocation &invocation, const OutputDirectory &directory, const std::vector<Row> &rows,
            const bool over_degrees)
{
  const std::string rate_name = over_degrees ? "factor" : "order";
  std::string csv = "refinements,degree,unknowns,solves",
              heading = "refinements  degree  unknowns  solves";
  Plot plot{"Convergence study", "unknowns", "largest error", {}, true, true};
  for (const auto &[name, error] : rows[0].errors) {
    csv += "," + joined({csv_text(name), csv_text(joined({name, rate_name}, "_"))}, ",");
    heading += "  " + padded(name, 9) + " " + padded(rate_name, 6);
    plot.series.push_back(
        {name, {}, {}, Series::Style::marked_line, static_cast<unsigned>(plot.series.size())});
  }
  invocation.say(heading);
  for (std::size_t r = 0; r < rows.size() && !rows[r].errors.empty(); ++r) {
    const Result &result = rows[r].outcome.result;
    const std::vector<std::string> counts = {
        std::to_string(rows[r].settings.refinements), std::to_string(rows[r].settings.degree),
        std::to_string(result.unknowns), std::to_string(result.solves)};
    csv += "\n" + joined(counts, ",");
    std::string line =
        padded(counts[0], 11) + padded(counts[1], 8) + padded(counts[2], 10) + padded(counts[3], 8);
    for (std::size_t c = 0; c < rows[r].errors.size(); ++c) {
      const auto &[name, error] = rows[r].errors[c];
      const std::optional<double> rate = observed_rate(rows, r, c, over_degrees);
      csv += "," + exact_number(error) + "," + (rate ? exact_number(*rate) : "");
      line += "  " + padded(scientific(error), std::max(9, static_cast<int>(name.size()))) + " " +
              padded(rate ? number(*rate, 3) : "-", 6);
      plot.series[c].x.push_back(static_cast<double>(result.unknowns));
      plot.series[c].y.push_back(error);
    }
    invocation.say(line);
  }
  directory.write("study.csv", csv + "\n");
  directory.write("study.svg", plot.svg());
}
} // namespace

void study_command(Invocation &invocation)
{
  const Input &input = invocation.input;
  const Parameters &parameters = invocation.parameters;
  const bool over_degrees =
      parameters.choice("Study/Over", {"refinements", "degrees"}) == "degrees";
  const unsigned most =
      over_degrees ? max_degree + 1 - input.settings.degree : 13 - input.settings.refinements;
  std::vector<Row> rows(
      Constants(parameters).whole_number("Study/Runs", input.exact.empty() ? 2 : 1, most));
  for (unsigned r = 0; r < rows.size(); ++r) {
    rows[r].settings = input.settings;
    (over_degrees ? rows[r].settings.degree : rows[r].settings.refinements) += r;
  }
  if (invocation.only_validates(rows.back().settings))
    return;

  const OutputDirectory directory(input.output_directory, "study", invocation.comm);
  const std::optional<Shape> start = borrowed_start(invocation);
  for (Row &row : rows) {
    Interruptible progress(invocation);
    row.outcome = find_interface(input.problem, row.settings, progress, invocation.comm, start);
    const Result &result = row.outcome.result;
    const std::string run = "degree " + std::to_string(row.settings.degree) + " with " +
                            std::to_string(row.settings.refinements) + " refinements";
    if (!row.outcome.succeeded())
      throw_unless_succeeded(
          result.status,
          "at " + run + ", " +
              (result.status == "interrupted" ? "the study was interrupted." : result.message));
    invocation.say("Solved " + run + ".");
  }
  for (const std::string &warning : rows.back().outcome.result.warnings)
    invocation.warn(warning);
  for (Row &row : rows)
    if (!input.exact.empty())
      row.errors = measure_errors(*row.outcome.front, input.exact);
    else if (&row != &rows.back())
      row.errors = measure_errors(*row.outcome.front, *rows.back().outcome.front);

  invocation.say(input.exact.empty() ? "\nLargest differences from the finest run:"
                                     : "\nLargest errors against the exact solution:");
  report(invocation, directory, rows, over_degrees);
  invocation.say("\nThe table is in " + (directory.path / "study.csv").string() +
                 ", and its plot in study.svg.");
  invocation.commit(directory, "study.prm", "study.log");
}
} // namespace steadyfront
