#pragma once

#include "model/formula_tree.h"

#include <map>
#include <string>

namespace steadyfront
{
/// A function that formulas can name.
struct NamedFunction
{
  /// 0 stands for one or more.
  unsigned n_arguments;
  std::function<Formula(const std::vector<Formula> &)> build;
};

/// muParser's functions, those that deal.II adds, and the comparison operators by their symbols.
const std::map<std::string, NamedFunction> &named_functions();

Formula named_call(const std::string &name, const std::vector<Formula> &arguments);
} // namespace steadyfront
