#include "app/invocation.h"
#include "base/text.h"
#include "iteration/error_estimate.h"
#include "iteration/quantities.h"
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

/// Adds each quantity's value and error to the lines of the table. The finest run's error is its
/// own estimate, and the others add their distance from it.
void add_quantities(Invocation &invocation, const std::vector<Row> &rows,
                    std::vector<std::string> &cells)
{
  const Result &finest = rows.back().outcome.result;
  for (const auto &[name, best] : finest.quantities) {
    const double own_error =
        finest.quantity_errors.count(name) > 0 ? finest.quantity_errors.at(name) : 0;
    cells[0] += "," + csv_text(name) + "," + csv_text(name + "_error");
    std::string line = "\n" + name + ":";
    for (std::size_t r = 0; r < rows.size(); ++r) {
      const auto &own = rows[r].outcome.result.quantities;
      const bool has_value = own.count(name) > 0;
      line += " " + (has_value ? number(own.at(name), 10) : "-");
      if (r + 1 < cells.size())
        cells[r + 1] +=
            "," +
            (has_value ? csv_row({own.at(name), std::abs(own.at(name) - best) + own_error}) : ",");
    }
    invocation.say(line + (own_error > 0 ? " +- " + scientific(own_error, 1) : ""));
  }
}

void report(Invocation &invocation, const OutputDirectory &directory, const std::vector<Row> &rows,
            const bool over_degrees)
{
  const std::string rate_name = over_degrees ? "factor" : "order";
  std::string csv = "refinements,degree,unknowns,solves";
  // The heading and the runs. Columns that do not fit the terminal start another table.
  std::vector<std::string> counts = {"refinements  degree  unknowns  solves"}, cells = {csv};
  for (const Row &row : rows)
    if (!row.errors.empty()) {
      const Result &result = row.outcome.result;
      const std::vector<std::string> numbers = {
          std::to_string(row.settings.refinements), std::to_string(row.settings.degree),
          std::to_string(result.unknowns), std::to_string(result.solves)};
      cells.push_back(joined(numbers, ","));
      counts.push_back(padded(numbers[0], 11) + padded(numbers[1], 8) + padded(numbers[2], 10) +
                       padded(numbers[3], 8));
    }
  std::vector<std::string> lines = counts;
  Plot plot{"Convergence study", "unknowns", "largest error", {}, true, true};
  for (unsigned c = 0; c < rows[0].errors.size(); ++c) {
    const std::string &name = rows[0].errors[c].first;
    const int width = std::max(9, static_cast<int>(name.size()));
    if (c > 0 && lines[0].size() + width + 9 > terminal_width) {
      invocation.say(joined(lines, "\n") + "\n");
      for (std::size_t r = 0; r < lines.size(); ++r)
        lines[r] = counts[r].substr(0, 19);
    }
    cells[0] += "," + joined({csv_text(name), csv_text(joined({name, rate_name}, "_"))}, ",");
    lines[0] += "  " + padded(name, width) + " " + padded(rate_name, 6);
    Series &series = plot.series.emplace_back(Series{name, {}, {}, Series::Style::marked_line, c});
    for (std::size_t r = 0; r + 1 < lines.size(); ++r) {
      const double error = rows[r].errors[c].second;
      const std::optional<double> rate = observed_rate(rows, r, c, over_degrees);
      cells[r + 1] += "," + exact_number(error) + "," + (rate ? exact_number(*rate) : "");
      lines[r + 1] +=
          "  " + padded(scientific(error), width) + " " + padded(rate ? number(*rate, 3) : "-", 6);
      series.x.push_back(static_cast<double>(rows[r].outcome.result.unknowns));
      series.y.push_back(error);
    }
  }
  invocation.say(joined(lines, "\n"));
  add_quantities(invocation, rows, cells);
  csv = joined(cells, "\n");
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
    rows[r].settings.estimate_error = false;
    (over_degrees ? rows[r].settings.degree : rows[r].settings.refinements) += r;
  }
  invocation.warn_of_idle_accuracy();
  if (invocation.only_validates(rows.back().settings))
    return;

  const OutputDirectory directory(input.output_directory, "study", invocation.comm);
  std::optional<Shape> start = borrowed_start(invocation);
  for (Row &row : rows) {
    Interruptible progress(invocation);
    row.outcome = find_interface(input.problem, row.settings, progress, invocation.comm, start);
    const Result &result = row.outcome.result;
    const std::string run = "degree " + std::to_string(row.settings.degree) + " with " +
                            std::to_string(row.settings.refinements) + " refinements";
    if (!row.outcome.succeeded())
      throw_unless_succeeded(row.outcome.status, "at " + run + ", " +
                                                     (row.outcome.status == Status::interrupted
                                                          ? "the study was interrupted."
                                                          : result.message));
    invocation.say("Solved " + run + ".");
    // Orders show only among refinements of one mesh, so the first run's last mesh stays.
    if (result.remeshings > 0)
      start = row.outcome.front->shape();
    for (Row &other : rows)
      other.settings.remesh = false;
  }
  if (input.settings.estimate_error && !input.problem.given.quantities.empty() &&
      rows.back().outcome.status == Status::converged)
    estimate_error(rows.back().outcome);
  invocation.check_for_signal();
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
