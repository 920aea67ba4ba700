#pragma once

#include "iteration/find_interface.h"
#include "output/errors.h"

#include <nlohmann/json.hpp>

namespace steadyfront
{
using Json = nlohmann::ordered_json;

std::string json_text(const Json &json);

std::string interface_csv(const Result &result, const std::vector<std::string> &field_names);
std::string history_csv(const Result &result);

/// summary.json without the postprocessors' values and the costs.
Json summary_of(const Outcome &outcome, const Errors &errors);

/// About conditions that weigh two fluxes otherwise than their diffusivities do.
std::vector<std::string> misleading_fluxes(const Equations &equations);

/// One row of numbers at full precision.
std::string csv_row(const std::vector<double> &numbers);
} // namespace steadyfront
