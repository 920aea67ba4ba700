#pragma once

#include "input/parameters.h"
#include "model/functions.h"

namespace steadyfront
{
/// An entry of Model/Tables.
struct TableFile
{
  std::string name, origin, bytes;
  bool is_cubic;
  NamedFunction function;
};

/// Each file is read once for all copies of the parameters. Throws InputError.
const std::vector<TableFile> &tables_of(const Parameters &parameters);
} // namespace steadyfront
