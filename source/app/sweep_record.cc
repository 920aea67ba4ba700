#include "app/sweep_record.h"

#include "base/text.h"
#include "input/geometry_input.h"
#include "iteration/quantities.h"
#include "model/formula_parser.h"
#include "output/result_files.h"

#include <nlohmann/json.hpp>

namespace steadyfront
{
NLOHMANN_JSON_SERIALIZE_ENUM(SweepEvent::Kind, {{SweepEvent::Kind::fold, "fold"},
                                                {SweepEvent::Kind::branch, "branch"},
                                                {SweepEvent::Kind::hopf, "hopf"}})
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SweepEvent, kind, value, wave, frequency)

namespace
{
std::string cell_of(const Values &numbers, const Index k)
{
  return k < numbers.size() && std::isfinite(numbers[k]) ? exact_number(numbers[k]) : "";
}

const char *title_of(const SweepEvent::Kind kind)
{
  return kind == SweepEvent::Kind::fold     ? "fold"
         : kind == SweepEvent::Kind::branch ? "branch point"
                                            : "Hopf point";
}
} // namespace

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
  for (const Quantity &quantity : invocation.input.problem.given.quantities)
    csv += "," + csv_text(quantity.name);
  for (const Quantity &quantity : invocation.input.problem.given.quantities)
    csv += "," + csv_text(quantity.name + "_error");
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
  std::vector<std::string> all = point.warnings;
  if (point.growth.modes && !point.is_fold)
    all.insert(all.end(), point.growth.modes->warnings.begin(), point.growth.modes->warnings.end());
  std::set<std::string> kinds;
  for (const std::string &warning : all) {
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
      csv_row({point.constant, size, reported_volume(front.problem(), front.traces(), Side::minus),
               reported_volume(front.problem(), front.traces(), Side::plus),
               front.traces().surface->area()}),
      std::to_string(point.branch),
      point.is_fold ? "1" : "0",
      rate ? exact_number(*rate) : "",
      stability.empty() ? "" : std::to_string(stability == "stable" ? 1 : 0),
      std::to_string(point.solves),
      error ? exact_number(*error) : ""};
  for (const double value : front.constants())
    cells.push_back(exact_number(value));
  for (const Values *numbers : {&point.numbers, &point.number_errors})
    for (Index k = 0; k < static_cast<Index>(front.problem().given.quantities.size()); ++k)
      cells.push_back(cell_of(*numbers, k));
  csv += joined(cells, ",") + "\n";
  invocation.say(padded(std::to_string(marks.size()), 5) + padded(number(point.constant, 10), 16) +
                 padded(number(size, 10), 17) + padded(error ? scientific(*error, 1) : "-", 9) +
                 padded(std::to_string(point.solves), 8) +
                 padded(rate ? number(*rate, 4) : "-", 13) + "  " +
                 (point.is_fold ? "fold" : stability));
  marks.push_back({point.constant,
                   size,
                   point.is_fold,
                   stability,
                   {point.numbers.begin(), point.numbers.end()}});
}

void SweepRecord::add(const SweepEvent &event)
{
  events.push_back(event);
  event_places.push_back(marks.size());
  if (event.kind != SweepEvent::Kind::fold)
    invocation.say(
        std::string("A ") + title_of(event.kind) + " of the wave " + number(event.wave) +
        " lies at " + name + " = " + number(event.value, 8) +
        (event.frequency > 0 ? ", with a frequency of " + number(event.frequency, 8) : "") + ".");
}

bool SweepRecord::has_branched() const
{
  return std::any_of(events.begin(), events.end(), [](const SweepEvent &event) {
    return event.kind == SweepEvent::Kind::branch && event.wave == 0;
  });
}

Plot SweepRecord::diagram(const std::optional<std::size_t> number) const
{
  Plot plot{"Steady interfaces",
            name,
            number ? reported_names(invocation.input.problem.given)[*number]
                   : joined(split(measure, '_'), " "),
            {}};
  const auto height = [&](const Mark &mark) {
    return !number ? mark.size : *number < mark.numbers.size() ? mark.numbers[*number] : NAN;
  };
  std::set<std::string> labels;
  std::string drawn_stability;
  for (const Mark &mark : marks) {
    const std::string &stability = mark.stability;
    if (plot.series.empty() || (!mark.is_fold && stability != drawn_stability)) {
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
    plot.series.back().x.push_back(mark.constant);
    plot.series.back().y.push_back(height(mark));
  }

  // Each event lies between the points before and after it, and a fold is a point itself.
  std::map<SweepEvent::Kind, Series> markers;
  for (std::size_t k = 0; k < events.size() && !marks.empty(); ++k) {
    const SweepEvent &event = events[k];
    const Mark &before = marks[std::min(event_places[k], marks.size()) - 1],
               &after = marks[std::min(event_places[k], marks.size() - 1)];
    const double share =
        before.constant == after.constant
            ? 1
            : std::clamp((event.value - before.constant) / (after.constant - before.constant), 0.,
                         1.);
    Series &series = markers
                         .try_emplace(event.kind, Series{title_of(event.kind),
                                                         {},
                                                         {},
                                                         Series::Style::markers,
                                                         6 - 2 * static_cast<unsigned>(event.kind)})
                         .first->second;
    series.x.push_back(event.value);
    series.y.push_back((1 - share) * height(before) + share * height(after));
  }
  for (const auto &[kind_of_event, series] : markers)
    plot.series.push_back(series);
  return plot;
}

void SweepRecord::write(const OutputDirectory &directory, const std::string &status,
                        const std::string &message) const
{
  directory.write("sweep.csv", csv);
  directory.write("sweep.svg", diagram(std::nullopt).svg());
  const std::vector<std::string> names = reported_names(invocation.input.problem.given);
  for (std::size_t k = 0; k < names.size(); ++k)
    if (is_valid_name(names[k])) // A plugin's may not suit a file.
      directory.write("sweep-" + names[k] + ".svg", diagram(k).svg());
  Json json = {{"format", 1},
               {"status", status},
               {"constant", name},
               {"events", nlohmann::json(events)},
               {"warnings", invocation.warnings}};
  if (!message.empty())
    json["message"] = message;
  directory.write("sweep.json", json_text(json));
}

nlohmann::json SweepRecord::saved() const
{
  nlohmann::json result = {
      {"table", csv}, {"warnings", warnings}, {"events", events}, {"event_places", event_places}};
  for (const Mark &mark : marks)
    result["marks"].push_back(
        {mark.constant, mark.size, mark.is_fold, mark.stability, mark.numbers});
  return result;
}

void SweepRecord::restore(const nlohmann::json &earlier)
{
  csv = earlier.at("table");
  for (const nlohmann::json &mark : earlier.at("marks")) {
    Mark &own = marks.emplace_back(Mark{mark.at(0), mark.at(1), mark.at(2), mark.at(3)});
    for (const nlohmann::json &value : mark.size() > 4 ? mark.at(4) : nlohmann::json::array())
      own.numbers.push_back(value.is_null() ? NAN : value.get<double>());
    // Earlier releases kept no events, and knew none but folds.
    if (own.is_fold && !earlier.contains("events")) {
      events.push_back({SweepEvent::Kind::fold, own.constant});
      event_places.push_back(marks.size() - 1);
    }
  }
  events = earlier.value("events", events);
  event_places = earlier.value("event_places", event_places);
  for (const nlohmann::json &warning : earlier.at("warnings"))
    invocation.warn(warnings.emplace_back(warning.get<std::string>()));
}
} // namespace steadyfront
