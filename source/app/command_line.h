#pragma once

#include <optional>
#include <string>
#include <vector>

namespace steadyfront
{
struct CommandLine
{
  /// Throws InputError.
  explicit CommandLine(const std::vector<std::string> &arguments);

  /// "run", "analyze", "study", "sweep", "parameters", "help" or "version".
  std::string command;
  std::string file;
  std::vector<std::string> overrides, constants;
  std::optional<std::string> output;
  /// "prm", "json" or "markdown".
  std::string format = "prm";
  bool validate = false;

private:
  void read_option(const std::vector<std::string> &arguments, std::size_t &k);
  void read_words(std::vector<std::string> words);
};

extern const char *const usage;
} // namespace steadyfront
