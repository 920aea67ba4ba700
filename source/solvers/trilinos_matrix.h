#pragma once

#include "solvers/linear_system.h"

#include <Epetra_FECrsMatrix.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>

#include <mutex>

namespace steadyfront
{
/// Trilinos' solvers have state of their own, so solves that run side by side on one rank each take
/// turns with them. Across ranks, waiting could deadlock.
std::unique_lock<std::recursive_mutex> trilinos_turn(MPI_Comm comm);

/// A system as one coupled matrix.
struct TrilinosMatrix
{
  explicit TrilinosMatrix(const SparseRows &system);

  /// Of order one, with a smooth part and a rough one, and the same on any number of ranks.
  void fill_with_probe(Epetra_Vector &vector) const;

  const Epetra_MpiComm comm;
  const Epetra_Map map;
  std::unique_ptr<Epetra_FECrsMatrix> matrix;
};
} // namespace steadyfront
