#pragma once

#include "base/dense.h"
#include "discretization/kernels/kernels.h"

#include <array>
#include <atomic>
#include <mutex>
#include <new>
#include <vector>

namespace steadyfront
{
/// Those that this processor can run, widest last.
std::vector<const Kernels *> available_kernels();

/// The widest, or those that STEADYFRONT_VECTOR_WIDTH asks for. Throws InputError if there are
/// none.
const Kernels &chosen_kernels();

template <typename T>
struct CacheLineAllocator
{
  using value_type = T;
  static constexpr std::align_val_t alignment{64};

  T *allocate(const std::size_t n)
  {
    return static_cast<T *>(::operator new(n * sizeof(T), alignment));
  }
  void deallocate(T *pointer, std::size_t) { ::operator delete(pointer, alignment); }
  /// New entries are not zeroed, so that the threads that fill them also fault their pages in.
  void construct(T *) {}
  bool operator==(const CacheLineAllocator &) const { return true; }
  bool operator!=(const CacheLineAllocator &) const { return false; }
};

/// The numbers of batches, as Kernels take them.
using Lanes = std::vector<double, CacheLineAllocator<double>>;

/// For scratch space, which only grows.
inline double *at_least(Lanes &lanes, const std::size_t size)
{
  if (lanes.size() < size)
    lanes.resize(size);
  return lanes.data();
}

/// Row by row, with the same entries in every lane.
Lanes in_all_lanes(const Matrix &matrix, unsigned width);

/// A matrix for each direction, row by row.
struct TensorProduct
{
  struct Factor
  {
    const double *entries;
    std::size_t n_rows, n_columns;
  };

  void apply(const Kernels &kernels, const double *in, double *out, bool transpose = false) const;

  unsigned dim;
  std::array<Factor, 3> factors;
  /// So many numbers in a row belong to each node.
  std::size_t n_components = 1;
};

/// A small sparse matrix at each point of each cell or face. It stores the entries that have been
/// other than zero anywhere.
class PointwiseMatrix
{
public:
  PointwiseMatrix(const Kernels &kernels, Index n_rows, Index n_columns, std::size_t n_items,
                  std::size_t n_points);

  /// Threads may set different items at once.
  void set(const Index row, const Index column, const std::size_t item, const Index q,
           const double value)
  {
    double *values = entries[row + n_rows * column].load(std::memory_order_acquire);
    if (values == nullptr && value != 0)
      values = add_term(row, column);
    if (values != nullptr)
      values[(item & ~lane_mask) * n_points + q * (lane_mask + 1) + (item & lane_mask)] = value;
  }

  /// `in` and `out` have a batch's points for one column or row after another.
  void add_product(std::size_t batch, const double *in, double *out, bool transpose = false) const;

  struct Term
  {
    Index row, column;
    Lanes values;
  };
  const std::vector<Term> &terms() const { return all_terms; }

private:
  double *add_term(Index row, Index column);

  const Kernels &kernels;
  const std::size_t n_items, n_points, lane_mask;
  const Index n_rows;
  std::vector<std::atomic<double *>> entries;
  std::mutex lock;
  std::vector<Term> all_terms;
};
} // namespace steadyfront
