#pragma once

#include <string>
#include <vector>

namespace steadyfront
{
struct Declaration
{
  /// "Subsection/Key", or a key alone.
  std::string path;
  std::string default_value;
  std::string meaning;
  bool is_path = false;

  std::string subsection() const;
  std::string key() const;
};

/// Every parameter, in the order of the reference.
const std::vector<Declaration> &declarations();
} // namespace steadyfront
