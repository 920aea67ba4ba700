#pragma once

#include "model/formula_tree.h"

#include <map>

namespace steadyfront
{
/// By each table's name and origin.
using TableReaches = std::map<std::pair<std::string, std::string>, Formula>;

/// How far beyond their ends the formulas read tables, as a share of their ranges. It is negative
/// inside. A branch that is not taken reads nothing.
TableReaches table_reaches(const std::vector<Formula> &formulas);
} // namespace steadyfront
