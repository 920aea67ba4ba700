#include "solvers/row_sums.h"

#include <gtest/gtest.h>

#include <random>

namespace steadyfront
{
namespace
{
TEST(RowSums, SumsRandomPiecesAsADenseMatrixDoes)
{
  constexpr unsigned n_rows = 7, n_columns = 19;
  std::mt19937 random(23);
  RowSums sums(n_rows, n_columns);
  Matrix dense = Matrix::Zero(n_rows, n_columns), sparse = dense;
  for (int piece = 0; piece < 40; ++piece) {
    const unsigned row = random() % n_rows;
    const auto factor = static_cast<double>(1 + random() % 3);
    std::vector<unsigned> columns(random() % 6);
    std::vector<double> values;
    for (unsigned &column : columns) {
      column = random() % n_columns;
      dense(row, column) += factor * values.emplace_back(1 + random() % 9);
    }
    sums.add(row, columns, values, factor);
  }
  for (unsigned row = 0; row < n_rows; ++row)
    for (std::size_t k = 0; k < sums.rows[row].columns.size(); ++k)
      sparse(row, sums.rows[row].columns[k]) = sums.rows[row].values[k];
  EXPECT_EQ(sparse, dense);
}
} // namespace
} // namespace steadyfront
