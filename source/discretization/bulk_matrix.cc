#include "discretization/bulk_matrix.h"

#include "base/timing.h"

#include <numeric>

namespace steadyfront
{
BulkMatrix::BulkMatrix(const Dofs &dofs, const Side side) : dofs(dofs), side(side)
{
  const PhaseTimer timer(Phase::meshes);
  const std::vector<unsigned> &cell_nodes = dofs.sides[side].cell_nodes;
  const std::size_t n = dofs.basis.size(), n_local = dofs.distribution->n_local();
  std::vector<unsigned> use_starts(n_local + 2), uses(cell_nodes.size());
  for (const unsigned node : cell_nodes)
    ++use_starts[node + 2];
  std::partial_sum(use_starts.begin(), use_starts.end(), use_starts.begin());
  for (unsigned k = 0; k < cell_nodes.size(); ++k)
    uses[use_starts[cell_nodes[k] + 1]++] = k;

  row_of_node.resize(n_local);
  places.resize(cell_nodes.size() * n);
  columns.reserve(places.size()); // An upper bound; pages that stay untouched cost nothing.
  std::vector<std::size_t> entry_of_column(n_local, -1);
  for (unsigned node = 0; node < n_local; ++node) {
    if (use_starts[node] == use_starts[node + 1])
      continue;
    const std::size_t start = entry_of_column[node] = columns.size();
    columns.push_back(node);
    for (unsigned u = use_starts[node]; u < use_starts[node + 1]; ++u) {
      const unsigned *neighbours = &cell_nodes[uses[u] - uses[u] % n];
      for (std::size_t j = 0; j < n; ++j) {
        std::size_t &entry = entry_of_column[neighbours[j]];
        if (entry - start >= columns.size() - start) {
          entry = columns.size();
          columns.push_back(neighbours[j]);
        }
        places[uses[u] * n + j] = entry - start;
      }
    }
    row_of_node[node] = row_starts.size() - 1;
    row_starts.push_back(columns.size());
  }
}

void BulkMatrix::reset(const std::vector<Coupling> &new_couplings)
{
  couplings = new_couplings;
  matrices.resize(couplings.back().matrix + 1);
  for (std::vector<double> &matrix : matrices)
    matrix.assign(columns.size(), 0.);
}

void BulkMatrix::add_cell(const unsigned matrix, const std::size_t cell,
                          const std::vector<double> &cell_matrix)
{
  const std::size_t n = dofs.basis.size();
  const std::uint16_t *place = &places[cell * n * n];
  const double *entry = cell_matrix.data();
  for (std::size_t i = 0; i < n; ++i) {
    double *row = &matrices[matrix][row_starts[row_of_node[dofs.nodes_of(side, cell)[i]]]];
    for (std::size_t j = 0; j < n; ++j)
      row[*place++] += *entry++;
  }
}

template <unsigned width, bool differences>
void BulkMatrix::add_rows(const Coupling *group, const Values &vector, Values &result) const
{
  using Sum = Eigen::Array<double, width, 1>;
  const double *values = matrices[group->matrix].data(), *source = vector.data() + group->column;
  for (std::size_t row = 0; row + 1 < row_starts.size(); ++row) {
    const std::size_t start = row_starts[row], end = row_starts[row + 1];
    const Sum own = Sum::Map(source + columns[start]);
    const auto term = [&](const std::size_t k) -> Sum {
      return values[k] * (differences ? Sum(Sum::Map(source + columns[k]) - own)
                                      : Sum(Sum::Map(source + columns[k])));
    };
    // Two sums, so that each addition need not wait for the one before.
    Sum even = term(start), odd = Sum::Zero();
    std::size_t k = start + 1;
    for (; k + 1 < end; k += 2) {
      odd += term(k);
      even += term(k + 1);
    }
    if (k < end)
      odd += term(k);
    for (unsigned f = 0; f < width; ++f)
      result[columns[start] + group[f].row] += group[f].factor * (even[f] + odd[f]);
  }
}

template <bool differences>
void BulkMatrix::add_all(const Values &vector, Values &result) const
{
  for (std::size_t c = 0; c < couplings.size(); ++c)
    if (c + 1 < couplings.size() && couplings[c + 1].matrix == couplings[c].matrix &&
        couplings[c + 1].column == couplings[c].column + 1)
      add_rows<2, differences>(&couplings[c++], vector, result);
    else
      add_rows<1, differences>(&couplings[c], vector, result);
}

void BulkMatrix::add_product(const Values &vector, Values &result) const
{
  add_all<false>(vector, result);
}

void BulkMatrix::add_product_of_differences(const Values &vector, Values &result) const
{
  add_all<true>(vector, result);
}

void BulkMatrix::add_block_diagonal(Matrix &blocks) const
{
  for (const Coupling &coupling : couplings)
    for (std::size_t row = 0; row + 1 < row_starts.size(); ++row)
      blocks(columns[row_starts[row]] + coupling.row, coupling.column) +=
          coupling.factor * matrices[coupling.matrix][row_starts[row]];
}

void BulkMatrix::export_rows(const LinearSystem::RowSink &sink) const
{
  std::vector<unsigned> indices;
  std::vector<double> values;
  for (const Coupling &coupling : couplings)
    for (std::size_t row = 0; row + 1 < row_starts.size(); ++row) {
      indices.clear();
      values.clear();
      for (std::size_t k = row_starts[row]; k < row_starts[row + 1]; ++k) {
        indices.push_back(columns[k] + coupling.column);
        values.push_back(coupling.factor * matrices[coupling.matrix][k]);
      }
      sink(columns[row_starts[row]] + coupling.row, indices, values);
    }
}
} // namespace steadyfront
