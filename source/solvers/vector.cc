#include "solvers/vector.h"

#include "base/parallel.h"

#include <deal.II/base/partitioner.h>

namespace steadyfront
{
struct Distribution::Exchange
{
  dealii::Utilities::MPI::Partitioner partitioner;
  std::vector<double> buffer;
  std::vector<MPI_Request> requests;
};

Distribution::Distribution(const Index n_owned, std::vector<std::uint64_t> ghost_indices,
                           MPI_Comm comm)
    : comm(comm), n_owned(n_owned), size(n_owned), ghosts(std::move(ghost_indices))
{
  if (n_ranks(comm) == 1)
    return;
  MPI_Scan(&size, &first, 1, MPI_UINT64_T, MPI_SUM, comm);
  first -= n_owned;
  MPI_Allreduce(MPI_IN_PLACE, &size, 1, MPI_UINT64_T, MPI_SUM, comm);
  if (size == 0) // As without fields. deal.II's partitioner would divide by it.
    return;
  dealii::IndexSet owned(size), ghost_set(size);
  owned.add_range(first, first + n_owned);
  ghost_set.add_indices(ghosts.begin(), ghosts.end());
  exchange = std::make_shared<Exchange>();
  exchange->partitioner = {owned, ghost_set, comm};
  exchange->buffer.resize(exchange->partitioner.n_import_indices());
}

unsigned Distribution::local_index(const std::uint64_t global) const
{
  if (global >= first && global < first + n_owned)
    return global - first;
  return n_owned + (std::lower_bound(ghosts.begin(), ghosts.end(), global) - ghosts.begin());
}

void Distribution::update_ghosts(Values &vector) const
{
  if (!exchange)
    return;
  const dealii::ArrayView<double> ghost_part(vector.data() + n_owned, ghosts.size());
  exchange->partitioner.export_to_ghosted_array_start<double>(
      0, dealii::ArrayView<const double>(vector.data(), n_owned),
      dealii::make_array_view(exchange->buffer), ghost_part, exchange->requests);
  exchange->partitioner.export_to_ghosted_array_finish<double>(ghost_part, exchange->requests);
}

void Distribution::compress(Values &vector) const
{
  if (!exchange)
    return;
  const dealii::ArrayView<double> ghost_part(vector.data() + n_owned, ghosts.size());
  exchange->partitioner.import_from_ghosted_array_start<double>(
      dealii::VectorOperation::add, 0, ghost_part, dealii::make_array_view(exchange->buffer),
      exchange->requests);
  exchange->partitioner.import_from_ghosted_array_finish<double>(
      dealii::VectorOperation::add, dealii::make_array_view(std::as_const(exchange->buffer)),
      dealii::ArrayView<double>(vector.data(), n_owned), ghost_part, exchange->requests);
  vector.tail(static_cast<Index>(ghosts.size())).setZero();
}

Values Distribution::gathered(const Values &vector) const
{
  Values whole = Values::Zero(static_cast<Index>(size));
  whole.segment(static_cast<Index>(first), n_owned) = vector.head(n_owned);
  reduce_in_place(whole.data(), whole.size(), MPI_SUM, comm);
  return whole;
}

double Distribution::max_norm(const Values &vector) const
{
  const auto owned = vector.head(n_owned);
  const double largest = n_owned == 0                 ? 0.
                         : std::isfinite(owned.sum()) ? owned.cwiseAbs().maxCoeff()
                                                      : INFINITY;
  return reduced(largest, MPI_MAX, comm);
}

std::unique_ptr<Distribution> Ghosts::distribution(MPI_Comm comm)
{
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
  return std::make_unique<Distribution>(n_owned, indices, comm);
}
} // namespace steadyfront
