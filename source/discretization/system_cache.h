#pragma once

#include "discretization/coupled_system.h"
#include "discretization/operators/mesh_transfer.h"

namespace steadyfront
{
/// The numberings and transfers of one run, each built once. The stages of a
/// coarse-to-fine run share most of their multigrid levels.
class SystemCache
{
public:
  SystemCache(const Problem &problem, MPI_Comm comm)
      : comm(comm), geometry(problem.geometry), n_fields(problem.n_fields())
  {
  }

  std::shared_ptr<const Dofs> dofs(const Resolution &resolution)
  {
    const Dofs *same_cells = nullptr;
    for (const auto &known : numberings) {
      const Resolution &other = known->resolution;
      if (other == resolution)
        return known;
      if (other == Resolution{resolution.along, resolution.across, other.degree})
        same_cells = known.get();
    }
    return numberings.emplace_back(
        std::make_shared<Dofs>(geometry->layout, resolution, n_fields, comm, same_cells));
  }

  /// It is valid while somebody holds both numberings.
  const Transfer &transfer(const Resolution &from, const Resolution &to)
  {
    for (const Link &link : links)
      if (link.from == from && link.to == to)
        return link.transfer;
    const auto source = dofs(from), target = dofs(to);
    links.push_back({from, to, MeshTransfer(*source, *target)});
    return links.back().transfer;
  }

  /// Frees the numberings that nobody holds, and their transfers.
  void release_unused()
  {
    for (const auto &known : numberings)
      if (const Resolution &unused = known->resolution; known.use_count() == 1)
        links.remove_if([&](const Link &link) { return link.from == unused || link.to == unused; });
    numberings.remove_if([](const auto &known) { return known.use_count() == 1; });
  }

  const MPI_Comm comm;

  /// Whether the theory was a poor preconditioner on one of these meshes, and so will be on the
  /// next.
  bool theory_has_failed = false;

private:
  struct Link
  {
    Resolution from, to;
    MeshTransfer transfer;
  };

  const std::shared_ptr<const Geometry> geometry;
  const PerSide<unsigned> n_fields;
  std::list<std::shared_ptr<const Dofs>> numberings;
  std::list<Link> links;
};
} // namespace steadyfront
