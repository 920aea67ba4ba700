#pragma once

#include "app/invocation.h"

namespace steadyfront
{
std::string interface_csv(const Result &result, const std::vector<std::string> &field_names);
std::string history_csv(const Result &result);

/// summary.json without the postprocessors' values and the costs.
Json summary_of(const Outcome &outcome, const Errors &errors);

/// One row of numbers at full precision.
std::string csv_row(const std::vector<double> &numbers);
} // namespace steadyfront
