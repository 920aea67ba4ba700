#include "discretization/dofs.h"

#include "base/parallel.h"
#include "base/timing.h"

#include <unordered_map>
#include <unordered_set>

namespace steadyfront
{
namespace
{
constexpr std::uint64_t periodic_image = -1;

/// The cell and its node at a point of a block, which must be a node.
std::pair<CellAddress, Index> node_at(const Contact &contact, const Vec3 &on_face,
                                      const Vec3 &face_centre, const Index3 &cells,
                                      const Basis &basis)
{
  Vec3 centre = contact.origin + contact.axes * face_centre;
  const CellAddress cell = CellAddress::containing(contact.block, centre, cells);
  const Vec3 point =
      (contact.origin + contact.axes * on_face).cwiseProduct(Vec3(cells[0], cells[1], cells[2])) -
      Vec3(cell.index[0], cell.index[1], cell.index[2]);
  Index node = 0;
  (basis.nodes.colwise() - point).colwise().squaredNorm().minCoeff(&node);
  return {cell, node};
}

/// Replaces each node on a seam by the first of those that it is one with. Returns, for each owned
/// node, zero or `periodic_image` if it was replaced.
Numbers identify_periodic_nodes(SideNumbering &numbering, const Layout &layout, const Side side,
                                const Index3 &cells, const Basis &basis, MPI_Comm comm)
{
  const std::uint64_t first = numbering.rank_starts[rank_of(comm)];
  Numbers owned(numbering.rank_starts[rank_of(comm) + 1] - first, 0);
  if (layout.seams.empty())
    return owned;

  const Basis &face_basis = Basis::get(layout.dim - 1, basis.degree);
  std::vector<CellAddress> needed;
  std::vector<std::size_t> entries;
  for (const Seam &seam : layout.seams) {
    const Vec3 counts =
        (seam.image.axes.transpose() * Vec3(cells[0], cells[1], cells[2])).cwiseAbs().cwiseMax(1);
    const Index3 faces = {static_cast<unsigned>(counts[0]), static_cast<unsigned>(counts[1]), 1};
    for (unsigned k = 0; k < faces[0] * faces[1] && seam.side == side; ++k) {
      const CellAddress face{0, unravel(k, faces)};
      needed.resize(needed.size() + 2);
      for (Index i = 0; i < 2 * face_basis.size(); ++i) {
        const std::size_t slot = needed.size() - 2 + i % 2;
        const auto [cell, node] =
            node_at(i % 2 == 0 ? seam.image : seam.twin,
                    face.block_point(face_basis.nodes.col(i / 2), faces),
                    face.block_point(Vec3::Constant(0.5), faces), cells, basis);
        needed[slot] = cell;
        entries.push_back(slot * basis.size() + node);
      }
    }
  }
  const Numbers nodes = CellDirectory(numbering.cells, numbering.cell_nodes, cells,
                                      layout.blocks[side].size(), basis.size(), comm)
                            .look_up(needed);
  std::unordered_map<std::uint64_t, std::uint64_t> twin_of;
  const auto original = [&](std::uint64_t node) {
    for (auto found = twin_of.find(node); found != twin_of.end(); found = twin_of.find(node))
      node = found->second;
    return node;
  };
  for (std::size_t k = 0; k < entries.size(); k += 2)
    if (const std::uint64_t image = original(nodes[entries[k]]),
        twin = original(nodes[entries[k + 1]]);
        image != twin)
      twin_of[image] = twin;
  for (const auto &[image, twin] : twin_of)
    if (image - first < owned.size())
      owned[image - first] = periodic_image;
  for (std::uint64_t &node : numbering.cell_nodes)
    if (node - first >= owned.size() || owned[node - first] == periodic_image)
      node = original(node);
  return owned;
}

std::uint64_t first_owned(std::uint64_t n_owned, MPI_Comm comm)
{
  std::uint64_t end = 0;
  MPI_Scan(&n_owned, &end, 1, MPI_UINT64_T, MPI_SUM, comm);
  return end - n_owned;
}
} // namespace

CellDirectory::CellDirectory(const std::vector<CellAddress> &owned_cells, const Numbers &entries,
                             const Index3 &cells, const std::size_t n_blocks,
                             const std::size_t width, MPI_Comm comm)
    : cells(cells), width(width),
      keys_per_rank(n_blocks * cells[0] * cells[1] * cells[2] / n_ranks(comm) + 1), comm(comm),
      stored(keys_per_rank * width)
{
  const unsigned rank = rank_of(comm);
  Messages outgoing(n_ranks(comm));
  for (std::size_t c = 0; c < owned_cells.size(); ++c) {
    const std::uint64_t key = owned_cells[c].key(cells);
    if (key / keys_per_rank == rank) {
      std::copy_n(&entries[c * width], width, &stored[key % keys_per_rank * width]);
      continue;
    }
    Numbers &message = outgoing[key / keys_per_rank];
    message.push_back(key % keys_per_rank);
    message.insert(message.end(), &entries[c * width], &entries[c * width] + width);
  }
  for (const Numbers &message : exchanged(std::move(outgoing), comm))
    for (std::size_t k = 0; k < message.size(); k += width + 1)
      std::copy_n(&message[k + 1], width, &stored[message[k] * width]);
}

Numbers CellDirectory::look_up(const std::vector<CellAddress> &addresses) const
{
  Numbers keys(addresses.size());
  std::transform(addresses.begin(), addresses.end(), keys.begin(),
                 [&](const CellAddress &a) { return a.key(cells); });
  Numbers answer(width);
  return ask(
      keys, width, [&](const std::uint64_t key) { return key / keys_per_rank; },
      [&](const std::uint64_t key) {
        std::copy_n(&stored[key % keys_per_rank * width], width, answer.begin());
        return answer.data();
      },
      comm);
}

Dofs::Dofs(const Layout &layout, const Resolution &resolution, const PerSide<unsigned> &n_fields,
           MPI_Comm comm, const Dofs *same_cells)
    : layout(layout), resolution(resolution), basis(Basis::get(layout.dim, resolution.degree)),
      interface(layout, resolution)
{
  const PhaseTimer timer(Phase::meshes);
  for (const Side side : layout.sides()) {
    sides[side].n_fields = n_fields[side];
    sides[side].parts = same_cells != nullptr
                            ? same_cells->sides[side].parts
                            : std::make_shared<SideNumbering>(layout, side, resolution, comm);
  }
  const GlobalNodes cell_nodes = number_cells(comm), face_nodes = find_glued_faces(comm);
  const GlobalNodes interface_nodes = find_interface_nodes(face_nodes, comm);

  const std::uint64_t n_owned = std::max(sides.minus.end, sides.plus.end);
  Ghosts ghosts(first_owned(n_owned, comm), n_owned);
  find_glued_nodes(interface_nodes, ghosts);
  for (const Side side : both_sides)
    for (const Numbers *nodes : {&cell_nodes[side], &face_nodes[side]})
      for (const std::uint64_t node : *nodes)
        ghosts.add(node, n_fields[side]);
  distribution = ghosts.distribution(comm);

  for (const Side side : layout.sides()) {
    const auto local = [&](const std::uint64_t node) -> unsigned {
      return n_fields[side] > 0 ? distribution->local_index(node) : 0;
    };
    sides[side].cell_nodes.resize(cell_nodes[side].size());
    std::transform(cell_nodes[side].begin(), cell_nodes[side].end(), sides[side].cell_nodes.begin(),
                   local);
    auto next = face_nodes[side].begin();
    for (GluedFace &glued : glued_faces)
      for (Index i = 0; i < basis.size() && layout.is_behind(side, interface.patch_of(glued.face));
           ++i)
        glued.nodes[side].push_back(local(*next++));
    for (GluedNode &glued : glued_nodes)
      glued.local[side] = local(interface_nodes[side][glued.node]);
    for (Index node = 0; node < interface.n_nodes(); ++node)
      if (has_fields_at(node, side))
        interface_nodes_by_unknown[interface_nodes[side][node]] = node;
  }
}

void Dofs::find_glued_nodes(const GlobalNodes &interface_nodes, Ghosts &ghosts)
{
  // Parts that meet have the same unknowns there, which must be glued only once.
  std::unordered_set<std::uint64_t> at_junctions;
  for (Index node = 0; node < interface.n_nodes(); ++node) {
    if (!has_fields_at(node, Side::minus) || !has_fields_at(node, Side::plus))
      continue;
    const std::uint64_t minus = interface_nodes.minus[node], plus = interface_nodes.plus[node];
    if (interface.junction_at(node) != nullptr &&
        !(at_junctions.insert(minus).second && at_junctions.insert(plus).second))
      continue;
    if (ghosts.owns(minus) || ghosts.owns(plus)) {
      glued_nodes.push_back({node, {}});
      for (const Side side : both_sides)
        ghosts.add(interface_nodes[side][node], sides[side].n_fields);
    }
  }
}

Dofs::GlobalNodes Dofs::number_cells(MPI_Comm comm)
{
  PerSide<SideNumbering> numberings;
  PerSide<Numbers> owned;
  Index n_owned = 0;
  for (const Side side : layout.sides()) {
    numberings[side] = sides[side].parts->with_basis(basis, comm);
    owned[side] = identify_periodic_nodes(numberings[side], layout, side,
                                          resolution.cells(side, layout.dim), basis, comm);
    sides[side].begin = n_owned;
    sides[side].end = n_owned +=
        sides[side].n_fields * std::count(owned[side].begin(), owned[side].end(), 0);
  }
  GlobalNodes result;
  std::uint64_t next = first_owned(n_owned, comm);
  for (const Side side : layout.sides()) {
    SideNumbering &numbering = numberings[side];
    for (std::uint64_t &node : owned[side])
      if (node != periodic_image)
        node = std::exchange(next, next + sides[side].n_fields);
    numbering.renumber(owned[side], comm);
    sides[side].directory =
        CellDirectory(numbering.cells, numbering.cell_nodes, resolution.cells(side, layout.dim),
                      layout.blocks[side].size(), basis.size(), comm);
    sides[side].cells = std::move(numbering.cells);

    result[side] = std::move(numbering.cell_nodes);
  }
  return result;
}

Dofs::GlobalNodes Dofs::find_glued_faces(MPI_Comm comm)
{
  const auto [first, n_own] = own_share_of(interface.n_faces(), comm);
  for (Index face = first; face < first + n_own; ++face)
    glued_faces.push_back({face, {}, {}});
  GlobalNodes result;
  for (const Side side : layout.sides()) {
    std::vector<CellAddress> cells;
    cells.reserve(glued_faces.size());
    for (GluedFace &glued : glued_faces)
      if (layout.is_behind(side, interface.patch_of(glued.face)))
        cells.push_back(glued.cells[side] = interface.cell_behind(glued.face, side, resolution));
    result[side] = sides[side].directory.look_up(cells);
  }
  return result;
}

Dofs::GlobalNodes Dofs::find_interface_nodes(const GlobalNodes &face_nodes, MPI_Comm comm) const
{
  GlobalNodes result;
  for (const Side side : layout.sides()) {
    result[side].assign(interface.n_nodes(), 0);
    std::size_t first = 0;
    for (const GluedFace &glued : glued_faces) {
      const Patch &patch = interface.patch_of(glued.face);
      if (!layout.is_behind(side, patch))
        continue;
      const auto in_cell = nodes_on_contact(patch.contact[side], interface.basis, basis);
      for (Index i = 0; i < interface.basis.size(); ++i)
        result[side][interface.face_nodes(i, glued.face)] = face_nodes[side][first + in_cell[i]];
      first += basis.size();
    }
    MPI_Allreduce(MPI_IN_PLACE, result[side].data(), static_cast<int>(result[side].size()),
                  MPI_UINT64_T, MPI_MAX, comm);
  }
  return result;
}

std::vector<Index> nodes_on_contact(const Contact &contact, const Basis &face_basis,
                                    const Basis &cell_basis)
{
  const double n = cell_basis.degree + 1;
  std::vector<Index> result(face_basis.size());
  for (Index i = 0; i < face_basis.size(); ++i) {
    const Index3 digits = face_basis.digits(i);
    const Vec3 in_cell =
        cell_basis.degree * contact.origin + contact.axes * Vec3(digits[0], digits[1], 0);
    result[i] = static_cast<Index>(in_cell.dot(Vec3(1, n, n * n)));
  }
  return result;
}
} // namespace steadyfront
