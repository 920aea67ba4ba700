#pragma once

#include "discretization/coupled_system.h"
#include "discretization/operators/mesh_transfer.h"

namespace steadyfront
{
/// The meshes, numberings and transfers of one run, each built once. The stages of a
/// coarse-to-fine run share most of their multigrid levels.
class SystemCache
{
public:
  SystemCache(const Problem &problem, MPI_Comm comm) : comm(comm), problem(problem) {}

  std::shared_ptr<CoupledSystem> system(const Resolution &resolution)
  {
    const Dofs *same_cells = nullptr;
    for (const auto &known : systems) {
      const Resolution &other = known->dofs.resolution;
      if (other == resolution)
        return known;
      if (other == Resolution{resolution.along, resolution.across, other.degree})
        same_cells = &known->dofs;
    }
    return systems.emplace_back(std::make_shared<CoupledSystem>(std::make_shared<Dofs>(
        problem.layout(), resolution, problem.n_fields(), comm, same_cells)));
  }

  const Transfer &transfer(const Resolution &from, const Resolution &to)
  {
    for (const Link &link : links)
      if (link.from == from && link.to == to)
        return link.transfer;
    const auto source = system(from), target = system(to);
    links.push_back({from, to, MeshTransfer(source->dofs, target->dofs)});
    return links.back().transfer;
  }

  /// Frees the systems that nobody holds, and their transfers.
  void release_unused()
  {
    for (const auto &known : systems)
      if (const Resolution &unused = known->dofs.resolution; known.use_count() == 1)
        links.remove_if([&](const Link &link) { return link.from == unused || link.to == unused; });
    systems.remove_if([](const auto &known) { return known.use_count() == 1; });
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

  const Problem problem;
  std::list<std::shared_ptr<CoupledSystem>> systems;
  std::list<Link> links;
};
} // namespace steadyfront
