#pragma once

#include "base/dense.h"

#include <mpi.h>

#include <memory>
#include <vector>

namespace steadyfront
{
/// How a vector is spread over the ranks. Each rank stores its own entries, then its ghosts.
/// This wraps deal.II's Partitioner, whose headers would double most files' compile time.
class Distribution
{
public:
  /// `ghosts` are global indices, sorted and without repeats.
  Distribution(Index n_owned, std::vector<std::uint64_t> ghosts, MPI_Comm comm);

  Index n_local() const { return n_owned + static_cast<Index>(ghosts.size()); }
  unsigned local_index(std::uint64_t global) const;
  std::uint64_t global_index(Index local) const
  {
    return local < n_owned ? first + local : ghosts[local - n_owned];
  }

  /// Copies the owners' values into the ghosts.
  void update_ghosts(Values &vector) const;

  /// Adds the ghosts to their owners, and clears them.
  void compress(Values &vector) const;

  double dot(const Values &a, const Values &b) const;
  double max_norm(const Values &vector) const;

  const MPI_Comm comm;
  const Index n_owned;
  std::uint64_t first = 0, size = 0;

private:
  struct Exchange;
  std::vector<std::uint64_t> ghosts;
  std::shared_ptr<Exchange> exchange;
};

/// A rank's rows of a sparse matrix, with columns in local indices.
struct LocalMatrix
{
  std::vector<std::size_t> row_starts{0};
  std::vector<unsigned> columns;
  std::vector<double> values;

  void add(const unsigned column, const double value)
  {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { row_starts.push_back(columns.size()); }

  /// Sets the leading entries of `result`.
  void multiply(const Values &vector, Values &result) const;

  void add_transposed_product(const Values &vector, Values &result) const;
};
} // namespace steadyfront
