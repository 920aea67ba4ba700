#pragma once

#include "base/dense.h"
#include "model/functions.h"

namespace steadyfront
{
struct TableName
{
  std::string name, origin;
};

/// The function through these points, which is constant beyond the ends. `places` must rise.
/// The cubic is monotone between the points (Fritsch and Butland).
NamedFunction table_function(const Values &places, const Values &values, bool is_cubic,
                             const TableName &name);

/// The same for two arguments, bilinear, with a row of `values` for each of `first`.
NamedFunction table_function(const Values &first, const Values &second, const Matrix &values,
                             const TableName &name);
} // namespace steadyfront
