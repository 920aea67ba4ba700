#pragma once

#include "app/invocation.h"
#include "library/constant_changes.h"
#include "output/result_files.h"

#include <list>

namespace steadyfront
{
/// What Output/Sensitivities asks for.
class SensitivityReport
{
public:
  /// Throws InputError for a constant that has none.
  explicit SensitivityReport(Invocation &invocation);

  /// Of a steady front, by quantity and then by constant. One that cannot be found gives a warning.
  Json operator()(Front &front) const;

private:
  Invocation &invocation;
  std::list<ConstantChanges> constants;
};
} // namespace steadyfront
