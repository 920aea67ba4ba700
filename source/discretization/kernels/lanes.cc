#include "discretization/kernels/lanes.h"

#include "base/failure.h"
#include "base/text.h"

#include <algorithm>
#include <cstdlib>

namespace steadyfront
{
std::vector<const Kernels *> available_kernels()
{
  std::vector<const Kernels *> all = {&kernels_of_width_1, &kernels_of_width_2};
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
    all.push_back(&kernels_of_width_4);
  if (__builtin_cpu_supports("avx512f"))
    all.push_back(&kernels_of_width_8);
#endif
  return all;
}

const Kernels &chosen_kernels()
{
  const std::vector<const Kernels *> all = available_kernels();
  const char *wanted = std::getenv("STEADYFRONT_VECTOR_WIDTH");
  if (wanted == nullptr || *wanted == '\0')
    return *all.back();
  std::vector<std::string> widths;
  for (const Kernels *kernels : all)
    if (widths.emplace_back(std::to_string(kernels->width)) == wanted)
      return *kernels;
  throw InputError("STEADYFRONT_VECTOR_WIDTH is " + in_quotes(wanted) +
                   ", but this processor has the widths " + joined(widths) +
                   ". Choose one of them, or unset it.");
}

Lanes in_all_lanes(const Matrix &matrix, const unsigned width)
{
  Lanes lanes;
  for (const double entry : matrix.transpose().reshaped())
    lanes.insert(lanes.end(), width, entry);
  return lanes;
}

void TensorProduct::apply(const Kernels &kernels, const double *in, double *out,
                          const bool transpose) const
{
  thread_local std::array<Lanes, 2> scratch;
  std::size_t before = n_components;
  for (unsigned d = 0; d < dim; ++d) {
    const auto &[entries, n_rows, n_columns] = factors[d];
    std::size_t after = 1;
    for (unsigned e = d + 1; e < dim; ++e)
      after *= transpose ? factors[e].n_rows : factors[e].n_columns;
    const Kernels::Contraction step =
        transpose ? Kernels::Contraction{entries, n_columns, n_rows, 1, n_columns, before, after}
                  : Kernels::Contraction{entries, n_rows, n_columns, n_columns, 1, before, after};
    before *= step.n_rows;
    double *target = d + 1 == dim ? out : at_least(scratch[d], before * after * kernels.width);
    kernels.contract(step, in, target);
    in = target;
  }
}

PointwiseMatrix::PointwiseMatrix(const Kernels &kernels, const Index n_rows, const Index n_columns,
                                 const std::size_t n_items, const std::size_t n_points)
    : kernels(kernels), n_items(n_items), n_points(n_points), lane_mask(kernels.width - 1),
      n_rows(n_rows), entries(n_rows * n_columns)
{
}

double *PointwiseMatrix::add_term(const Index row, const Index column)
{
  const std::lock_guard guard(lock);
  std::atomic<double *> &entry = entries[row + n_rows * column];
  if (entry != nullptr)
    return entry;
  // In order, so that the threads' timing does not show in the sums.
  const auto place = std::find_if(all_terms.begin(), all_terms.end(), [&](const Term &term) {
    return std::pair(term.row, term.column) > std::pair(row, column);
  });
  const std::size_t size = ((n_items + lane_mask) & ~lane_mask) * n_points;
  return entry = all_terms.insert(place, {row, column, Lanes(size, 0.)})->values.data();
}

void PointwiseMatrix::add_product(const std::size_t batch, const double *in, double *out,
                                  const bool transpose) const
{
  const std::size_t size = n_points * kernels.width;
  for (const Term &term : all_terms)
    kernels.multiply_add(term.values.data() + batch * size,
                         in + (transpose ? term.row : term.column) * size,
                         out + (transpose ? term.column : term.row) * size, n_points);
}
} // namespace steadyfront
