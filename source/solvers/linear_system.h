#pragma once

#include "solvers/vector.h"

#include <functional>
#include <string>

namespace steadyfront
{
/// A distributed square matrix, as a direct solver needs it. Vectors have room for their ghosts,
/// which any operation may overwrite.
class SparseRows
{
public:
  virtual ~SparseRows() = default;

  virtual const Distribution &distribution() const = 0;

  /// Takes a row and some of its columns in local indices, and their values.
  using RowSink =
      std::function<void(unsigned, const std::vector<unsigned> &, const std::vector<double> &)>;

  /// Passes on this rank's contributions. An entry is the sum of all that are given for it.
  virtual void export_rows(const RowSink &sink) const = 0;
};

/// A preconditioner may round the matrix's entries, so that less must be read.
enum class Precision { single, full };

/// The inverse of the blocks that couple all unknowns at one place.
struct BlockInverse
{
  struct Entry
  {
    unsigned row, column;
    double value;
  };

  Values diagonal;
  std::vector<Entry> others;
};

/// The same, as the iterative solvers need it.
class LinearSystem : public SparseRows
{
public:
  virtual void add_product(Values &vector, Values &result, Precision precision) const = 0;

  void multiply(Values &vector, Values &result) const;

  virtual BlockInverse inverse_block_diagonal() const = 0;

  /// A rough vector that does not depend on the number of ranks.
  virtual Values noise() const = 0;
};

class Preconditioner
{
public:
  virtual ~Preconditioner() = default;
  virtual void apply(const Values &residual, Values &correction) const = 0;

  /// Renews what is cheap to renew, after the system's matrix has changed.
  virtual void adapt() {}

  /// What answers for the coarsest level, or for all: "KLU", "MUMPS" or "ML".
  virtual std::string coarsest_solver() const = 0;
};
} // namespace steadyfront
