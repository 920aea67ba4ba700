#include "app/sweep_record.h"

#include "base/text.h"
#include "input/geometry_input.h"

#include <nlohmann/json.hpp>

namespace steadyfront
{
SweepRecord::SweepRecord(Invocation &invocation)
    : invocation(invocation), name(invocation.parameters.text("Sweep/Constant")),
      kind(geometry_type(invocation.parameters)), measure(kind == "layers"   ? "mean_height"
                                                          : kind == "shells" ? "mean_radius"
                                                                             : "enclosed_volume"),
      csv("point," + csv_text(name) + "," + measure +
          ",minus_volume,plus_volume,interface_size,branch,fold,growth_rate,stable,solves,"
          "error_estimate")
{
  for (const UnknownConstant &unknown : invocation.input.problem.given.unknowns)
    csv += "," + csv_text(unknown.name);
  csv += "\n";
  invocation.say("point  " + padded(name, 14) + padded(measure, 17) +
                 "    error  solves  growth rate");
}

double SweepRecord::measured(const Front &front) const
{
  const Surface &surface = *front.traces().surface;
  const Points nodes = surface.points(Eigen::all, surface.mesh.point_of_node);
  if (kind == "layers" || kind == "shells")
    return surface.mean(kind == "shells" ? Values(nodes.colwise().norm())
                                         : Values(nodes.row(surface.mesh.layout.dim - 1)));
  return front.traces().volumes[surface.mesh.layout.sides()[0]];
}

/// Each once, where it begins.
void SweepRecord::pass_on_warnings(const SweepPoint &point)
{
  const std::string where = name + " = " + number(point.constant);
  const auto warn = [&](const std::string &text) { invocation.warn(warnings.emplace_back(text)); };
  if (!point.growth.obstacle.empty())
    warn("there is no growth rate at " + where + ": " + point.growth.obstacle);
  std::set<std::string> kinds;
  for (const std::string &warning : point.warnings) {
    const std::string without_figures = warning.substr(0, warning.find_first_of("(:0123456789"));
    if (kinds.insert(without_figures).second && standing.count(without_figures) == 0)
      warn(joined({"from point " + std::to_string(marks.size()), "at " + where, warning}));
  }
  standing = kinds;
}

void SweepRecord::add(const SweepPoint &point, const Front &front)
{
  pass_on_warnings(point);
  const double size = measured(front);
  const std::optional<double> &rate = point.growth.rate, &error = point.error_estimate;
  const std::string stability = !rate || point.is_fold ? "" : *rate < 0 ? "stable" : "unstable";
  std::vector<std::string> cells = {
      std::to_string(marks.size()),
      csv_row({point.constant, size, front.traces().volumes.minus, front.traces().volumes.plus,
               front.traces().surface->area()}),
      std::to_string(point.branch),
      point.is_fold ? "1" : "0",
      rate ? exact_number(*rate) : "",
      stability.empty() ? "" : std::to_string(stability == "stable" ? 1 : 0),
      std::to_string(point.solves),
      error ? exact_number(*error) : ""};
  for (const double value : front.constants())
    cells.push_back(exact_number(value));
  csv += joined(cells, ",") + "\n";
  invocation.say(padded(std::to_string(marks.size()), 5) + padded(number(point.constant, 10), 16) +
                 padded(number(size, 10), 17) + padded(error ? scientific(*error, 1) : "-", 9) +
                 padded(std::to_string(point.solves), 8) +
                 padded(rate ? number(*rate, 4) : "-", 13) + "  " +
                 (point.is_fold ? "fold" : stability));
  marks.push_back({point.constant, size, point.is_fold, stability});
}

void SweepRecord::write(const OutputDirectory &directory)
{
  Plot plot{"Steady interfaces", name, joined(split(measure, '_'), " "), {}};
  Series folds{"fold", {}, {}, Series::Style::markers, 6};
  std::set<std::string> labels;
  std::string drawn_stability;
  for (const auto &[constant, size, is_fold, stability] : marks) {
    if (plot.series.empty() || (!is_fold && stability != drawn_stability)) {
      Series stretch{labels.insert(stability).second ? stability : "",
                     {},
                     {},
                     stability == "unstable" ? Series::Style::dashed : Series::Style::marked_line,
                     stability == "unstable" ? 1U : 0U};
      if (!plot.series.empty()) {
        stretch.x = {plot.series.back().x.back()};
        stretch.y = {plot.series.back().y.back()};
      }
      plot.series.push_back(stretch);
      drawn_stability = stability;
    }
    for (Series *series : {&plot.series.back(), &folds})
      if (series != &folds || is_fold) {
        series->x.push_back(constant);
        series->y.push_back(size);
      }
  }
  if (!folds.x.empty())
    plot.series.push_back(folds);
  directory.write("sweep.csv", csv);
  directory.write("sweep.svg", plot.svg());
}

nlohmann::json SweepRecord::saved() const
{
  nlohmann::json result = {{"table", csv}, {"warnings", warnings}};
  for (const Mark &mark : marks)
    result["marks"].push_back({mark.constant, mark.size, mark.is_fold, mark.stability});
  return result;
}

void SweepRecord::restore(const nlohmann::json &earlier)
{
  csv = earlier.at("table");
  for (const nlohmann::json &mark : earlier.at("marks"))
    marks.push_back({mark.at(0), mark.at(1), mark.at(2), mark.at(3)});
  for (const nlohmann::json &warning : earlier.at("warnings"))
    invocation.warn(warnings.emplace_back(warning.get<std::string>()));
}
} // namespace steadyfront
