#include "app/sweep_record.h"
#include "base/failure.h"
#include "base/parallel.h"
#include "base/text.h"
#include "input/geometry_input.h"
#include "input/identity.h"
#include "iteration/ends.h"
#include "iteration/error_estimate.h"
#include "iteration/invariants.h"
#include "iteration/quantities.h"
#include "iteration/theory/velocity.h"
#include "library/constant_changes.h"
#include "library/memory.h"
#include "output/checkpoint_file.h"

#include <nlohmann/json.hpp>

namespace steadyfront
{
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Course, constant, way, last_announced, length, branch,
                                   last_branch, n_points)

namespace
{
constexpr const char *sweep_checkpoint_name = "sweep-checkpoint.dat";

BranchSettings read_sweep(Invocation &invocation)
{
  const Parameters &parameters = invocation.parameters;
  const Constants constants(parameters);
  const std::string &name = parameters.text("Sweep/Constant");
  if (name.empty() || parameters.text("Sweep/To").empty())
    throw InputError(
        parameters.origin("Sweep/Constant"),
        R"(a sweep needs Sweep/Constant and Sweep/To, such as --set "Sweep/Constant = Q" --set "Sweep/To = 2".)");
  BranchSettings sweep;
  sweep.from = constants.value(name, parameters.subject("Sweep/Constant"));

  sweep.to = constants.number("Sweep/To");
  if (sweep.from == sweep.to)
    throw InputError(parameters.subject("Sweep/To") + " is the value that " + name +
                     " starts from. Give another.");
  if (folded(parameters.text("Sweep/Step")) != "auto")
    sweep.step = constants.positive_number("Sweep/Step");
  sweep.stops = constants.numbers("Sweep/Stops");
  sweep.maximum_points = constants.whole_number("Sweep/Maximum points", 2, 100000);
  if (const std::string path = "Sweep/Physical velocity"; !parameters.text(path).empty()) {
    sweep.physical_velocity =
        named_velocity(parameters.text(path), invocation.input.problem, parameters.subject(path));
    if (!sweep.physical_velocity)
      throw InputError(parameters.subject(path) +
                       " must name conditions: an automatic velocity has no physical meaning.");
  }

  const Problem &problem = invocation.input.problem;
  sweep.follows_branch = parameters.choice("Sweep/Follow", {"same", "branch"}) == "branch";
  if (problem.given.uses_speed() || sweep.follows_branch) {
    sweep.stability = read_stability(parameters, problem,
                                     sweep.follows_branch ? "Sweep/Follow = branch" : "the sweep");
    check_memory_of_modes(problem, invocation.input.settings, parameters, invocation.comm);
  }
  if (sweep.follows_branch &&
      std::count(sweep.stability.waves.begin(), sweep.stability.waves.end(), 0) == 0)
    throw InputError(parameters.subject("Sweep/Follow") +
                     " turns at a branch point of the wave 0. Add that to Stability/Waves.");
  if (problem.given.uses_speed() && sweep.physical_velocity)
    invocation.warn(parameters.subject("Sweep/Physical velocity") +
                    " has no effect, since the conditions use speed. Remove it.");
  for (const std::string &path :
       problem.given.uses_speed() ? std::vector<std::string>() : parameters.unread("Stability"))
    invocation.warn(parameters.subject(path) +
                    " has no effect, since no interface condition uses speed.");
  return sweep;
}

/// The values of a sweep that moves the walls: equal steps, and the stops.
std::vector<double> stations(const BranchSettings &sweep)
{
  const double range = sweep.to - sweep.from,
               n_steps = std::ceil(std::abs(range / sweep.longest_step()) - 1e-9);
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

/// Whether the answer depends on where the first guess lies, and not only the way to it.
bool is_fixed_by_guess(const Front &front)
{
  const Invariants invariants(front);
  const std::vector<ContactCondition> &contacts = front.problem().given.contact_conditions;
  return invariants.keeps_any() || !invariants.free_motions.empty() ||
         std::any_of(contacts.begin(), contacts.end(),
                     [](const ContactCondition &contact) { return contact.is_pinned; }) ||
         !Ends(front.problem(), front.motion(), front.traces()).warnings.empty();
}

Identity sweep_identity(const Parameters &parameters)
{
  Identity identity = identity_of(parameters);
  for (const char *path : {"Sweep/Constant", "Sweep/To", "Sweep/Step", "Sweep/Stops",
                           "Sweep/Physical velocity", "Geometry/Initial interface"})
    identity[path] = parameters.text(path);
  for (const char *path : {"Sweep/Follow", "Stability/Modes", "Stability/Waves", "Stability/Near",
                           "Output/Quantities"})
    if (!parameters.has_default(path))
      identity[path] = parameters.text(path);
  return identity;
}

/// Where a sweep that was cut off stood.
struct SweepCheckpoint
{
  Checkpoint state;
  Course course;
  bool runs_anew, moves_walls;
  nlohmann::json record;
};

std::optional<SweepCheckpoint> resumed_sweep(Invocation &invocation)
{
  const Input &input = invocation.input;
  const fs::path file = input.output_directory / sweep_checkpoint_name;
  std::error_code ignored;
  if (input.resume == "false")
    return std::nullopt;
  if (reduced(fs::exists(file, ignored) ? 1 : 0, MPI_MIN, invocation.comm) == 0) {
    invocation.say("There is no unfinished sweep to resume; starting afresh.");
    return std::nullopt;
  }
  std::optional<SweepCheckpoint> resumed;
  fail_together(invocation.comm, [&] {
    const StoredCheckpoint stored(file, invocation.parameters.origin("Resume computation"));
    stored.check_is_of(sweep_identity(invocation.parameters));
    const Checkpoint state = stored.on(*input.problem.geometry);
    try {
      const nlohmann::json sweep = nlohmann::json::parse(state.sweep);
      resumed = {state, sweep.at("course"), sweep.at("runs_anew"),
                 sweep.value("moves_walls", false), sweep.at("record")};
    } catch (const nlohmann::json::exception &) {
      stored.report_damage();
    }
  });
  invocation.say("Resuming from " + file.string() + ".");
  return resumed;
}

class Sweep : public BranchObserver
{
public:
  Sweep(Invocation &invocation, ConstantChanges changes, BranchSettings settings,
        const std::optional<SweepCheckpoint> &resumed)
      : invocation(invocation), input(invocation.input), changes(std::move(changes)),
        settings(std::move(settings)), name(invocation.parameters.text("Sweep/Constant")),
        directory(input.output_directory, "sweep", invocation.comm,
                  resumed ? resumed->state.frames.files : std::vector<std::string>()),
        checkpoint(directory.path / sweep_checkpoint_name, sweep_identity(invocation.parameters),
                   invocation.comm, [&](const std::string &warning) { invocation.warn(warning); }),
        record(invocation),
        series(directory, "sweep", input.derived_fields, resumed ? resumed->state.frames : Frames())
  {
    if (resumed)
      resume(*resumed);
    else
      begin();
  }

  void run()
  {
    Status status = Status::converged;
    std::string message;
    try {
      if (!runs_anew)
        follow();
      if (runs_anew)
        run_at_each_value();
    } catch (const Failure &failure) {
      status = failure.status;
      message = failure.what();
    } catch (const Interruption &) {
      status = Status::interrupted;
      message = "the sweep was interrupted; the points so far are written. Set Resume computation "
                "= true to continue it.";
    }
    finish(status, message);
    throw_unless_succeeded(status, message);
  }

  void observe(const SweepPoint &point) override
  {
    record.add(point, *front);
    has_left_first_branch |= point.branch > 0 || point.is_fold;
    ++n_points;
    directory.publish("sweep.csv", record.table());
    const Equations &equations = front->problem().equations();
    const Parameters here = parameters_at(point.constant);
    series.derived = read_derived_fields(here, equations,
                                         full_scope(here, input.problem.layout().dim, equations));
    if (input.field_output != "none")
      series.add(*front, series.frames.n_moments);
    const Checkpoint state = checkpoint_of(*front, {}, {});
    // Its mesh is one that no file gives, so only its faces can serve.
    Identity identity = identity_of(here);
    if (settings.moves_walls && !runs_anew)
      identity["Geometry/Type"] = "a sweep's";
    directory.write(sweep_end_name, checkpoint_contents(identity, state));
    invocation.check_for_signal();
  }

  void note_event(const SweepEvent &event) override { record.add(event); }

  void note_course(const Course &reached) override
  {
    // A new mesh is stored without the value of the constant that its walls belong to.
    if (!runs_anew && settings.moves_walls && front->problem().geometry->n_remeshings > 0)
      return;
    Checkpoint state = checkpoint_of(*front, {}, series.frames);
    if (runs_anew) // Its geometry is that of this value alone.
      state.shape.geometry = nullptr;
    state.sweep = nlohmann::json{{"course", reached},
                                 {"runs_anew", runs_anew},
                                 {"moves_walls", settings.moves_walls},
                                 {"record", record.saved()}}
                      .dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    checkpoint.write(state);
  }

private:
  Parameters parameters_at(const double value) const
  {
    return changes.parameters_at(Values::Constant(1, value));
  }

  Outcome run_on(const Problem &problem, const std::optional<Shape> &start)
  {
    Interruptible progress(invocation);
    return find_interface(problem, input.settings, progress, invocation.comm, start);
  }

  void begin()
  {
    first = run_on(input.problem, borrowed_start(invocation));
    if (first.status != Status::converged)
      throw_unless_succeeded(first.status,
                             "at the sweep's first value, " +
                                 (first.succeeded()
                                      ? "no step is allowed. Raise Iteration/Maximum steps."
                                      : first.result.message));
    changes.shaping.first_guess = changes.shaping.first_guess && is_fixed_by_guess(*first.front);
    settings.moves_walls = changes.shaping.walls || changes.shaping.first_guess;
    runs_anew = settings.moves_walls &&
                (changes.shaping.names || input.problem.given.own_solver ||
                 changes.need_new_meshes(Values::Constant(1, stations(settings)[0])));
    course.constant = settings.from;
    if (!runs_anew)
      front = std::move(first.front);
  }

  void resume(const SweepCheckpoint &resumed)
  {
    course = resumed.course;
    runs_anew = resumed.runs_anew;
    record.restore(resumed.record);
    n_points = course.n_points;
    has_left_first_branch = course.branch > 0;
    settings.follows_branch &= !record.has_branched();
    settings.moves_walls = resumed.moves_walls;
    changes.shaping.first_guess &= settings.moves_walls;
    if (runs_anew)
      return;
    const Shape &shape = resumed.state.shape;
    const Problem problem =
        family(course.constant, shape.geometry ? shape.geometry : input.problem.geometry);
    front = std::make_unique<Front>(
        problem, input.settings,
        problem.geometry->resolution(input.settings.degree, input.settings.refinements),
        std::make_shared<SystemCache>(problem, invocation.comm));
    front->start_from(shape);
    front->solve_first({});
  }

  Outcome run_at(const double value)
  {
    try {
      std::optional<Input> own;
      fail_together(invocation.comm, [&] { own.emplace(read_input(parameters_at(value))); });
      Outcome outcome = run_on(own.value().problem, std::nullopt);
      invocation.check_for_signal();
      throw_unless_succeeded(outcome.status, outcome.result.message);
      return outcome;
    } catch (const Interruption &) {
      throw;
    } catch (const Error &error) {
      throw Failure(Status::branch_lost,
                    "at " + name + " = " + number(value) + ", " + error.what());
    }
  }

  /// One mesh can follow its walls only so far, and not through a change of the script's curves.
  /// Then each value gets its own.
  void follow()
  {
    BranchSettings own = settings;
    if (settings.moves_walls)
      own.stops = stations(settings);
    try {
      follow_branch(front, family, own, course, *this);
    } catch (const Interruption &) {
      throw;
    } catch (const Error &error) {
      const auto *failure = dynamic_cast<const Failure *>(&error);
      if (!settings.moves_walls || has_left_first_branch ||
          (failure != nullptr && failure->status == Status::out_of_steps))
        throw;
      invocation.say("This mesh cannot follow the walls (" + first_sentence(error.what()) +
                     "). Each further value is a run of its own.");
      runs_anew = true;
      course.n_points = n_points;
    }
  }

  /// No fold is passed, and no event located.
  void run_at_each_value()
  {
    if (input.problem.given.uses_speed())
      invocation.warn("each value of " + name +
                      " needs a mesh of its own, so branch points and Hopf points are not located. "
                      "Compare the growth rates.");
    std::vector<double> values = stations(settings);
    values.insert(values.begin(), settings.from);
    while (course.n_points < values.size()) {
      if (course.n_points >= settings.maximum_points)
        throw Failure(Status::out_of_steps,
                      "the sweep has reached " + std::to_string(settings.maximum_points) +
                          " points. Raise Sweep/Maximum points or Sweep/Step.");
      course.constant = values[course.n_points];
      Outcome outcome = first.front ? std::exchange(first, {}) : run_at(course.constant);
      if (input.settings.estimate_error)
        estimate_error(outcome);
      invocation.check_for_signal();
      front = std::move(outcome.front);
      observe({course.constant, false, 0, front->n_solves(), growth_of(*front, settings),
               outcome.result.error_estimate, outcome.result.warnings,
               measure_quantities(*front).values, outcome.number_errors});
      ++course.n_points;
      note_course(course);
    }
  }

  void finish(const Status status, const std::string &message)
  {
    record.write(directory, name_of(status), message);
    for (const std::string &warning :
         input.field_output == "none" ? std::vector<std::string>() : series.finish())
      invocation.warn(warning);
    invocation.say("The table is in " + (directory.path / "sweep.csv").string() +
                   ", and its plot in sweep.svg." +
                   (input.field_output == "none" ? "" : " Open sweep.pvd in ParaView."));
    invocation.commit(directory, "sweep.prm", "sweep.log", message);
    if (status == Status::interrupted || status == Status::out_of_steps)
      checkpoint.keep();
    else
      checkpoint.discard();
  }

  Invocation &invocation;
  const Input &input;
  ConstantChanges changes;
  BranchSettings settings;
  const std::string name;
  OutputDirectory directory;
  CheckpointFile checkpoint;
  SweepRecord record;
  FieldSeries series;
  const ProblemFamily family = [this](const double value,
                                      const std::shared_ptr<const Geometry> &geometry) {
    return changes(Values::Constant(1, value), geometry);
  };
  /// The run at the first value, until its front is taken.
  Outcome first;
  std::unique_ptr<Front> front;
  Course course;
  unsigned n_points = 0;
  bool runs_anew = false, has_left_first_branch = false;
};
} // namespace

void sweep_command(Invocation &invocation)
{
  const BranchSettings settings = read_sweep(invocation);
  const ConstantChanges changes(invocation.parameters, invocation.input,
                                {invocation.parameters.text("Sweep/Constant")},
                                invocation.parameters.subject("Sweep/Constant"));
  invocation.warn_of_idle_accuracy();
  const std::optional<SweepCheckpoint> resumed = resumed_sweep(invocation);
  if (!invocation.only_validates(invocation.input.settings))
    Sweep(invocation, changes, settings, resumed).run();
}
} // namespace steadyfront
