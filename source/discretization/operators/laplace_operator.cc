#include "discretization/operators/laplace_operator.h"

namespace steadyfront
{
namespace
{
template <typename T>
void fetch(const T *start, const std::size_t count)
{
  for (std::size_t k = 0; k < count; k += 64 / sizeof(T))
    __builtin_prefetch(start + k, 0, 2);
}
} // namespace

LaplaceOperator::Measures
LaplaceOperator::for_each_metric(const MeshMotion &motion,
                                 const std::function<void(std::size_t, const double *)> &use) const
{
  if (n_threads() > 1)
    motion.prepare_for_threads(dofs.resolution);
  Lanes all_measures(2 * width * n_batches);
  schedule.run([&](const std::size_t batch) {
    thread_local Points nodes;
    thread_local Lanes scratch;
    double *coordinates = at_least(scratch, dim * (dim + 2) * size + metric_size),
           *channels = coordinates + dim * size, *metric = coordinates + dim * (dim + 2) * size;
    for (std::size_t lane = 0; lane < width; ++lane) {
      if (lane < n_cells_in(batch))
        motion.cell_points(side, dofs.sides[side].cells[batch * width + lane], dofs.resolution,
                           nodes);
      const double *source = nodes.data();
      for (std::size_t k = lane; k < size; k += width, source += 3) {
        coordinates[k] = source[0];
        coordinates[size + k] = source[1];
        coordinates[2 * size + k] = source[2]; // In 2D, the channels overwrite it.
      }
    }
    for (std::size_t d = 0; d < dim; ++d)
      factorization.evaluate(coordinates + d * size, channels + d * (dim + 1) * size);
    factorization.of_cell.metric(channels, rule.weights.data(), dofs.layout.is_axisymmetric, metric,
                                 &all_measures[2 * width * batch]);
    use(batch, metric);
  });

  Measures measures;
  for (std::size_t batch = 0; batch < n_batches; ++batch)
    for (std::size_t lane = 0; lane < n_cells_in(batch); ++lane) {
      measures.volume += all_measures[2 * width * batch + lane];
      if (all_measures[2 * width * batch + width + lane] > 0 && !measures.first_inverted_cell)
        measures.first_inverted_cell = batch * width + lane;
    }
  return measures;
}

LaplaceOperator::Measures LaplaceOperator::set_geometry(const MeshMotion &motion)
{
  leading_digits.resize(n_batches * metric_size);
  trailing_digits.resize(n_batches * metric_size);
  return for_each_metric(motion, [&](const std::size_t batch, const double *metric) {
    factorization.kernels.split(metric, &leading_digits[batch * metric_size],
                                &trailing_digits[batch * metric_size], metric_size / width);
  });
}

const double *LaplaceOperator::joined_metric(const std::size_t batch,
                                             const Precision precision) const
{
  thread_local Lanes scratch;
  double *metric = at_least(scratch, metric_size);
  factorization.kernels.join(&leading_digits[batch * metric_size],
                             precision == Precision::full ? &trailing_digits[batch * metric_size]
                                                          : nullptr,
                             metric, metric_size / width);
  return metric;
}

void LaplaceOperator::add_batch(const std::size_t batch, const double *metric, const Values &vector,
                                Values &result, const float *upcoming) const
{
  thread_local Lanes scratch;
  // Half of the next metric arrives during each of the loops that wait least for arithmetic.
  const std::size_t half = upcoming != nullptr ? metric_size / 2 : 0,
                    bytes = half / n_nodes * sizeof(float);
  double *nodal = gather(batch, vector, {upcoming, bytes}), *slopes = at_least(scratch, dim * size);
  // Nodes are numbered as the cells meet them, so the next batch's new ones follow this one's.
  const unsigned *last = dofs.nodes_of(side, batch * width + n_cells_in(batch) - 1);
  const std::size_t newest = *std::max_element(last, last + n_nodes),
                    share = (dofs.sides[side].end - dofs.sides[side].begin) / n_batches /
                            std::max(n_fields, 1U);
  for (unsigned f = 0; f < n_fields; ++f) {
    fetch(vector.data() + newest + f * share, share);
    fetch(result.data() + newest + f * share, share);
    fetch(last + n_nodes + f * size / n_fields, size / n_fields);
    factorization.of_cell.laplacian(factorization.line, metric, factors[f], nodal + f * size,
                                    slopes);
  }
  scatter(batch, nodal, result, {upcoming + half, bytes});
}

void LaplaceOperator::add_product(const Values &vector, Values &result,
                                  const Precision precision) const
{
  schedule.run([&](const std::size_t batch) {
    add_batch(batch, joined_metric(batch, precision), vector, result,
              batch + 1 < n_batches ? &leading_digits[(batch + 1) * metric_size] : nullptr);
  });
}

LaplaceOperator::Measures LaplaceOperator::add_product(const MeshMotion &motion,
                                                       const Values &vector, Values &result) const
{
  return for_each_metric(motion, [&](const std::size_t batch, const double *metric) {
    add_batch(batch, metric, vector, result, nullptr);
  });
}

std::vector<CellOperator::ScalarMatrix> LaplaceOperator::matrices(const std::size_t batch) const
{
  std::vector<ScalarMatrix> result(1);
  const double *weights = joined_metric(batch, Precision::full);
  for (unsigned a = 0; a < dim; ++a)
    for (unsigned b = a; b < dim; ++b, weights += size) {
      result[0].terms.push_back({a, b, weights});
      if (a != b)
        result[0].terms.push_back({b, a, weights});
    }
  for (unsigned f = 0; f < n_fields; ++f)
    result[0].uses.push_back({f, f, factors[f]});
  return result;
}
} // namespace steadyfront
