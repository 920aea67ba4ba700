#pragma once

#include "base/dense.h"

#include <vector>

namespace steadyfront
{
/// A sparse matrix that is summed from pieces of rows, with no pattern known beforehand.
class RowSums
{
public:
  /// Each column is there once, in no order.
  struct Row
  {
    std::vector<unsigned> columns;
    std::vector<double> values;
  };

  RowSums(const Index n_rows, const Index n_columns) : rows(n_rows), places(n_columns) {}

  void add(unsigned row, const std::vector<unsigned> &columns, const std::vector<double> &values,
           double factor = 1);

  std::vector<Row> rows;

private:
  /// For each column of the row in hand, its place there. The others' are stale.
  std::vector<unsigned> places;
};
} // namespace steadyfront
