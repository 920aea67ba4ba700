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

  bool is_shared() const { return exchange != nullptr; }

  /// Copies the owners' values into the ghosts.
  void update_ghosts(Values &vector) const;

  /// Adds the ghosts to their owners, and clears them.
  void compress(Values &vector) const;

  double max_norm(const Values &vector) const;
  /// All ranks' entries, by their global indices.
  Values gathered(const Values &vector) const;

  const MPI_Comm comm;
  const Index n_owned;
  std::uint64_t first = 0, size = 0;

private:
  struct Exchange;
  std::vector<std::uint64_t> ghosts;
  std::shared_ptr<Exchange> exchange;
};

/// Collects the unknowns of other ranks at the nodes that it is shown.
class Ghosts
{
public:
  Ghosts(const std::uint64_t first, const std::uint64_t n_owned) : first(first), n_owned(n_owned) {}

  bool owns(const std::uint64_t node) const { return node - first < n_owned; }

  void add(const std::uint64_t node, const unsigned n_fields)
  {
    for (unsigned f = 0; f < n_fields && !owns(node); ++f)
      indices.push_back(node + f);
  }

  std::unique_ptr<Distribution> distribution(MPI_Comm comm);

private:
  const std::uint64_t first, n_owned;
  std::vector<std::uint64_t> indices;
};
} // namespace steadyfront
