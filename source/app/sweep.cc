#include "app/invocation.h"
#include "base/failure.h"
#include "base/parallel.h"
#include "base/text.h"
#include "input/geometry_input.h"
#include "iteration/continuation.h"
#include "iteration/theory/velocity.h"
#include "output/field_series.h"
#include "output/markup.h"
#include "output/result_files.h"

namespace steadyfront
{
namespace
{
Parameters with_constant(Parameters parameters, const std::string &name, const double value)
{
  override_constant(parameters, name + "=" + exact_number(value));
  return parameters;
}

SweepSettings read_sweep(const Invocation &invocation)
{
  const Parameters &parameters = invocation.parameters;
  const Constants constants(parameters);
  const std::string &name = parameters.text("Sweep/Constant");
  if (name.empty() || parameters.text("Sweep/To").empty())
    throw InputError(
        parameters.origin("Sweep/Constant"),
        R"(a sweep needs Sweep/Constant and Sweep/To, such as --set "Sweep/Constant = Q" --set "Sweep/To = 2".)");
  SweepSettings sweep;
  sweep.from = constants.value(name, parameters.subject("Sweep/Constant"));
  sweep.to = constants.number("Sweep/To");
  if (sweep.from == sweep.to)
    throw InputError(parameters.subject("Sweep/To") + " is the value that " + name +
                     " starts from. Give another.");
  sweep.step = folded(parameters.text("Sweep/Step")) == "auto"
                   ? (sweep.to - sweep.from) / 10
                   : constants.positive_number("Sweep/Step");
  sweep.stops = constants.numbers("Sweep/Stops");
  sweep.maximum_points = constants.whole_number("Sweep/Maximum points", 2, 100000);
  if (const std::string path = "Sweep/Physical velocity"; !parameters.text(path).empty()) {
    sweep.physical_velocity = named_velocity(
        parameters.text(path), invocation.input.problem.equations(), parameters.subject(path));
    if (!sweep.physical_velocity)
      throw InputError(parameters.subject(path) +
                       " must name conditions: an automatic velocity has no physical meaning.");
  }
  return sweep;
}

/// The values of a sweep without continuation: equal steps, and the stops.
std::vector<double> stations(const SweepSettings &sweep)
{
  const double range = sweep.to - sweep.from,
               n_steps = std::ceil(std::abs(range / sweep.step) - 1e-9);
  std::vector<double> values = {sweep.to};
  for (const double stop : sweep.stops)
    if ((stop - sweep.from) * (sweep.to - stop) > 0)
      values.push_back(stop);
  for (unsigned k = 1; k < n_steps && k <= sweep.maximum_points; ++k)
    values.push_back(sweep.from + range * k / n_steps);
  std::stable_sort(values.begin(), values.end(),
                   [&](const double a, const double b) { return (a - b) / range < -1e-9; });
  values.erase(std::unique(values.begin(), values.end(),
                           [&](const double a, const double b) { return (b - a) / range < 1e-9; }),
               values.end());
  return values;
}

/// For a constant that moves the walls. Each value is a run of its own, so no fold is passed.
void run_at_each_value(Invocation &invocation, const SweepSettings &sweep,
                       std::unique_ptr<Front> &front,
                       const std::function<void(const SweepPoint &)> &report)
{
  const std::string &name = invocation.parameters.text("Sweep/Constant");
  report({sweep.from, false, 0, front->n_solves(), physical_rate(*front, sweep)});
  unsigned n_points = 1;
  for (const double value : stations(sweep)) {
    if (++n_points > sweep.maximum_points)
      throw Failure(Status::out_of_steps, "the sweep has reached " +
                                              std::to_string(sweep.maximum_points) +
                                              " points. Raise Sweep/Maximum points or Sweep/Step.");
    std::optional<Input> input;
    try {
      fail_together(invocation.comm, [&] {
        input.emplace(read_input(with_constant(invocation.parameters, name, value)));
      });
      Interruptible progress(invocation);
      Outcome outcome =
          find_interface(input.value().problem, front->settings(), progress, invocation.comm);
      invocation.check_for_signal();
      throw_unless_succeeded(outcome.status, outcome.result.message);
      front = std::move(outcome.front);
    } catch (const Interruption &) {
      throw;
    } catch (const Error &error) {
      throw Failure(Status::branch_lost,
                    "at " + name + " = " + number(value) + ", " + error.what());
    }
    report({value, false, 0, front->n_solves(), physical_rate(*front, sweep)});
  }
}

/// The sweep's table and plot.
class SweepRecord
{
public:
  explicit SweepRecord(Invocation &invocation)
      : invocation(invocation), name(invocation.parameters.text("Sweep/Constant")),
        kind(geometry_type(invocation.parameters)), measure(kind == "layers"   ? "mean_height"
                                                            : kind == "shells" ? "mean_radius"
                                                                               : "enclosed_volume"),
        csv("point," + csv_text(name) + "," + measure +
            ",minus_volume,plus_volume,interface_size,branch,fold,growth_rate,stable,solves\n"),
        plot{"Steady interfaces", name, joined(split(measure, '_'), " "), {}}
  {
    invocation.say("point  " + padded(name, 14) + padded(measure, 17) + "  solves  growth rate");
  }

  void add(const SweepPoint &point, const Front &front)
  {
    const double size = measured(front);
    const std::optional<double> &rate = point.growth.rate;
    if (!point.growth.obstacle.empty())
      invocation.warn("there is no growth rate at " + name + " = " + number(point.constant) + ": " +
                      point.growth.obstacle);
    const std::string stability = !rate || point.is_fold ? "" : *rate < 0 ? "stable" : "unstable";
    csv += joined({std::to_string(n_points),
                   csv_row({point.constant, size, front.traces().volumes.minus,
                            front.traces().volumes.plus, front.traces().surface->area()}),
                   std::to_string(point.branch), point.is_fold ? "1" : "0",
                   rate ? exact_number(*rate) : "",
                   stability.empty() ? ""
                   : *rate < 0       ? "1"
                                     : "0",
                   std::to_string(point.solves)},
                  ",") +
           "\n";
    invocation.say(padded(std::to_string(n_points++), 5) + padded(number(point.constant, 10), 16) +
                   padded(number(size, 10), 17) + padded(std::to_string(point.solves), 8) +
                   padded(rate ? number(*rate, 4) : "-", 13) + "  " +
                   (point.is_fold ? "fold" : stability));
    draw(point, size, stability);
  }

  const std::string &table() const { return csv; }

  void write(const OutputDirectory &directory)
  {
    if (!folds.x.empty())
      plot.series.push_back(folds);
    directory.write("sweep.csv", csv);
    directory.write("sweep.svg", plot.svg());
  }

private:
  double measured(const Front &front) const
  {
    const Surface &surface = *front.traces().surface;
    const Points nodes = surface.points(Eigen::all, surface.mesh.point_of_node);
    if (kind == "layers" || kind == "shells")
      return surface.mean(kind == "shells" ? Values(nodes.colwise().norm())
                                           : Values(nodes.row(surface.mesh.layout.dim - 1)));
    return front.traces().volumes[surface.mesh.layout.sides()[0]];
  }

  void draw(const SweepPoint &point, const double size, const std::string &stability)
  {
    if (plot.series.empty() || (!point.is_fold && stability != drawn_stability)) {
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
      if (series != &folds || point.is_fold) {
        series->x.push_back(point.constant);
        series->y.push_back(size);
      }
  }

  Invocation &invocation;
  const std::string name, kind, measure;
  std::string csv, drawn_stability;
  Plot plot;
  Series folds{"fold", {}, {}, Series::Style::markers, 6};
  std::set<std::string> labels;
  unsigned n_points = 0;
};
} // namespace

void sweep_command(Invocation &invocation)
{
  const Input &input = invocation.input;
  const SweepSettings sweep = read_sweep(invocation);
  invocation.warn_of_idle_accuracy();
  if (invocation.only_validates(input.settings))
    return;
  OutputDirectory directory(input.output_directory, "sweep", invocation.comm);
  Interruptible progress(invocation);
  Settings settings = input.settings;
  settings.estimate_error = false;
  Outcome first = find_interface(input.problem, settings, progress, invocation.comm,
                                 borrowed_start(invocation));
  if (first.status != Status::converged)
    throw_unless_succeeded(
        first.status, "at the sweep's first value, " +
                          (first.succeeded() ? "no step is allowed. Raise Iteration/Maximum steps."
                                             : first.result.message));

  const auto parameters_at = [&](const double value) {
    return with_constant(invocation.parameters, invocation.parameters.text("Sweep/Constant"),
                         value);
  };
  SweepRecord record(invocation);
  FieldSeries series(directory, "sweep", input.derived_fields);
  Status status = Status::converged;
  std::string message;
  const auto report = [&](const SweepPoint &point) {
    record.add(point, *first.front);
    directory.publish("sweep.csv", record.table());
    const Equations &equations = first.front->problem().equations();
    const Parameters here = parameters_at(point.constant);
    series.derived = read_derived_fields(here, equations,
                                         full_scope(here, input.problem.layout().dim, equations));
    if (input.field_output != "none")
      series.add(*first.front, series.frames.n_moments);
    invocation.check_for_signal();
  };
  try {
    if (have_different_walls(invocation.parameters, parameters_at(sweep.to), input.problem.given))
      run_at_each_value(invocation, sweep, first.front, report);
    else
      follow_branch(
          first.front,
          [&](const double value, const std::shared_ptr<const Geometry> &geometry) {
            return Problem(read_model(parameters_at(value)).equations(), geometry);
          },
          sweep, report);
  } catch (const Failure &failure) {
    status = failure.status;
    message = failure.what();
  } catch (const Interruption &) {
    status = Status::interrupted;
    message = "the sweep was interrupted; the points so far are written.";
  }
  record.write(directory);
  for (const std::string &warning :
       input.field_output == "none" ? std::vector<std::string>() : series.finish())
    invocation.warn(warning);
  invocation.say("The table is in " + (directory.path / "sweep.csv").string() +
                 ", and its plot in sweep.svg." +
                 (input.field_output == "none" ? "" : " Open sweep.pvd in ParaView."));
  invocation.commit(directory, "sweep.prm", "sweep.log", message);
  throw_unless_succeeded(status, message);
}
} // namespace steadyfront
