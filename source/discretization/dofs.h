#pragma once

#include "discretization/side_numbering.h"
#include "geometry/interface_mesh.h"
#include "solvers/linear_system.h"

#include <unordered_map>

namespace steadyfront
{
/// Finds the global unknowns of any cell from its address, whichever rank owns it.
class CellDirectory
{
public:
  CellDirectory() = default;
  CellDirectory(const std::vector<CellAddress> &owned_cells,
                const std::vector<std::uint64_t> &entries, const Index3 &cells,
                std::size_t n_blocks, std::size_t width, MPI_Comm comm);

  /// Collective. Returns each cell's entries in turn.
  std::vector<std::uint64_t> look_up(const std::vector<CellAddress> &addresses) const;

private:
  Index3 cells{};
  std::size_t width = 0, keys_per_rank = 1;
  MPI_Comm comm = MPI_COMM_NULL;
  std::vector<unsigned> stored;
};

/// The unknowns of both triangulations in one numbering. A side's fields are consecutive at each
/// node, so a node is known by the index of its first field. Periodic nodes are one node.
class Dofs
{
public:
  /// `same_cells`, if there is one, spares it the triangulations.
  Dofs(const Layout &layout, const Resolution &resolution, const PerSide<unsigned> &n_fields,
       MPI_Comm comm, const Dofs *same_cells = nullptr);

  struct SideDofs
  {
    unsigned n_fields = 0;
    std::vector<CellAddress> cells;
    /// Local indices: for each owned cell, its nodes in the order of the Basis.
    std::vector<unsigned> cell_nodes;
    /// The local range of this side's owned unknowns.
    Index begin = 0, end = 0;
    CellDirectory directory;
    /// What all degrees share.
    std::shared_ptr<const SideNumbering> parts;
  };

  /// An interface face with the cells behind it, which may belong to other ranks. A side that is
  /// not there has no nodes.
  struct GluedFace
  {
    Index face;
    PerSide<CellAddress> cells;
    PerSide<std::vector<unsigned>> nodes;
  };

  /// An interface node between two sides with fields, which this rank owns on at least one.
  struct GluedNode
  {
    Index node;
    PerSide<unsigned> local;
  };

  const unsigned *nodes_of(const Side side, const std::size_t cell) const
  {
    return sides[side].cell_nodes.data() + cell * basis.size();
  }

  /// The interface's node at a node of a side with fields, or -1. At a junction, it is one of them.
  Index interface_node(const unsigned local) const
  {
    const auto found = interface_nodes_by_unknown.find(distribution->global_index(local));
    return found == interface_nodes_by_unknown.end() ? -1 : found->second;
  }

  /// The values of one field at this rank's own nodes.
  template <typename VectorType>
  auto field_part(VectorType &vector, const Side side, const unsigned field) const
  {
    const SideDofs &s = sides[side];
    return vector(
        Eigen::seqN(std::min(s.begin + field, s.end), (s.end - s.begin) / s.n_fields, s.n_fields));
  }

  const Layout &layout;
  const Resolution resolution;
  const Basis &basis;
  const InterfaceMesh interface;
  PerSide<SideDofs> sides;
  /// This rank's equal share of the interface.
  std::vector<GluedFace> glued_faces;
  std::vector<GluedNode> glued_nodes;
  std::unique_ptr<Distribution> distribution;

private:
  using GlobalNodes = PerSide<std::vector<std::uint64_t>>;

  GlobalNodes number_cells(MPI_Comm comm);
  void find_glued_nodes(const GlobalNodes &interface_nodes, Ghosts &ghosts);
  bool has_fields_at(const Index node, const Side side) const
  {
    return sides[side].n_fields > 0 && layout.parts[interface.part_of_node(node)].has_side[side];
  }
  GlobalNodes find_glued_faces(MPI_Comm comm);
  GlobalNodes find_interface_nodes(const GlobalNodes &face_nodes, MPI_Comm comm) const;

  std::unordered_map<std::uint64_t, Index> interface_nodes_by_unknown;
};

/// For each node of an interface face, its number in the cell behind it.
std::vector<Index> nodes_on_contact(const Contact &contact, const Basis &face_basis,
                                    const Basis &cell_basis);
} // namespace steadyfront
