#include "iteration/audit/audit.h"

namespace steadyfront
{
std::vector<Check> audit(const Front &front, const bool is_steady)
{
  std::vector<Check> checks = check_shapes(front, is_steady);
  if (!front.problem().equations().fields.empty())
    for (const Check &check : check_fields(front, is_steady))
      checks.push_back(check);
  return checks;
}
} // namespace steadyfront
