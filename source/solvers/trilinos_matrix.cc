#include "solvers/trilinos_matrix.h"

#include "solvers/assembly.h"

#include <Epetra_Vector.h>

namespace steadyfront
{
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
  export_rows_of(own, [&](const unsigned row, const std::vector<unsigned> &columns,
                          const std::vector<double> &values) {
    global.resize(columns.size());
    for (std::size_t k = 0; k < columns.size(); ++k)
      global[k] = static_cast<int>(distribution.global_index(columns[k]));
    const auto global_row = static_cast<int>(distribution.global_index(row));
    matrix->InsertGlobalValues(1, &global_row, static_cast<int>(global.size()), global.data(),
                               values.data());
  });
  matrix->GlobalAssemble();
}

void TrilinosMatrix::fill_with_probe(Epetra_Vector &vector) const
{
  for (int i = 0; i < map.NumMyElements(); ++i)
    vector[i] = 1 + 0.5 * std::sin(map.GID(i));
}
} // namespace steadyfront
