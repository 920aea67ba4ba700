#include "base/registry.h"

#include "base/text.h"

namespace steadyfront
{
template <typename Plugin>
std::map<std::string, Plugin> &registry()
{
  // Never destroyed: a plugin's code may be unloaded before the program's statics are.
  static auto *const plugins = new std::map<std::string, Plugin>;
  return *plugins;
}

std::vector<std::string> &registration_problems()
{
  static std::vector<std::string> problems;
  return problems;
}

template <typename Plugin>
bool internal::register_plugin(const char *name, Plugin plugin, const char *deal_ii_build)
{
  if (deal_ii_build != std::string(STEADYFRONT_DEAL_II_BUILD))
    registration_problems().push_back(std::string("was built against another deal.II, ") +
                                      deal_ii_build +
                                      ", but this program uses " STEADYFRONT_DEAL_II_BUILD
                                      ". Rebuild it with find_package(steadyfront).");
  else if (!registry<Plugin>().emplace(folded(name), std::move(plugin)).second)
    registration_problems().push_back("registers the duplicate name " + in_quotes(name) +
                                      ", which another plugin already has. Rename one of them.");
  else
    return true;
  return false;
}

template std::map<std::string, ModelPlugin> &registry();
template std::map<std::string, GeometryPlugin> &registry();
template std::map<std::string, VelocityPlugin> &registry();
template std::map<std::string, PostprocessorPlugin> &registry();
template std::map<std::string, ParametersPlugin> &registry();
template bool internal::register_plugin(const char *, ParametersPlugin, const char *);
template bool internal::register_plugin(const char *, ModelPlugin, const char *);
template bool internal::register_plugin(const char *, GeometryPlugin, const char *);
template bool internal::register_plugin(const char *, VelocityPlugin, const char *);
template bool internal::register_plugin(const char *, PostprocessorPlugin, const char *);
} // namespace steadyfront
