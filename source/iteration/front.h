#pragma once

#include "iteration/physics/physics.h"

#include <steadyfront/plugins.h>

namespace steadyfront
{
class OwnProblem;

/// An interface's shape, apart from any mesh or number of ranks.
struct Shape
{
  Resolution resolution;
  std::vector<double> state;
  /// The unknown constants.
  std::map<std::string, double> constants = {};
  /// The geometry that the state belongs to, if a remeshing made it.
  std::shared_ptr<const Geometry> geometry = nullptr;
  /// The interface's own fields at its nodes, if they are known.
  std::map<std::string, std::vector<double>> fields = {};
};

struct ChosenVelocity : Velocity
{
  /// Whether its vector is for the conditions as with_turned_stresses() gives them.
  bool turns_stresses = false;
};

/// An interface in one position on one pair of meshes: a State, and the solvers that work on it.
class Front
{
public:
  /// Starts from the geometry's initial interface and the constants' first guesses.
  Front(const Problem &problem, Settings settings, const Resolution &resolution,
        std::shared_ptr<SystemCache> cache);

  /// Takes over the interface, the fields and the velocity of a front on other meshes.
  void start_from(const Front &other);
  /// Throws InputError if the shape is not one of this geometry.
  void start_from(const Shape &shape);
  Shape shape() const;

  /// A front on the initial interface of a problem whose sides were meshed anew from this one.
  std::unique_ptr<Front> on_new_mesh(const Problem &problem,
                                     std::shared_ptr<SystemCache> cache) const;

  /// Solves with the first of the settings' velocities that works, unless it has one already.
  void solve_first(const Accuracy &accuracy);

  /// Solves after start_from(), with that front's preconditioner as the level below. This front
  /// must not outlive that one, nor that one solve again before it ends.
  void solve_over(const Front &coarser, const Accuracy &accuracy);

  /// Evaluates every formula where a solve would, and throws as it would.
  void check_data();

  /// Stands where another front does after this share of a step, without a solve. Its problem may
  /// differ in its constants and its walls.
  Residuals stand_beside(const Front &other, const Increment &step, double fraction);

  /// A solve must follow either. The problem may have its walls elsewhere: see
  /// Geometry::with_walls_of().
  void use_velocity(const ChosenVelocity &new_velocity);
  void use_problem(const Problem &new_problem);

  /// Moves the interface, its fields and the unknown constants.
  /// The fields' change is the next solve's start.
  void move(const Increment &step, double fraction = 1);
  /// On Failure, the caller must go back to a snapshot.
  void solve(const Accuracy &accuracy);
  LinearStep solve_linearized(const StepEquations &equations);
  /// See Physics::scaling().
  StepScaling scaling(const StepScaling *earlier);

  /// Lets the mesh take a new reference if it needs one, and says whether it did.
  bool renew_reference(const Accuracy &accuracy);
  double safe_fraction(const Values &step);
  /// What the interface would run into on this step, or empty.
  std::string obstacle_ahead(const Values &step);

  struct Snapshot
  {
    State state;
    Traces traces;
  };
  Snapshot snapshot() const { return {current, last_traces}; }
  void return_to(const Snapshot &earlier);

  const Problem &problem() const { return own_problem; }
  const Settings &settings() const { return own_settings; }
  const std::shared_ptr<SystemCache> &cache() const { return systems; }
  const Dofs &dofs() const { return *numbering; }
  /// Once it has a velocity.
  const Physics &physics() const { return *solvers; }
  /// Only for a model of formulas.
  const FixedProblem &fixed() const;
  /// Null for a model of formulas.
  OwnProblem *own_solver() const;
  std::size_t n_unknowns() const
  {
    return solvers ? solvers->n_unknowns() : dofs().distribution->size;
  }
  /// The fields are empty before the first solve, unless they were taken over.
  const State &state() const { return current; }
  const MeshMotion &motion() const { return *moving; }
  const ChosenVelocity &velocity() const { return own_velocity; }
  const Traces &traces() const { return last_traces; }
  const Values &constants() const { return current.constants; }
  bool has_fields() const { return last_traces.surface != nullptr; }
  /// With the fixed problem or the linearised one.
  unsigned n_solves() const { return earlier_solves + (solvers ? solvers->n_solves() : 0); }
  /// Since the last move, with the solve that led to it.
  unsigned linear_iterations() const { return iterations; }

  Values guide_cosines() const { return steadyfront::guide_cosines(*last_traces.surface, *moving); }

  /// The tolerance as a distance, and no less than the coordinates' rounding allows.
  double wanted_distance() const;

  /// What a solve needs if the interface is to be right to `distance`. See
  /// StepScaling::sensitivity.
  double field_error_for(double distance, double sensitivity = NAN) const;

  void fill(Result &result) const;

private:
  /// Takes the displacement from the motion, and moves the meshes there.
  void follow_motion();
  FrozenParts checked_guess() const;
  void improve_velocity(const Accuracy &accuracy);

  Problem own_problem;
  const Settings own_settings;
  const std::shared_ptr<SystemCache> systems;
  const std::shared_ptr<const Dofs> numbering;
  std::unique_ptr<MeshMotion> moving;
  std::unique_ptr<Physics> solvers;
  ChosenVelocity own_velocity;
  State current;
  Traces last_traces;
  /// The size of the fields cannot tell, since a rank may have no unknowns.
  bool is_cold = true;
  /// Those before the last remeshing, or the last move of the walls.
  unsigned earlier_solves = 0;
  unsigned iterations = 0, iterations_of_step = 0;
  /// Whether the fixed problem's matrices are those of this position.
  bool is_assembled = false;
};
} // namespace steadyfront
