#pragma once

#include "discretization/own/boundary_ids.h"
#include "geometry/cell_mapping.h"

#include <steadyfront/fixed_solver.h>

#include <deal.II/distributed/shared_tria.h>

namespace steadyfront
{
/// The triangulations of a user's solver, which follow a MeshMotion. It keeps no hold on that, so
/// it can outlive the run.
template <int dim>
class MovingDomain : public Domain<dim>
{
public:
  /// Throws as follow() does.
  MovingDomain(const std::shared_ptr<const Geometry> &geometry, const MeshMotion &motion,
               MPI_Comm comm);

  /// Puts the cells where the motion has them. Throws Failure if one is inverted.
  void follow(const MeshMotion &motion);

  const dealii::Triangulation<dim> &triangulation(Side side) const override;
  const dealii::Mapping<dim> &mapping(Side side) const override;
  const std::vector<InterfaceFace<dim>> &faces() const override { return own_faces; }
  dealii::types::boundary_id boundary_id(const std::string &name) const override
  {
    return ids.of_name(name);
  }
  void make_periodicity_constraints(const dealii::DoFHandler<dim> &dof_handler,
                                    dealii::AffineConstraints<double> &constraints) const override;
  unsigned degree() const override { return resolution.degree; }
  MPI_Comm communicator() const override { return comm; }

  /// Whether a side has periodic walls for which nobody has asked.
  bool has_ignored_periods() const;

  /// On each face.
  const GaussRule rule;
  /// For each of faces(), its number in the InterfaceMesh.
  std::vector<Index> face_numbers;
  PerSide<double> volumes;

private:
  /// The faces with `id` fall on those with the next id after this shift.
  struct Period
  {
    unsigned id;
    Vec3 shift;
  };

  struct Mesh
  {
    Mesh(MPI_Comm comm, unsigned degree);

    /// All its cells are coarse, in the order of CellAddress::key().
    dealii::parallel::shared::Triangulation<dim> triangulation;
    CellMapping<dim> mapping;
    std::vector<Period> periods;
    mutable bool was_made_periodic = false;
  };

  const Mesh &mesh_of(Side side) const;
  /// Sums the side's volume too.
  std::vector<Points> checked_cells(const MeshMotion &motion, Side side);
  void create_cells(const Geometry &geometry, Side side, const std::vector<Points> &nodes);
  void mark_walls(const Layout &layout, Side side);
  void mark_periodic_walls(const Geometry &geometry, Side side);
  void pair_faces(const InterfaceMesh &mesh);
  void place_faces(const MeshMotion &motion);

  const MPI_Comm comm;
  const Resolution resolution;
  const BoundaryIds ids;
  PerSide<std::unique_ptr<Mesh>> meshes;
  std::vector<InterfaceFace<dim>> own_faces;
};
} // namespace steadyfront
