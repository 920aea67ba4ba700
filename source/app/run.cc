#include "app/invocation.h"
#include "base/parallel.h"
#include "base/registry.h"
#include "base/text.h"
#include "input/identity.h"
#include "library/memory.h"
#include "output/checkpoint.h"
#include "output/field_series.h"
#include "output/result_files.h"

#include <fstream>
#include <sstream>

namespace steadyfront
{
namespace
{
/// The output directory's checkpoint. Unless keep() is called, the earlier one is put back.
class CheckpointFile
{
public:
  explicit CheckpointFile(Invocation &invocation)
      : invocation(invocation), path(invocation.input.output_directory / checkpoint_name),
        identity(identity_of(invocation.parameters))
  {
    std::ostringstream contents;
    if (std::ifstream file(path, std::ios::binary); file && rank_of(invocation.comm) == 0)
      contents << file.rdbuf();
    earlier = contents.str();
  }

  ~CheckpointFile()
  {
    std::error_code ignored;
    try {
      if (must_restore && earlier.empty())
        fs::remove(path, ignored);
      else if (must_restore)
        write_file_atomically(path, earlier);
    } catch (const std::exception &) {
      // The error that ended the run is the one to report.
    }
  }

  CheckpointFile(const CheckpointFile &) = delete;
  CheckpointFile &operator=(const CheckpointFile &) = delete;

  void write(const Front &front)
  {
    const PhaseTimer timer(Phase::output);
    on_first_rank(invocation.comm, [&] {
      if (!earlier.empty() && earlier.rfind(checkpoint_heading, 0) != 0) {
        invocation.warn(set_aside(path));
        earlier.clear();
      }
      write_file_atomically(path, checkpoint_contents(identity, front.motion()));
      must_restore = true;
    });
    since_written = Stopwatch();
  }

  void write_if_due(const Front &front)
  {
    if (reduced(since_written.seconds(), MPI_MAX, invocation.comm) > 0.25)
      write(front);
  }

  void keep() { must_restore = false; }

private:
  Invocation &invocation;
  const fs::path path;
  const Identity identity;
  std::string earlier;
  Stopwatch since_written;
  bool must_restore = false;
};

class RunProgress : public Progress
{
public:
  RunProgress(Invocation &invocation, CheckpointFile &checkpoint, FieldSeries &series)
      : invocation(invocation), checkpoint(checkpoint), series(series)
  {
  }

  void note(const std::string &text) override { invocation.say(text); }

  void observe(const Step &step, const Front &front) override
  {
    invocation.say("  step " + padded(std::to_string(step.number), 3) + "   residual " +
                   scientific(step.residual) + "   remaining movement " +
                   scientific(step.movement) + "   linear iterations " +
                   padded(std::to_string(step.linear_iterations), 2) +
                   (step.undone ? "   undone" : ""));
    if (step.undone)
      return;
    if (invocation.input.field_output == "every step")
      series.add(front, step.number);
    checkpoint.write_if_due(front);
    invocation.check_for_signal();
  }

private:
  Invocation &invocation;
  CheckpointFile &checkpoint;
  FieldSeries &series;
};

std::optional<Shape> starting_shape(Invocation &invocation)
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
    return borrowed_start(invocation);
  std::optional<Shape> shape;
  fail_together(invocation.comm, [&] {
    shape = read_checkpoint(file, identity_of(invocation.parameters), false, origin);
  });
  invocation.say("Resuming from " + file.string() + ".");
  return shape;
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
  invocation.say("Time by phase:");
  for (const auto &[phase, own_seconds] : PhaseTimer::totals()) {
    const double seconds =
        reduced(own_seconds, MPI_SUM, invocation.comm) / n_ranks(invocation.comm);
    summary["timings"][phase] = seconds;
    invocation.say("  " + padded(phase, -16) + padded(number(std::round(seconds * 1e3) / 1e3), 8) +
                   " s");
  }
}

void report_outcome(Invocation &invocation, const Outcome &outcome, const Errors &errors)
{
  const Result &result = outcome.result;
  for (const std::string &warning : result.warnings)
    invocation.warn(warning);
  if (result.status == "converged")
    invocation.say("Converged after " + std::to_string(result.history.back().number) +
                   " steps, with " + std::to_string(result.solves) +
                   (result.solves == 1 ? " solve" : " solves") + " on the final mesh.");
  if (!errors.empty())
    invocation.say("Largest errors against the exact solution:");
  for (const auto &[name, error] : errors)
    invocation.say("  " + padded(name, -22) + scientific(error));
}
} // namespace

void run_command(Invocation &invocation)
{
  const Input &input = invocation.input;
  const std::optional<Shape> start = starting_shape(invocation);
  if (invocation.only_validates(input.settings))
    return;
  const OutputDirectory directory(input.output_directory, "run", invocation.comm);
  CheckpointFile checkpoint(invocation);
  FieldSeries series(directory, "solution", input.derived_fields);
  RunProgress progress(invocation, checkpoint, series);

  const Outcome outcome =
      find_interface(input.problem, input.settings, progress, invocation.comm, start);
  const Result &result = outcome.result;
  const Front &front = *outcome.front;
  const PhaseTimer timer(Phase::output);
  checkpoint.write(front);
  if (result.status == "interrupted") {
    checkpoint.keep();
    throw Error(result.message);
  }

  const Errors errors = outcome.succeeded() ? measure_errors(front, input.exact) : Errors();
  report_outcome(invocation, outcome, errors);
  if (input.field_output != "none") {
    if (series.n_moments == 0)
      series.add(front, 0);
    for (const std::string &warning : series.finish())
      invocation.warn(warning);
  }
  directory.write("interface.csv",
                  rank_of(invocation.comm) == 0
                      ? interface_csv(result, input.problem.equations().field_names())
                      : "");
  directory.write("history.csv", history_csv(result));
  Json summary = summary_of(outcome, errors);
  summary["warnings"] = invocation.warnings;
  postprocess(invocation, result, directory, summary);
  report_costs(invocation, summary);
  directory.write("summary.json", json_text(summary));
  invocation.say((outcome.succeeded() ? "Results are in " : "The last valid state is in ") +
                 directory.path.string() + "." +
                 (input.field_output == "none"
                      ? ""
                      : " Open " + (directory.path / "solution.pvd").string() + " in ParaView."));
  invocation.commit(directory, "parameters.prm", "log.txt", result.message);
  checkpoint.keep();
  throw_unless_succeeded(result.status, result.message);
}
} // namespace steadyfront
