#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace steadyfront
{
template <typename T>
std::string_view bytes_of(const std::vector<T> &numbers)
{
  return {reinterpret_cast<const char *>(numbers.data()), numbers.size() * sizeof(T)};
}

/// The text of a compressed array in a VTK XML file. Each part gets a thread. Throws Error for 4 GB
/// or more.
void append_binary_array(std::string &text, const std::vector<std::string_view> &parts);
} // namespace steadyfront
