#include "solvers/trilinos_matrix.h"

#include "base/parallel.h"
#include "solvers/row_sums.h"

#include <Epetra_Vector.h>

namespace steadyfront
{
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
  RowSums own(distribution.n_local(), distribution.n_local());
  system.export_rows([&](const unsigned row, const auto &columns, const auto &values) {
    own.add(row, columns, values);
  });
  Values sums(distribution.n_local());
  for (Index row = 0; row < sums.size(); ++row)
    sums[row] = static_cast<double>(own.rows[row].columns.size());
  distribution.compress(sums);
  std::vector<int> lengths(sums.begin(), sums.end()), global;
  lengths.push_back(0); // Never empty, so never a null pointer.
  matrix = std::make_unique<Epetra_FECrsMatrix>(Copy, map, lengths.data());
  for (Index row = 0; row < sums.size(); ++row) {
    const RowSums::Row sum = std::move(own.rows[row]);
    global.clear();
    for (const unsigned column : sum.columns)
      global.push_back(static_cast<int>(distribution.global_index(column)));
    const auto global_row = static_cast<int>(distribution.global_index(row));
    if (!global.empty())
      matrix->InsertGlobalValues(1, &global_row, static_cast<int>(global.size()), global.data(),
                                 sum.values.data());
  }
  matrix->GlobalAssemble();
}

void TrilinosMatrix::fill_with_probe(Epetra_Vector &vector) const
{
  for (int i = 0; i < map.NumMyElements(); ++i)
    vector[i] = 1 + 0.5 * std::sin(map.GID(i));
}
} // namespace steadyfront
