#include "solvers/row_sums.h"

namespace steadyfront
{
void RowSums::add(const unsigned row, const std::vector<unsigned> &columns,
                  const std::vector<double> &values, const double factor)
{
  Row &sum = rows[row];
  if (sum.columns.empty()) {
    constexpr std::size_t usual_pieces = 4;
    sum.columns.reserve(usual_pieces * columns.size());
    sum.values.reserve(usual_pieces * columns.size());
  }
  for (unsigned place = 0; place < sum.columns.size(); ++place)
    places[sum.columns[place]] = place;
  for (std::size_t k = 0; k < columns.size(); ++k) {
    unsigned &place = places[columns[k]];
    if (place < sum.columns.size() && sum.columns[place] == columns[k]) {
      sum.values[place] += factor * values[k];
    } else {
      place = sum.columns.size();
      sum.columns.push_back(columns[k]);
      sum.values.push_back(factor * values[k]);
    }
  }
}
} // namespace steadyfront
