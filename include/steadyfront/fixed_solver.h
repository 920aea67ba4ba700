#pragma once

#include <steadyfront/model/model.h>

#include <deal.II/base/quadrature.h>
#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/dofs/dof_handler.h>
#include <deal.II/fe/mapping.h>
#include <deal.II/grid/tria.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/numerics/data_out.h>

namespace steadyfront
{
/// A face of the interface, with the quadrature points at which the velocity is wanted.
template <int dim>
struct InterfaceFace
{
  /// What lies behind the face on one side.
  struct Neighbor
  {
    typename dealii::Triangulation<dim>::active_cell_iterator cell;
    unsigned face_number = 0;
    /// The face's points in the unit cell, for an FEValues. Its weights mean nothing.
    dealii::Quadrature<dim> quadrature;

    typename dealii::DoFHandler<dim>::active_cell_iterator
    cell_of(const dealii::DoFHandler<dim> &dof_handler) const
    {
      return {&cell->get_triangulation(), cell->level(), cell->index(), &dof_handler};
    }
  };

  /// That of a side without a mesh is empty.
  Neighbor minus, plus;
  std::vector<dealii::Point<dim>> points;
  /// From minus to plus.
  std::vector<dealii::Tensor<1, dim>> normals;
  std::vector<double> JxW;
};

/// The meshes of one FixedSolver. Between its solves their cells move, and nothing else changes.
template <int dim>
class Domain
{
public:
  virtual ~Domain() = default;

  /// A parallel::shared::Triangulation without artificial cells or hanging nodes.
  virtual const dealii::Triangulation<dim> &triangulation(Side side) const = 0;
  /// It bends the cells between their vertices.
  virtual const dealii::Mapping<dim> &mapping(Side side) const = 0;

  /// This rank's faces: those whose cell it owns on the minus side, or on the only side.
  virtual const std::vector<InterfaceFace<dim>> &faces() const = 0;

  /// The id of a boundary, or of "interface". Throws InputError if there is none of that name.
  virtual dealii::types::boundary_id boundary_id(const std::string &name) const = 0;

  /// Adds those of the geometry's periodic walls, if it has any. A solver that never asks for them
  /// is refused on such a geometry.
  virtual void
  make_periodicity_constraints(const dealii::DoFHandler<dim> &dof_handler,
                               dealii::AffineConstraints<double> &constraints) const = 0;

  /// Of the interface. The solver's elements must follow it, since the error estimate raises it.
  virtual unsigned degree() const = 0;

  virtual MPI_Comm communicator() const = 0;
};

/// A solver of your own for the fields, with the interface held still. See Model::set_solver().
///
/// A run makes one for each mesh, and its Domain outlives it. All ranks call its constructor,
/// solve() and correct() together. An exception from it undoes the step, or else ends the run.
template <int dim>
class FixedSolver
{
public:
  virtual ~FixedSolver() = default;

  /// Solves on the cells as they now stand. Its error must be well below the run's tolerance.
  virtual void solve() = 0;

  /// Is called in place of solve() when the cells have moved by next to nothing since that. One
  /// Newton step with a new residual and solve()'s Jacobian, or its factors, is then enough.
  virtual void correct() { solve(); }

  /// At each of the face's points: what is left of the one interface condition that solve() does
  /// not impose. Its sign and its units are free.
  virtual std::vector<double> velocity(const InterfaceFace<dim> &face) const = 0;

  /// On all ranks together.
  virtual std::size_t n_dofs() const = 0;

  /// Adds what ParaView is to show on a side. What it adds must outlive the call.
  virtual void add_fields(Side /*side*/, dealii::DataOut<dim> & /*data_out*/) const {}
};
} // namespace steadyfront
