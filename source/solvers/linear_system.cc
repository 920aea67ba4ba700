#include "solvers/linear_system.h"

#include "base/threads.h"

namespace steadyfront
{
void LinearSystem::multiply(Values &vector, Values &result) const
{
  assign(result, Values::Zero(result.size()));
  add_product(vector, result, Precision::full);
}
} // namespace steadyfront
