#include "app/invocation.h"
#include "app/sensitivities.h"
#include "app/stop_request.h"
#include "base/parallel.h"
#include "base/registry.h"
#include "base/text.h"
#include "base/threads.h"
#include "input/identity.h"
#include "iteration/accuracy.h"
#include "library/memory.h"
#include "output/checkpoint_file.h"
#include "output/field_series.h"
#include "output/interface_plot.h"
#include "output/result_files.h"

#include <fstream>

namespace steadyfront
{
namespace
{
constexpr const char *estimate_interrupted =
    "the run was interrupted during the error estimate. The converged result is written without "
    "one; set Resume computation = true to complete it.";

class RunProgress : public Progress
{
public:
  RunProgress(Invocation &invocation, OutputDirectory &directory, CheckpointFile &checkpoint,
              FieldSeries &series, std::vector<Step> earlier)
      : invocation(invocation), directory(directory), checkpoint(checkpoint), series(series),
        earlier(std::move(earlier))
  {
  }

  /// With the steps of the runs that this one resumes.
  std::vector<Step> whole_history() const
  {
    std::vector<Step> steps = earlier;
    for (Step step : history) {
      step.number += first_number();
      step.seconds += earlier.empty() ? 0 : earlier.back().seconds;
      steps.push_back(step);
    }
    return steps;
  }

  Checkpoint state(const Front &front) const
  {
    return checkpoint_of(front, whole_history(), series.frames);
  }

  void note(const std::string &text) override { invocation.say(text); }

  /// The estimate may factorise for longer than a signal can wait.
  void note_convergence(const Outcome &outcome) override
  {
    invocation.say("Estimating the error.");
    if (rank_of(invocation.comm) != 0)
      return;
    Json summary = summary_of(outcome, {});
    summary["warnings"] = outcome.result.warnings;
    last_act.emplace(
        [this, result = outcome.result, summary, reached = state(*outcome.front),
         names = invocation.input.problem.equations().field_names()] {
          checkpoint.write_alone(reached);
          directory.publish_alone("interface.csv", interface_csv(result, names));
          directory.publish_alone("summary.json", json_text(summary));
        },
        estimate_interrupted);
  }

  void observe(const Step &step, const Front &front) override
  {
    invocation.say("  step " + padded(std::to_string(first_number() + step.number), 3) +
                   "  residual " + scientific(step.residual) + "  movement left " +
                   scientific(step.movement) + "  iterations " +
                   padded(std::to_string(step.linear_iterations), 2) +
                   (step.undone ? "  undone" : ""));
    last_act.reset(); // The run goes on to a finer mesh.
    if (step.undone)
      return;
    if (invocation.input.field_output == "every step")
      series.add(front, first_number() + step.number);
    if (checkpoint.is_due(front))
      checkpoint.write(state(front));
    invocation.check_for_signal();
  }

private:
  unsigned first_number() const { return earlier.empty() ? 0 : earlier.back().number + 1; }

  Invocation &invocation;
  OutputDirectory &directory;
  CheckpointFile &checkpoint;
  FieldSeries &series;
  const std::vector<Step> earlier;
  std::optional<LastAct> last_act;
};

std::optional<Checkpoint> resumed_checkpoint(Invocation &invocation)
{
  const Input &input = invocation.input;
  const fs::path file = input.output_directory / checkpoint_name;
  const std::string origin = invocation.parameters.origin("Resume computation");
  std::error_code ignored;
  const bool exists = reduced(fs::exists(file, ignored) ? 1 : 0, MPI_MIN, invocation.comm) > 0;
  if (input.resume == "true" && !exists)
    throw InputError(
        origin,
        "there is no checkpoint " + in_quotes(file.string()) +
            " to resume from. Set Resume computation = auto to start afresh when there is none.");
  if (input.resume == "false" || !exists)
    return std::nullopt;
  std::optional<Checkpoint> checkpoint;
  fail_together(invocation.comm, [&] {
    const StoredCheckpoint stored(file, origin);
    stored.check_is_of(identity_of(invocation.parameters));
    checkpoint = stored.on(*input.problem.geometry);
  });
  invocation.say("Resuming from " + file.string() + ".");
  return checkpoint;
}

bool holds_converged_results(const OutputDirectory &directory)
{
  std::ifstream file(directory.path / "summary.json");
  const Json summary = Json::parse(file, nullptr, false);
  const bool holds = summary.is_object() && summary.contains("status") &&
                     (summary["status"] == name_of(Status::converged) ||
                      summary["status"] == name_of(Status::inaccurate));
  return reduced(holds && rank_of(directory.comm) == 0 ? 1 : 0, MPI_MAX, directory.comm) > 0;
}

void postprocess(const Invocation &invocation, const Result &result,
                 const OutputDirectory &directory, Json &summary)
{
  for (const std::string &name : invocation.input.postprocessors) {
    Report report;
    on_first_rank(invocation.comm,
                  [&] { report = registry<PostprocessorPlugin>().at(name)(result); });
    if (!report.values.empty())
      summary["postprocessors"][name] = report.values;
    const auto n_files = static_cast<std::size_t>(
        reduced(static_cast<double>(report.files.size()), MPI_MAX, invocation.comm));
    auto file = report.files.begin();
    for (std::size_t k = 0; k < n_files; ++k) {
      const auto [file_name, contents] =
          file == report.files.end() ? decltype(report.files)::value_type() : *file++;
      directory.write(file_name, contents);
    }
  }
}

void report_costs(Invocation &invocation, Json &summary)
{
  summary["ranks"] = n_ranks(invocation.comm);
  summary["peak_memory"] = peak_memory(invocation.comm);
  summary["seconds"] = invocation.clock.seconds();
  const auto counted = [](const unsigned n, const std::string &noun) {
    return std::to_string(n) + " " + noun + (n == 1 ? "" : "s");
  };
  invocation.say("Time by phase, on " + counted(n_ranks(invocation.comm), "rank") + " with " +
                 counted(n_threads(), "thread") + ":");
  for (const auto &[phase, own_seconds] : PhaseTimer::totals()) {
    const double seconds =
        reduced(own_seconds, MPI_SUM, invocation.comm) / n_ranks(invocation.comm);
    summary["timings"][phase] = seconds;
    invocation.say("  " + padded(phase, -16) + padded(number(std::round(seconds * 1e3) / 1e3), 8) +
                   " s");
  }
}

void report_diagnostics(const Invocation &invocation, const Front &front, Json &summary)
{
  Json &diagnostics = summary["diagnostics"];
  diagnostics["threads"] = n_threads();
  if (front.has_fields() && front.own_solver() == nullptr &&
      front.fixed().solver().preconditioner() != nullptr)
    diagnostics["coarsest_solver"] = front.fixed().solver().preconditioner()->coarsest_solver();
  for (std::size_t k = 0; k < n_fallbacks; ++k) {
    const auto fallback = static_cast<Fallback>(k);
    // Most are taken by all ranks together.
    diagnostics["fallbacks"][name_of(fallback)] = static_cast<std::size_t>(reduced(
        static_cast<double>(invocation.fallbacks.count(fallback)), MPI_MAX, invocation.comm));
    if (const std::string cause = invocation.fallbacks.cause(fallback); !cause.empty())
      diagnostics["causes"][name_of(fallback)] = cause;
  }
}

void report_outcome(Invocation &invocation, const Outcome &outcome, const Errors &errors)
{
  const Result &result = outcome.result;
  if (outcome.status == Status::converged)
    invocation.say("Converged after " + std::to_string(result.history.back().number) +
                   " steps, with " + std::to_string(result.solves) +
                   (result.solves == 1 ? " solve" : " solves") + " on the final mesh.");
  for (const auto *numbers : {&result.constants, &result.quantities})
    for (const auto &[name, value] : *numbers)
      invocation.say("  " + name + " = " + number(value, 10) +
                     (result.quantity_errors.count(name) > 0
                          ? " +- " + scientific(result.quantity_errors.at(name), 1)
                          : ""));
  if (result.error_estimate)
    invocation.say("Estimated error of the interface: " + scientific(*result.error_estimate, 1) +
                   ".");
  if (!errors.empty())
    invocation.say("Largest errors against the exact solution:");
  for (const auto &[name, error] : errors)
    invocation.say("  " + padded(name, -22) + scientific(error));
}
} // namespace

void run_command(Invocation &invocation)
{
  const Input &input = invocation.input;
  const std::optional<Checkpoint> resumed = resumed_checkpoint(invocation);
  const std::optional<Shape> start = resumed ? resumed->shape : borrowed_start(invocation);
  const SensitivityReport sensitivities(invocation);
  if (invocation.only_validates(input.settings))
    return;
  const bool has_frames = input.field_output == "every step";
  const Frames earlier_frames = resumed && has_frames ? resumed->frames : Frames();
  OutputDirectory directory(input.output_directory, "run", invocation.comm, earlier_frames.files);
  CheckpointFile checkpoint(directory.path / checkpoint_name, identity_of(invocation.parameters),
                            invocation.comm,
                            [&](const std::string &warning) { invocation.warn(warning); });
  FieldSeries series(directory, "solution", input.derived_fields, earlier_frames);
  RunProgress progress(invocation, directory, checkpoint, series,
                       resumed ? resumed->history : std::vector<Step>());

  const Outcome outcome =
      find_accurate_interface(input.problem, input.settings, progress, invocation.comm, start);
  const Json slopes = outcome.succeeded() || outcome.status == Status::inaccurate
                          ? sensitivities(*outcome.front)
                          : Json();
  lift_stop_deadline();
  Result result = outcome.result;
  const Front &front = *outcome.front;
  const PhaseTimer timer(Phase::output);
  const bool has_answer = outcome.succeeded() || outcome.status == Status::inaccurate;
  if (outcome.status == Status::interrupted) {
    checkpoint.write(progress.state(front));
    checkpoint.keep();
    directory.leave_for_resuming();
    throw Error(result.message);
  }
  const bool is_diverted = !has_answer && holds_converged_results(directory);
  if (is_diverted) {
    directory.divert();
    directory.write(checkpoint_name,
                    checkpoint_contents(checkpoint.identity, progress.state(front)));
  } else
    checkpoint.write(progress.state(front));

  for (const std::string &warning : result.warnings)
    invocation.warn(warning);
  for (const std::string &warning :
       has_answer ? misleading_fluxes(input.problem.given) : std::vector<std::string>())
    invocation.warn(warning);
  const Errors errors = has_answer ? measure_errors(front, input.exact) : Errors();
  if (input.field_output != "none") {
    if (!has_frames || series.frames.parts.empty())
      series.add(front, 0, outcome.node_errors);
    else if (outcome.node_errors.size() > 0)
      series.replace_interface(front, outcome.node_errors);
    for (const std::string &warning : series.finish())
      invocation.warn(warning);
  }
  directory.write("interface.csv",
                  rank_of(invocation.comm) == 0
                      ? interface_csv(result, input.problem.equations().field_names())
                      : "");
  result.history = progress.whole_history();
  directory.write("history.csv", history_csv(result));
  Json summary = summary_of(outcome, errors);
  if (!slopes.is_null())
    summary["sensitivities"] = slopes;
  summary["warnings"] = invocation.warnings;
  if (rank_of(invocation.comm) == 0)
    add_outlines(input.problem, front, result);
  postprocess(invocation, result, directory, summary);
  report_costs(invocation, summary);
  report_diagnostics(invocation, front, summary);
  report_outcome(invocation, outcome, errors);
  directory.write("summary.json", json_text(summary));
  if (is_diverted)
    invocation.say("The converged results of an earlier run stay where they are.");
  invocation.say((has_answer ? "Results are in " : "The last valid state is in ") +
                 directory.path.string() + ".");
  if (input.field_output != "none")
    invocation.say("Open " + (directory.path / "solution.pvd").string() + " in ParaView.");
  invocation.commit(directory, "parameters.prm", "log.txt", result.message);
  if (!is_diverted)
    checkpoint.keep();
  throw_unless_succeeded(outcome.status, result.message);
  if (outcome.is_estimate_interrupted)
    throw Error(estimate_interrupted);
  if (!invocation.parameters.has_default("Output/Sensitivities"))
    invocation.check_for_signal();
}
} // namespace steadyfront
