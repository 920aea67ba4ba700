#pragma once

#include "solvers/linear_system.h"

#include <Eigen/SparseCore>

namespace steadyfront
{
using RowMatrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// The sum of this rank's contributions, in local indices.
RowMatrix assembled(const SparseRows &system);

void export_rows_of(const RowMatrix &matrix, const SparseRows::RowSink &sink);
} // namespace steadyfront
