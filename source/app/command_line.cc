#include "app/command_line.h"

#include "base/text.h"
#include "usage_text.h"

#include <steadyfront/error.h>

#include <algorithm>
#include <filesystem>

namespace steadyfront
{
const char *const usage = usage_text;

namespace
{
bool contains(const std::vector<std::string> &words, const std::string &word)
{
  return std::count(words.begin(), words.end(), word) > 0;
}

[[noreturn]] void refuse(const std::string &message)
{
  throw InputError(message + " See \"steadyfront --help\".");
}
} // namespace

CommandLine::CommandLine(const std::vector<std::string> &arguments)
{
  std::vector<std::string> words;
  for (std::size_t k = 0; k < arguments.size(); ++k)
    if (arguments[k].rfind('-', 0) == 0)
      read_option(arguments, k);
    else
      words.push_back(arguments[k]);
  if (command.empty())
    read_words(words);
}

void CommandLine::read_option(const std::vector<std::string> &arguments, std::size_t &k)
{
  const std::size_t equals = arguments[k].find('=');
  const std::string option = arguments[k].substr(0, equals);
  const auto value = [&] {
    if (equals == std::string::npos && k + 1 == arguments.size())
      refuse("the option " + option + " needs a value.");
    return equals == std::string::npos ? arguments[++k] : arguments[k].substr(equals + 1);
  };
  if (option == "--help" || option == "-h" || option == "--version")
    command = option == "--version" ? "version" : "help";
  else if (option == "--set" || option == "--constant")
    (option == "--set" ? overrides : constants).push_back(value());
  else if (option == "--output")
    output = value();
  else if (option == "--format")
    format = folded(value());
  else if (option == "--json" || option == "--markdown" || option == "--prm")
    format = option.substr(2);
  else if (option == "--validate")
    validate = true;
  else
    refuse("there is no option " + in_quotes(option) + "." +
           did_you_mean(option, {"--help", "--version", "--set", "--constant", "--output", "--json",
                                 "--markdown", "--validate"}));
}

void CommandLine::read_words(std::vector<std::string> words)
{
  const std::vector<std::string> commands = {"run",       "analyze", "study",      "sweep",
                                             "stability", "fit",     "parameters", "help"};
  if (words.empty())
    refuse("name a parameter file.");
  command = "run";
  std::error_code ignored;
  if (contains(commands, folded(words[0]))) {
    command = folded(words[0]);
    words.erase(words.begin());
  } else if (words[0].find_first_of("./") == std::string::npos &&
             !std::filesystem::exists(words[0], ignored)) {
    refuse("there is no command or file " + in_quotes(words[0]) + "." +
           did_you_mean(words[0], commands));
  }

  if (command == "parameters" && words.size() == 1 &&
      words[0].find_first_of("./") == std::string::npos) {
    format = folded(words[0]);
    words.clear();
  }
  if (words.size() != (command == "help" || (command == "parameters" && words.empty()) ? 0 : 1))
    refuse(words.empty() ? "name a parameter file."
                         : in_quotes(words.back()) +
                               " is one argument too many; quote those that have spaces.");
  file = words.empty() ? "" : words[0];
  if (!contains({"prm", "json", "markdown"}, format) ||
      (format != "prm" && command != "parameters" && (command != "analyze" || format != "json")))
    refuse(command + " has no output format " + in_quotes(format) + ".");
}
} // namespace steadyfront
