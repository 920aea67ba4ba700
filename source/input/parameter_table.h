#pragma once

#include <set>
#include <string>
#include <vector>

namespace steadyfront
{
struct Declaration
{
  /// "Subsection/Key", or a key alone. A plugin's inner subsections count as part of the key.
  std::string path;
  std::string default_value;
  std::string meaning;
  bool is_path = false, is_of_plugin = false;

  std::string subsection() const;
  std::string key() const;
};

/// Every parameter, in the order of the reference. Those of the loaded plugins come last.
const std::vector<Declaration> &declarations();

/// The subsection whose declarations stand for those of every `subsection Interface NAME`.
constexpr const char *part_subsection = "Interface NAME";

/// The NAME of such a subsection, or empty.
std::string part_named_by(const std::string &subsection);

void add_declarations(const std::vector<Declaration> &more);

/// In any letter case.
bool is_declared_subsection(const std::string &name);
std::set<std::string> subsections_of_plugins();
} // namespace steadyfront
