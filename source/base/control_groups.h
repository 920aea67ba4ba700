#pragma once

#include <filesystem>

namespace steadyfront
{
/// The least limits of the control groups that `membership` lists, and of all above them.
double control_group_bytes(const std::filesystem::path &membership = "/proc/self/cgroup",
                           const std::filesystem::path &root = "/sys/fs/cgroup");
double control_group_cores(const std::filesystem::path &membership = "/proc/self/cgroup",
                           const std::filesystem::path &root = "/sys/fs/cgroup");
} // namespace steadyfront
