#include "solvers/linear_system.h"

#include "base/threads.h"

namespace steadyfront
{
void LinearSystem::multiply(Values &vector, Values &result) const
{
  for_segments(result.size(),
               [&](const Index first, const Index n) { result.segment(first, n).setZero(); });
  add_product(vector, result, Precision::full);
}
} // namespace steadyfront
