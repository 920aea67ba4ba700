#pragma once

#include <steadyfront/error.h>
#include <steadyfront/model/model.h>
#include <steadyfront/result.h>
#include <steadyfront/settings.h>
#include <steadyfront/sweep.h>

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/la_parallel_vector.h>

namespace steadyfront
{
class Geometry;

/// Serial triangulations of quadrilaterals or hexahedra without hanging nodes, the same on every
/// rank. Their active cells and manifolds give the initial shape; the interface is where they meet.
template <int dim>
struct Triangulations
{
  /// One may be null, for a problem with one side.
  const dealii::Triangulation<dim> *minus = nullptr, *plus = nullptr;
  /// Names for boundary ids. Conditions can also use an id's number as its name.
  std::map<dealii::types::boundary_id, std::string> boundary_names = {};
  /// With one side, the boundary that moves.
  std::optional<dealii::types::boundary_id> free_boundary = std::nullopt;
  /// The degree to which curved manifolds are followed.
  unsigned mapping_degree = 4;
  /// In 2D: whether x is the distance from an axis.
  bool is_axisymmetric = false;
  /// Whether the cells keep their material ids, for a FixedSolver. solve() sees to that itself.
  bool keeps_material_ids = false;
  /// The names of the boundaries that are the model's parts. solve() sees to that too.
  std::vector<std::string> parts = {};
};

/// Copies what it needs. Throws InputError if the sides do not meet or do not match.
template <int dim>
std::shared_ptr<const Geometry> make_geometry(const Triangulations<dim> &triangulations);

/// One side's fields, as FEValues, DataOut and VectorTools take them.
template <int dim>
struct SideFields
{
  /// Distributed. Only `mapping` knows where its cells are.
  std::shared_ptr<const dealii::Triangulation<dim>> triangulation;
  std::shared_ptr<const dealii::Mapping<dim>> mapping;
  /// One scalar FE_Q for all fields.
  std::shared_ptr<const dealii::DoFHandler<dim>> dof_handler;
  /// By name, with ghost values.
  std::map<std::string, dealii::LinearAlgebra::distributed::Vector<double>> fields;
};

template <int dim>
struct Solution : Result
{
  /// Empty for a side without fields, or if no solve succeeded.
  SideFields<dim> minus, plus;
  /// In their place, a model's own solver with the final fields. It keeps its Domain alive.
  std::shared_ptr<const FixedSolver<dim>> solver = nullptr;
};

/// Finds the steady interface. MPI must be initialised. Wrong input throws InputError; if no steady
/// interface is found, `status` says why and the solution holds the last valid state.
template <int dim>
Solution<dim> solve(const Triangulations<dim> &triangulations, const Model &model,
                    const Settings &settings = {}, MPI_Comm comm = MPI_COMM_WORLD);

struct StabilityResult : Stability
{
  /// Unless its status is "converged", there are no modes.
  Result steady;
};

/// Finds the steady interface, and then the modes that grow fastest. A condition must use
/// Formula::speed().
template <int dim>
StabilityResult stability(const Triangulations<dim> &triangulations, const Model &model,
                          const StabilitySettings &wanted = {}, const Settings &settings = {},
                          MPI_Comm comm = MPI_COMM_WORLD);

/// Follows the steady interface through folds, as the argument of `model_at` changes.
template <int dim>
SweepResult sweep(const Triangulations<dim> &triangulations,
                  const std::function<Model(double)> &model_at, const SweepSettings &range,
                  const Settings &settings = {}, MPI_Comm comm = MPI_COMM_WORLD);
} // namespace steadyfront
