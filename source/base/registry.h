#pragma once

#include <steadyfront/plugins.h>

namespace steadyfront
{
/// The plugins of one kind, built in or loaded, by their folded names.
template <typename Plugin>
std::map<std::string, Plugin> &registry();

/// What went wrong in registrations since this was last emptied.
std::vector<std::string> &registration_problems();

template <typename Plugin>
std::vector<std::string> registered_names()
{
  std::vector<std::string> names;
  for (const auto &entry : registry<Plugin>())
    names.push_back(entry.first);
  return names;
}
} // namespace steadyfront
