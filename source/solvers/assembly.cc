#include "solvers/assembly.h"

#include <deque>

namespace steadyfront
{
RowMatrix assembled(const SparseRows &system)
{
  std::deque<Eigen::Triplet<double>> entries; // It grows without copies.
  system.export_rows([&](const unsigned row, const std::vector<unsigned> &columns,
                         const std::vector<double> &values) {
    for (std::size_t k = 0; k < columns.size(); ++k)
      entries.emplace_back(row, columns[k], values[k]);
  });
  RowMatrix matrix(system.distribution().n_local(), system.distribution().n_local());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return matrix;
}

void export_rows_of(const RowMatrix &matrix, const SparseRows::RowSink &sink)
{
  std::vector<unsigned> columns;
  std::vector<double> values;
  for (Index row = 0; row < matrix.rows(); ++row) {
    columns.clear();
    values.clear();
    for (RowMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      columns.push_back(entry.col());
      values.push_back(entry.value());
    }
    if (!values.empty())
      sink(row, columns, values);
  }
}
} // namespace steadyfront
