#include "discretization/cell_patches.h"

#include "base/parallel.h"

namespace steadyfront
{
namespace
{
/// The global index of the side's first field at each node of the interface, or -1.
Values first_unknowns_on_interface(const Dofs &dofs, const Side side)
{
  Values firsts = Values::Constant(dofs.interface.n_nodes(), -1);
  for (const Dofs::GluedNode &glued : dofs.glued_nodes)
    firsts[glued.node] = static_cast<double>(dofs.distribution->global_index(glued.local[side]));
  reduce_in_place(firsts.data(), firsts.size(), MPI_MAX, dofs.distribution->comm);
  return firsts;
}
} // namespace

Patches cell_patches(const Dofs &dofs)
{
  Patches patches;
  for (const Side side : dofs.layout.sides()) {
    const Side other = side == Side::minus ? Side::plus : Side::minus;
    const Values across = first_unknowns_on_interface(dofs, other);
    const Dofs::SideDofs &own = dofs.sides[side];
    for (std::size_t cell = 0; cell < own.cells.size() && own.n_fields > 0; ++cell) {
      std::set<std::uint64_t> unknowns;
      for (Index i = 0; i < dofs.basis.size(); ++i) {
        const unsigned local = dofs.nodes_of(side, cell)[i];
        for (unsigned f = 0; f < own.n_fields; ++f)
          unknowns.insert(dofs.distribution->global_index(local) + f);
        const Index node = dofs.interface_node(local);
        for (unsigned f = 0; f < dofs.sides[other].n_fields && node >= 0 && across[node] >= 0; ++f)
          unknowns.insert(static_cast<std::uint64_t>(across[node]) + f);
      }
      patches.emplace_back(unknowns.begin(), unknowns.end());
    }
  }
  return patches;
}
} // namespace steadyfront
