#include "discretization/operators/mesh_transfer.h"

#include "base/timing.h"

#include <algorithm>
#include <cmath>

namespace steadyfront
{
namespace
{
/// The target's nodes along one direction of a block, in units of the source's cells.
class NodeLine
{
public:
  NodeLine(const unsigned n_sources, const unsigned n_targets, const Basis &target)
  {
    const unsigned p = target.degree;
    for (unsigned k = 0; k <= n_targets * p; ++k) {
      const unsigned cell = k / p;
      places.push_back((cell + target.nodes(0, k % p)) * n_sources / n_targets);
    }
    for (unsigned cell = 0; cell < n_sources; ++cell) {
      const auto first = std::lower_bound(places.begin(), places.end(), cell);
      ranges.emplace_back(first - places.begin(),
                          std::upper_bound(first, places.end(), cell + 1) - first);
      longest = std::max<std::size_t>(longest, ranges.back().second);
    }
    // A cell's last node stays with it, so that equal cells need no neighbours.
    for (unsigned k = 0; k < n_targets * (p + 1); ++k) {
      const unsigned node = k / (p + 1) * p + k % (p + 1);
      const auto cell = static_cast<unsigned>(k % (p + 1) == p ? std::ceil(places[node]) - 1
                                                               : std::floor(places[node]));
      homes.emplace_back(cell, node - ranges[cell].first);
    }
  }

  /// A source cell's shape functions at its nodes, row by row, into one lane.
  void fill(const unsigned cell, const Basis &source, const std::size_t width, double *lane) const
  {
    Matrix &shapes = known[cell];
    for (Index k = shapes.cols(); k < ranges[cell].second; ++k) {
      shapes.conservativeResize(source.degree + 1, k + 1);
      shapes.col(k) =
          Basis::get(1, source.degree).values({places[ranges[cell].first + k] - cell, 0, 0});
    }
    for (Index k = 0; k < shapes.size(); ++k)
      lane[k * width] = shapes(k);
  }

  /// For each node of each target cell: the source cell, and its place among the nodes in that.
  std::vector<std::pair<unsigned, unsigned>> homes;
  std::size_t longest = 1;

private:
  std::vector<double> places;
  /// For each source cell, its first node and how many it has.
  std::vector<std::pair<unsigned, unsigned>> ranges;
  mutable std::unordered_map<unsigned, Matrix> known;
};
} // namespace

MeshTransfer::Part MeshTransfer::make_part(const Dofs &from, const Dofs &to, const Side side) const
{
  const Dofs::SideDofs &target = to.sides[side];
  const Index3 source_cells = from.resolution.cells(side, basis.dim),
               target_cells = to.resolution.cells(side, basis.dim);
  const std::size_t width = kernels.width, n = to.basis.degree + 1;
  Part part;
  part.n_fields = target.n_fields;
  std::vector<NodeLine> lines;
  for (unsigned d = 0; d < basis.dim; ++d)
    part.box[d] = lines.emplace_back(source_cells[d], target_cells[d], to.basis).longest;

  std::vector<Index3> digits(to.basis.size());
  for (std::size_t i = 0; i < digits.size(); ++i)
    digits[i] = to.basis.digits(static_cast<Index>(i));
  std::vector<bool> is_done(target.end);
  std::unordered_map<std::uint64_t, std::size_t> slot_of_cell;
  std::pair<std::uint64_t, std::size_t> last(-1, 0);
  std::vector<CellAddress> needed;
  for (std::size_t c = 0; c < target.cells.size(); ++c)
    for (std::size_t i = 0; i < digits.size(); ++i) {
      const unsigned node = to.nodes_of(side, c)[i];
      if (node >= is_done.size() || is_done[node])
        continue;
      is_done[node] = true;
      CellAddress cell{target.cells[c].block, {}};
      std::size_t place = 0;
      for (unsigned d = basis.dim; d-- > 0;) {
        const auto [index, within] = lines[d].homes[target.cells[c].index[d] * n + digits[i][d]];
        cell.index[d] = index;
        place = place * part.box[d] + within;
      }
      if (const std::uint64_t key = cell.key(source_cells); key != last.first)
        last = *slot_of_cell.try_emplace(key, needed.size()).first;
      if (last.second == needed.size()) {
        if (needed.size() % width == 0)
          part.batches.emplace_back();
        needed.push_back(cell);
      }
      part.batches[last.second / width].targets.emplace_back(place * width + last.second % width,
                                                             node);
    }
  const std::vector<std::uint64_t> nodes = from.sides[side].directory.look_up(needed);
  part.sources.assign(nodes.begin(), nodes.end());

  Lanes own;
  for (std::size_t batch = 0; batch < part.batches.size(); ++batch) {
    own.clear();
    for (unsigned d = 0; d < basis.dim; ++d) {
      const std::size_t first = own.size();
      own.resize(first + part.box[d] * (basis.degree + 1) * width, 0.);
      for (std::size_t lane = 0; lane < width && batch * width + lane < needed.size(); ++lane)
        lines[d].fill(needed[batch * width + lane].index[d], basis, width, &own[first + lane]);
    }
    if (batch == 0 || !std::equal(own.rbegin(), own.rend(), part.factors.rbegin()))
      part.factors.insert(part.factors.end(), own.begin(), own.end());
    part.batches[batch].first_factor = part.factors.size() - own.size();
    part.batches[batch].targets.shrink_to_fit();
  }
  return part;
}

MeshTransfer::MeshTransfer(const Dofs &from, const Dofs &to)
    : kernels(chosen_kernels()), basis(from.basis)
{
  const PhaseTimer timer(Phase::meshes);
  Ghosts ghosts(from.distribution->first, from.distribution->n_owned);
  for (const Side side : to.layout.sides())
    if (to.sides[side].n_fields > 0)
      for (const unsigned node : parts.emplace_back(make_part(from, to, side)).sources)
        ghosts.add(node, to.sides[side].n_fields);
  source = ghosts.distribution(to.distribution->comm);
  for (Part &part : parts) {
    for (unsigned &node : part.sources)
      node = source->local_index(node);
    part.schedule.emplace(std::vector{&std::as_const(part.sources)}, basis.size() * kernels.width);
  }
}

TensorProduct MeshTransfer::product_of(const Part &part, const std::size_t batch) const
{
  TensorProduct product{basis.dim, {}};
  const double *entries = &part.factors[part.batches[batch].first_factor];
  for (unsigned d = 0; d < basis.dim; ++d) {
    product.factors[d] = {entries, part.box[d], basis.degree + 1};
    entries += part.box[d] * (basis.degree + 1) * kernels.width;
  }
  return product;
}

void MeshTransfer::interpolate(const Values &from, Values &to) const
{
  Values ghosted;
  if (source->is_shared()) {
    ghosted.resize(source->n_local());
    ghosted.head(source->n_owned) = from.head(source->n_owned);
    source->update_ghosts(ghosted);
  }
  const std::size_t n = basis.size(), size = n * kernels.width;
  for (const Part &part : parts)
    part.schedule->run([&](const std::size_t batch) {
      thread_local Lanes scratch;
      double *nodal = at_least(scratch, part.n_fields * size + part.box[0] * part.box[1] *
                                                                   part.box[2] * kernels.width),
             *box = nodal + part.n_fields * size;
      kernels.gather(&part.sources[batch * size], n, (part.sources.size() - batch * size) / n,
                     part.n_fields, (source->is_shared() ? ghosted : from).data(), nodal, {});
      for (unsigned f = 0; f < part.n_fields; ++f) {
        product_of(part, batch).apply(kernels, nodal + f * size, box);
        double *field = to.data() + f;
        for (const auto &[place, node] : part.batches[batch].targets)
          field[node] = box[place];
      }
    });
}

void MeshTransfer::apply_transposed(const Values &to, Values &from) const
{
  Values ghosted(source->is_shared() ? source->n_local() : 0);
  Values &sums = source->is_shared() ? ghosted : from;
  sums.setZero();
  const std::size_t n = basis.size(), size = n * kernels.width;
  for (const Part &part : parts)
    part.schedule->run([&](const std::size_t batch) {
      thread_local Lanes scratch;
      const std::size_t box_size = part.box[0] * part.box[1] * part.box[2] * kernels.width;
      double *nodal = at_least(scratch, part.n_fields * size + box_size),
             *box = nodal + part.n_fields * size;
      std::fill_n(box, box_size, 0.);
      for (unsigned f = 0; f < part.n_fields; ++f) {
        const double *field = to.data() + f;
        for (const auto &[place, node] : part.batches[batch].targets)
          box[place] = field[node];
        product_of(part, batch).apply(kernels, box, nodal + f * size, true);
      }
      kernels.scatter(&part.sources[batch * size], n, (part.sources.size() - batch * size) / n,
                      part.n_fields, nodal, sums.data(), {});
    });
  if (source->is_shared()) {
    source->compress(ghosted);
    from.head(source->n_owned) = ghosted.head(source->n_owned);
  }
}
} // namespace steadyfront
