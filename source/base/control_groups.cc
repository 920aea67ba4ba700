#include "base/control_groups.h"

#include <algorithm>
#include <cmath>
#include <fstream>
#include <string>
#include <vector>

namespace steadyfront
{
namespace fs = std::filesystem;

namespace
{
/// In both versions of the interface.
std::vector<fs::path> group_folders(const fs::path &membership, const fs::path &root,
                                    const std::string &controller)
{
  std::vector<fs::path> folders;
  std::ifstream lines(membership);
  for (std::string line; std::getline(lines, line);) {
    const std::size_t first = line.find(':'), second = line.find(':', first + 1);
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (second == std::string::npos ||
        !(controllers.empty() ||
          ("," + controllers + ",").find("," + controller + ",") != std::string::npos))
      continue;
    fs::path folder = controllers.empty() ? root : root / controller;
    for (const fs::path &name : "." / fs::path(line.substr(second + 1)).relative_path())
      folders.push_back(folder /= name);
  }
  return folders;
}
} // namespace

double control_group_bytes(const fs::path &membership, const fs::path &root)
{
  double bytes = INFINITY;
  for (const fs::path &folder : group_folders(membership, root, "memory"))
    for (const char *name : {"memory.max", "memory.limit_in_bytes"})
      if (double limit = 0; std::ifstream(folder / name) >> limit)
        bytes = std::min(bytes, limit);
  return bytes;
}

double control_group_cores(const fs::path &membership, const fs::path &root)
{
  double cores = INFINITY;
  for (const fs::path &folder : group_folders(membership, root, "cpu"))
    if (double quota = 0, period = 0; (std::ifstream(folder / "cpu.max") >> quota >> period ||
                                       (std::ifstream(folder / "cpu.cfs_quota_us") >> quota &&
                                        std::ifstream(folder / "cpu.cfs_period_us") >> period)) &&
                                      quota > 0)
      cores = std::min(cores, quota / period);
  return cores;
}
} // namespace steadyfront
