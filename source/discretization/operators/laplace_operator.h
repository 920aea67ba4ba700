#pragma once

#include "discretization/operators/cell_operator.h"
#include "geometry/geometry.h"

namespace steadyfront
{
/// Multiples of the Laplacian, one for each field. They share the cells' metric.
class LaplaceOperator : public CellOperator
{
public:
  using CellOperator::CellOperator;

  struct Measures
  {
    double volume = 0;
    std::optional<std::size_t> first_inverted_cell;
  };

  Measures set_geometry(const MeshMotion &motion);

  void add_product(const Values &vector, Values &result, Precision precision) const override;

  /// The same on the motion's present shape, which is not stored.
  Measures add_product(const MeshMotion &motion, const Values &vector, Values &result) const;

  std::vector<double> factors;

private:
  std::vector<ScalarMatrix> matrices(std::size_t batch) const override;

  /// Computes each batch's metric, and passes it on.
  Measures for_each_metric(const MeshMotion &motion,
                           const std::function<void(std::size_t, const double *)> &use) const;

  /// Into this thread's scratch space.
  const double *joined_metric(std::size_t batch, Precision precision) const;

  void add_batch(std::size_t batch, const double *metric, const Values &vector, Values &result,
                 const float *upcoming) const;

  const std::size_t metric_size = size * dim * (dim + 1) / 2;
  const GaussRule rule{dim, dofs.basis.degree + 1};
  /// Rounded to single precision, and what that leaves over.
  std::vector<float, CacheLineAllocator<float>> leading_digits, trailing_digits;
};
} // namespace steadyfront
