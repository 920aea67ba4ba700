#include "discretization/operators/laplace_operator.h"

namespace steadyfront
{
LaplaceOperator::Measures
LaplaceOperator::for_each_metric(const MeshMotion &motion,
                                 const std::function<double *(std::size_t)> &place,
                                 const std::function<void(std::size_t)> &use) const
{
  if (n_threads() > 1)
    motion.prepare_for_threads(dofs.resolution);
  Lanes all_measures(2 * width * n_batches);
  schedule.run([&](const std::size_t batch) {
    thread_local Points nodes;
    thread_local Lanes scratch;
    double *coordinates = at_least(scratch, dim * (dim + 2) * size),
           *channels = coordinates + dim * size;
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
    factorization.of_cell.metric(channels, rule.weights.data(), dofs.layout.is_axisymmetric,
                                 place(batch), &all_measures[2 * width * batch]);
    use(batch);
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
  metrics.resize(n_batches * metric_size);
  return for_each_metric(
      motion, [&](const std::size_t batch) { return &metrics[batch * metric_size]; },
      [](std::size_t) {});
}

void LaplaceOperator::add_batch(const std::size_t batch, const double *metric, const Values &vector,
                                Values &result) const
{
  thread_local Lanes scratch;
  double *nodal = gather(batch, vector), *slopes = at_least(scratch, dim * size);
  for (unsigned f = 0; f < n_fields; ++f)
    factorization.of_cell.laplacian(factorization.line, metric, factors[f], nodal + f * size,
                                    slopes);
  scatter(batch, nodal, result);
}

void LaplaceOperator::add_product(const Values &vector, Values &result) const
{
  schedule.run([&](const std::size_t batch) {
    add_batch(batch, &metrics[batch * metric_size], vector, result);
  });
}

LaplaceOperator::Measures LaplaceOperator::add_product(const MeshMotion &motion,
                                                       const Values &vector, Values &result) const
{
  thread_local Lanes metric;
  return for_each_metric(
      motion, [&](std::size_t) { return at_least(metric, metric_size); },
      [&](const std::size_t batch) { add_batch(batch, metric.data(), vector, result); });
}

std::vector<CellOperator::ScalarMatrix> LaplaceOperator::matrices(const std::size_t batch) const
{
  std::vector<ScalarMatrix> result(1);
  const double *weights = &metrics[batch * metric_size];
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
