#include "library/plugin_loader.h"

#include "base/registry.h"
#include "base/text.h"
#include "library/plugin_parameters.h"

#include <steadyfront/error.h>

#include <dlfcn.h>

namespace steadyfront
{
namespace
{
/// A deal.II library that the file names as a dependency, and that this program has not loaded.
/// It must be found before loading: a second deal.II in one process corrupts the first.
std::string foreign_deal_ii(const std::string &bytes)
{
  const std::string stem = std::string(1, '\0') + "libdeal";
  for (std::size_t at = bytes.find(stem); at != std::string::npos; at = bytes.find(stem, at + 1)) {
    std::string name = bytes.substr(at + 1, bytes.find('\0', at + 1) - at - 1);
    if (name.find(".so") != std::string::npos &&
        dlopen(name.c_str(), RTLD_NOLOAD | RTLD_LAZY) == nullptr)
      return name;
  }
  return "";
}

void load_plugin(const fs::path &library, const std::string &origin)
{
  const std::string subject = origin + ": the plugin " + in_quotes(library.string());
  const std::string foreign =
      foreign_deal_ii(read_bytes(library, "plugin", std::size_t{1} << 31U, origin));
  if (!foreign.empty())
    throw InputError(subject + " was built against another deal.II (" + foreign +
                     "), but this program uses " STEADYFRONT_DEAL_II_BUILD
                     ". Rebuild it with find_package(steadyfront).");
  if (dlopen(fs::absolute(library).c_str(), RTLD_NOW | RTLD_LOCAL) == nullptr)
    throw InputError(subject + " cannot be loaded: " + dlerror() +
                     ". Rebuild it with find_package(steadyfront).");
  if (const auto problems = std::exchange(registration_problems(), {}); !problems.empty())
    throw InputError(subject + " " + problems[0]);
  declare_plugin_parameters(subject);
}
} // namespace

void load_plugins(const Parameters &parameters)
{
  const std::string libraries = "Additional shared libraries";
  for (const Item &item : parameters.items(libraries, ";,"))
    load_plugin(parameters.file(libraries, item.text), item.origin);
}
} // namespace steadyfront
