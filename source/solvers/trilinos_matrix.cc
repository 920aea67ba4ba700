#include "solvers/trilinos_matrix.h"

#include "base/parallel.h"

#include <Eigen/SparseCore>
#include <Epetra_Vector.h>
#include <deque>

namespace steadyfront
{
namespace
{
using RowMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// The sum of this rank's contributions, in local indices.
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
} // namespace

std::unique_lock<std::recursive_mutex> trilinos_turn(MPI_Comm comm)
{
  static std::recursive_mutex lock;
  return n_ranks(comm) == 1 ? std::unique_lock(lock) : std::unique_lock(lock, std::defer_lock);
}

TrilinosMatrix::TrilinosMatrix(const SparseRows &system)
    : comm(system.distribution().comm),
      map(static_cast<int>(system.distribution().size),
          static_cast<int>(system.distribution().n_owned), 0, comm)
{
  const Distribution &distribution = system.distribution();
  const RowMatrix own = assembled(system);
  Values sums(own.rows());
  for (Index row = 0; row < own.rows(); ++row)
    sums[row] = static_cast<double>(own.row(row).nonZeros());
  distribution.compress(sums);
  std::vector<int> lengths(sums.begin(), sums.end()), global;
  lengths.push_back(0); // Never empty, so never a null pointer.
  matrix = std::make_unique<Epetra_FECrsMatrix>(Copy, map, lengths.data());
  for (Index row = 0; row < own.rows(); ++row) {
    global.clear();
    for (RowMatrix::InnerIterator entry(own, row); entry; ++entry)
      global.push_back(static_cast<int>(distribution.global_index(entry.col())));
    const auto global_row = static_cast<int>(distribution.global_index(row));
    if (!global.empty())
      matrix->InsertGlobalValues(1, &global_row, static_cast<int>(global.size()), global.data(),
                                 own.valuePtr() + own.outerIndexPtr()[row]);
  }
  matrix->GlobalAssemble();
}

void TrilinosMatrix::fill_with_probe(Epetra_Vector &vector) const
{
  for (int i = 0; i < map.NumMyElements(); ++i)
    vector[i] = 1 + 0.5 * std::sin(map.GID(i));
}
} // namespace steadyfront
