#pragma once

#include "geometry/facets.h"
#include "iteration/audit/audit.h"
#include "iteration/progress.h"

namespace steadyfront
{
/// An interface that was steady on one mesh.
struct Stage
{
  Stage(const InterfaceMesh &mesh, const Points &points);
  explicit Stage(const Front &front);

  Resolution resolution;
  Facets facets;
  Points nodes;
  /// See measure_quantities().
  Values numbers;
};

struct Outcome
{
  Result result;
  /// Steady, or in its last valid state.
  std::unique_ptr<Front> front;
  /// The coarser meshes on the way, coarsest first.
  std::vector<Stage> stages = {};
  /// The error estimate at each node, if there is one.
  Values node_errors = {};

  /// The same for the quantities and the unknown constants.
  Values number_errors = {};
  std::vector<Check> checks = {};
  /// See analysis::Verdict. They become warnings if the run or its error estimate meets trouble.
  std::vector<std::string> weak_points = {};

  Status status = Status::converged;
  /// A signal has stopped the error estimate of a converged run.
  bool is_estimate_interrupted = false;

  void warn_of_weak_points()
  {
    result.warnings.insert(result.warnings.end(), weak_points.begin(), weak_points.end());
    weak_points.clear();
  }

  /// Sets the status, here and in the result.
  void end_with(const Status ending, const std::string &message = "")
  {
    status = ending;
    result.status = name_of(ending);
    result.message = message;
  }

  /// Whether the run did what it was asked to.
  bool succeeded() const { return status == Status::converged || status == Status::solved_once; }
};

/// Runs a search that leaves its front in the outcome, checks that, and fills in the result.
void conclude(Outcome &outcome, Progress &progress, const std::function<void()> &search);

/// Finds the steady interface, from coarse meshes to fine. A search that fails is reported in the
/// result; wrong input throws InputError.
Outcome find_interface(const Problem &problem, const Settings &settings, Progress &progress,
                       MPI_Comm comm, const std::optional<Shape> &start = std::nullopt);
} // namespace steadyfront
