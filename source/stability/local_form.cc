#include "stability/local_form.h"

#include <Eigen/LU>

namespace steadyfront
{
Shapes shapes_on(const Points &nodes, const ShapeTable &table, const unsigned dim)
{
  Shapes shapes;
  shapes[value_channel] = table.values;
  for (unsigned d = 0; d < dim; ++d)
    shapes[d].setZero(table.values.rows(), table.values.cols());
  for (Index q = 0; q < table.values.rows(); ++q) {
    Eigen::Matrix3d tangents = Eigen::Matrix3d::Zero();
    for (unsigned a = 0; a < dim; ++a)
      tangents.col(a) = nodes.lazyProduct(table.slopes[a].row(q).transpose());
    Eigen::Matrix3d metric = tangents.transpose() * tangents;
    for (Index a = 0; a < 3; ++a)
      metric(a, a) = metric(a, a) > 0 ? metric(a, a) : 1;
    const Eigen::Matrix3d duals = tangents * metric.inverse();
    for (unsigned d = 0; d < dim; ++d)
      for (unsigned a = 0; a < dim; ++a)
        shapes[d].row(q) += duals(d, a) * table.slopes[a].row(q);
  }
  return shapes;
}

void add_waves(Shapes &shapes, const Points &places, const bool is_axisymmetric)
{
  shapes[2] = shapes[value_channel];
  if (is_axisymmetric)
    shapes[2].array().colwise() /= places.row(0).transpose().array();
}

Eigen::Vector4d channels_at(const Shapes &shapes, const Index point, const Values &nodal,
                            const unsigned dim)
{
  Eigen::Vector4d channels = Eigen::Vector4d::Zero();
  for (Index c = 0; c < n_mode_channels; ++c)
    if (c < dim || c == value_channel)
      channels[c] = shapes[c].row(point).dot(nodal);
  return channels;
}

Index LocalForm::add_test(const Shapes &shapes, std::vector<Index> rows)
{
  tests.push_back({&shapes, std::move(rows)});
  return n_mode_channels * static_cast<Index>(tests.size() - 1);
}

Index LocalForm::add_trial(const Shapes &shapes, std::vector<Index> columns)
{
  trials.push_back({&shapes, std::move(columns)});
  return width() - n_mode_channels;
}

LocalForm::Weights &LocalForm::next_point()
{
  const Matrix zero = Matrix::Zero(n_mode_channels * static_cast<Index>(tests.size()), width());
  return points.emplace_back(Weights{zero, zero});
}

void LocalForm::add_block(const std::size_t test, const std::size_t trial,
                          Matrix Weights::*const which, const bool has_waves,
                          WaveEntries &entries) const
{
  const Shapes &left = *tests[test].shapes, &right = *trials[trial].shapes;
  const auto add = [](Matrix &sum, const auto &term) {
    if (sum.size() == 0)
      sum.setZero(term.rows(), term.cols());
    sum.noalias() += term;
  };
  std::array<Matrix, 3> blocks;
  Values weights(points.size());
  for (Index a = 0; a < n_mode_channels; ++a) {
    // Without the factor i k, and with it.
    std::array<Matrix, 2> weighted;
    for (Index b = 0; b < n_mode_channels && left[a].size() > 0; ++b) {
      for (Index q = 0; q < weights.size(); ++q)
        weights[q] = (points[q].*which)(n_mode_channels * static_cast<Index>(test) + a,
                                        n_mode_channels * static_cast<Index>(trial) + b);
      if (right[b].size() > 0 && !weights.isZero(0))
        add(weighted[has_waves && b == 2 ? 1 : 0], weights.asDiagonal() * right[b]);
    }
    // A test function's derivative has the factor -i k.
    const std::size_t own_power = has_waves && a == 2 ? 1 : 0;
    if (own_power == 1)
      weighted[0] *= -1;
    for (std::size_t power = 0; power < 2; ++power)
      if (weighted[power].size() > 0)
        add(blocks[own_power + power], left[a].transpose() * weighted[power]);
  }
  for (std::size_t power = 0; power < blocks.size(); ++power)
    for (Index j = 0; j < blocks[power].cols(); ++j)
      for (Index i = 0; i < blocks[power].rows(); ++i)
        if (blocks[power](i, j) != 0)
          entries[power].emplace_back(tests[test].entries[i], trials[trial].entries[j],
                                      blocks[power](i, j));
}

void LocalForm::add_to(ModeEntries &entries, const bool has_waves) const
{
  for (std::size_t test = 0; test < tests.size(); ++test)
    for (std::size_t trial = 0; trial < trials.size(); ++trial) {
      add_block(test, trial, &Weights::stiffness, has_waves, entries.stiffness);
      add_block(test, trial, &Weights::mass, has_waves, entries.mass);
    }
}
} // namespace steadyfront
