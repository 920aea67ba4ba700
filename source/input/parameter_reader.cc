#include "base/text.h"
#include "input/parameters.h"

#include <steadyfront/error.h>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <optional>

namespace steadyfront
{
namespace
{
constexpr std::size_t max_file_bytes = 1U << 20U, max_include_depth = 16, max_files = 256;

/// A line without its comment, and with `\#` turned into `#`.
std::string without_comment(const std::string &line)
{
  std::string result;
  for (std::size_t i = 0; i < line.size() && line[i] != '#'; ++i)
    result += line.compare(i, 2, "\\#") == 0 ? line[++i] : line[i];
  return trimmed(result);
}

bool starts_statement(const std::string &line)
{
  const std::string words = folded(line), first = words.substr(0, words.find(' '));
  const bool has_formula = words.find_first_of(":=") != std::string::npos;
  if (first == "set")
    return words.size() > 4 && std::isalpha(static_cast<unsigned char>(words[4])) != 0 &&
           words.find('=') < words.find(':');
  return !has_formula &&
         (first == "end" ||
          (first != words && (first == "subsection" || first == "include" || first == "input")));
}

/// deal.II writes "Output directory" as "Output_20directory" in JSON.
std::string demangled(const std::string &key)
{
  std::string result;
  for (std::size_t i = 0; i < key.size(); ++i) {
    const bool is_space = key.compare(i, 3, "_20") == 0;
    result += is_space ? ' ' : key[i];
    i += is_space ? 2 : 0;
  }
  return result;
}

class Reader
{
public:
  explicit Reader(Parameters &parameters) : parameters(parameters) {}

  void read(const fs::path &path, const std::string &origin)
  {
    const std::string bytes = read_bytes(path, origin.empty() ? "parameter file" : "included file",
                                         max_file_bytes, origin);
    std::error_code ignored;
    const fs::path identity = fs::weakly_canonical(path, ignored);
    if (std::any_of(files.begin(), files.end(),
                    [&](const File &file) { return file.identity == identity; }))
      throw InputError(origin,
                       "the include of " + in_quotes(path.string()) +
                           " makes a cycle: that file is already being read. Remove the include.");
    if (files.size() > max_include_depth || ++n_files > max_files)
      throw InputError(origin, "includes nest more than " + std::to_string(max_include_depth) +
                                   " deep, or name more than " + std::to_string(max_files) +
                                   " files, which is the limit. Merge some files.");
    files.push_back({path, identity, {}});
    const std::string text = with_plain_spaces(decoded_text(bytes, path.string()));
    if (trimmed(text).rfind('{', 0) == 0 || lower_case(path.extension().string()) == ".json")
      read_json(text);
    else
      read_prm(text);
    files.pop_back();
  }

  /// Once the plugins are loaded.
  void set_those_of_plugins()
  {
    parameters.add_defaults();
    for (const Deferred &entry : deferred) {
      const std::size_t slash = entry.path.find('/');
      const std::string own = entry.path.substr(0, slash), part = part_named_by(own);
      if (entry.value)
        parameters.set(parameters.declared_here(own, entry.path.substr(slash + 1), entry.origin),
                       *entry.value);
      else if (part.empty() || is_declared_subsection(own))
        Parameters::declared_subsection(own, entry.origin);
      else
        parameters.add_part(slash == std::string::npos ? part : part_named_by(entry.path),
                            entry.origin);
    }
  }

  std::size_t n_settings = 0;

private:
  struct File
  {
    fs::path path, identity;
    /// Where each parameter was last set in this file.
    std::map<std::string, std::string> origins;
  };

  /// A subsection of a part or a plugin, or a value in it. Only the plugins can tell which.
  struct Deferred
  {
    std::string path, origin;
    std::optional<Parameters::Value> value;
  };

  using Lines = std::vector<std::pair<std::string, unsigned>>;

  static bool is_built_in(const std::string &name)
  {
    return std::any_of(declarations().begin(), declarations().end(), [&](const Declaration &known) {
      return !known.is_of_plugin && known.subsection() != part_subsection &&
             folded(known.subsection()) == folded(name);
    });
  }

  bool is_in_plugin() const { return !is_built_in(subsection); }

  std::string file_name() const { return files.back().path.string(); }

  void set(const std::string &key, const Lines &parts, const std::string &origin)
  {
    const Declaration declaration = is_in_plugin() ? Declaration{subsection + "/" + key, "", ""}
                                                   : Parameters::declared(subsection, key, origin);
    Parameters::Value value{"", file_name(), {}, files.back().path.parent_path()};
    for (const auto &[part, line] : parts) {
      if (line > 0)
        value.lines.emplace_back(value.text.size(), line);
      const std::string piece = declaration.is_path ? part : with_plain_symbols(part);
      value.text += value.text.empty()
                        ? piece.substr(std::min(piece.size(), piece.find_first_not_of(' ')))
                        : piece;
    }
    if (is_in_plugin())
      deferred.push_back({declaration.path, origin, value});
    else
      parameters.set(declaration, value);
    ++n_settings;
    if (const std::string earlier =
            std::exchange(files.back().origins[folded(declaration.path)], origin);
        !earlier.empty())
      parameters.warnings.push_back(origin + ": " + declaration.path + " is set twice, also at " +
                                    earlier + ". The last value counts.");
  }

  void read_prm(const std::string &text)
  {
    const std::string outer = subsection;
    Lines statement;
    unsigned number = 0;
    for (const std::string &raw : split(text + "\n", '\n')) {
      std::string line = without_comment(raw);
      ++number;
      if (line.empty() && (statement.empty() || !trimmed(raw).empty()))
        continue;
      // The backslash before may have lost its line to a comment.
      if (!statement.empty() && starts_statement(line))
        execute(std::exchange(statement, {}), outer);
      const bool has_backslash = !line.empty() && line.back() == '\\';
      const bool continues =
          has_backslash || (!line.empty() && trimmed(raw).back() == '\\' &&
                            (!statement.empty() || line.find('=') != std::string::npos));
      line.resize(line.size() - (has_backslash ? 1 : 0));
      statement.emplace_back(line, number);
      if (!continues)
        execute(std::exchange(statement, {}), outer);
    }
    if (!statement.empty())
      execute(statement, outer);
    if (subsection != outer)
      throw InputError(opened_at, "subsection " + subsection +
                                      " is never closed. Add \"end\" after its last line.");
  }

  void execute(Lines statement, const std::string &outer)
  {
    const std::string origin = file_name() + ":" + std::to_string(statement[0].second);
    while (statement.size() > 1 && statement[0].first.find('=') == std::string::npos) {
      statement[1].first = statement[0].first + statement[1].first;
      statement.erase(statement.begin());
    }
    std::string &first = statement[0].first;
    const std::size_t space = std::min(first.find(' '), first.size()), equals = first.find('=');
    const std::string keyword = lower_case(first.substr(0, space)),
                      rest = trimmed(first.substr(space));
    if (keyword == "set" && equals != std::string::npos) {
      const std::string key = trimmed(first.substr(space, equals - space));
      first.erase(0, equals + 1);
      set(key, statement, origin);
    } else if (keyword == "subsection") {
      enter(rest, origin);
    } else if ((keyword == "end" || keyword == "end;") &&
               (rest.empty() ||
                folded(rest) == folded(subsection.substr(subsection.rfind('/') + 1)))) {
      if (subsection == outer)
        throw InputError(origin, "this \"end\" closes no subsection. Remove it.");
      leave();
    } else if (keyword == "include" || keyword == "input") {
      const bool is_quoted = rest.size() > 1 && rest.front() == '"' && rest.back() == '"';
      read(files.back().path.parent_path() / (is_quoted ? rest.substr(1, rest.size() - 2) : rest),
           origin);
    } else if (!trimmed(first).empty()) {
      throw InputError(
          origin,
          "cannot read " + in_quotes(first) + "." +
              (keyword == "set" ? ""
                                : did_you_mean(keyword, {"set", "subsection", "end", "include"})) +
              R"( A line is "set Key = value", "subsection Name", "end" or "include file"; )"
              "a value goes on to the next line after a backslash.");
    }
  }

  void enter(const std::string &name, const std::string &origin)
  {
    // A plugin's subsections may nest. Each of its values keeps their names, so those must be
    // short.
    constexpr std::size_t longest_path = 200;
    if (!part_named_by(name).empty() && !subsection.empty() &&
        (!is_in_plugin() || !part_named_by(subsection).empty()))
      throw InputError(origin, "subsection " + name + " starts inside subsection " + subsection +
                                   ". Close that one with \"end\" first.");
    if (!is_built_in(name) && (subsection.empty() || is_in_plugin()) &&
        subsection.size() + name.size() < longest_path) {
      subsection += (subsection.empty() ? "" : "/") + name;
      deferred.push_back({subsection, origin, std::nullopt});
      opened_at = origin;
      return;
    }
    const std::string inner = Parameters::declared_subsection(name, origin);
    if (!subsection.empty())
      throw InputError(origin, "subsection " + inner + " starts inside subsection " + subsection +
                                   ". Close that one with \"end\" first.");
    subsection = inner;
    opened_at = origin;
  }

  void leave()
  {
    const std::size_t slash = subsection.rfind('/');
    subsection.resize(slash == std::string::npos ? 0 : slash);
  }

  void read_json(const std::string &text)
  {
    using Json = nlohmann::ordered_json;
    std::vector<std::vector<std::string>> keys;
    const auto watch = [&](const int depth, const Json::parse_event_t event, const Json &parsed) {
      if (depth > 8)
        throw InputError(
            file_name(),
            "the JSON nests more than 8 deep, which is the limit. Use subsections and keys only.");
      keys.resize(depth + 1);
      if (event == Json::parse_event_t::key) {
        if (std::count(keys[depth].begin(), keys[depth].end(), parsed.get<std::string>()) > 0)
          parameters.warnings.push_back(file_name() + ": " + parsed.dump() +
                                        " is set twice. The last value counts.");
        keys[depth].push_back(parsed);
      }
      return true;
    };
    Json document;
    try {
      document = Json::parse(text, watch, true, true);
    } catch (const Json::exception &error) {
      const std::string reason = error.what();
      throw InputError(file_name(),
                       "this is not valid JSON:" + reason.substr(reason.find(']') + 1) +
                           ". Correct it there.");
    }
    if (!document.is_object())
      throw InputError(file_name(), "the JSON must be an object of subsections and keys.");
    read_json_object(document, text, 0);
  }

  static std::string as_text(const nlohmann::ordered_json &value)
  {
    if (!value.is_array())
      return value.is_string() ? value.get<std::string>() : value.is_null() ? "" : value.dump();
    std::vector<std::string> items;
    for (const auto &item : value)
      items.push_back(as_text(item));
    return joined(items, joined(items).find(':') == std::string::npos ? ", " : "; ");
  }

  void read_json_object(const nlohmann::ordered_json &object, const std::string &text,
                        const std::size_t start)
  {
    for (const auto &[key, value] : object.items()) {
      const std::size_t at = std::min(text.find('"' + key + '"', start), text.size());
      const auto line = static_cast<unsigned>(
          1 + std::count(text.begin(), text.begin() + static_cast<long>(at), '\n'));
      const std::string origin = file_name() + ":" + std::to_string(line);
      if (value.is_object() && !value.contains("value")) {
        enter(demangled(key), origin);
        read_json_object(value, text, at);
        leave();
      } else {
        std::string given = with_plain_spaces(as_text(value.is_object() ? value["value"] : value));
        std::replace(given.begin(), given.end(), '\n', ' ');
        set(demangled(key), {{given, line}}, origin);
      }
    }
  }

  Parameters &parameters;
  std::vector<File> files;
  std::size_t n_files = 0;
  /// With slashes between those that nest.
  std::string subsection, opened_at;
  std::vector<Deferred> deferred;
};
} // namespace

Parameters read_parameters(const fs::path &file,
                           const std::function<void(const Parameters &)> &load_plugins)
{
  Parameters parameters(file);
  Reader reader(parameters);
  reader.read(file, "");
  if (load_plugins)
    load_plugins(parameters);
  reader.set_those_of_plugins();
  if (reader.n_settings == 0)
    throw InputError(
        file.string(),
        "the file is empty: it sets no parameter. Start from one in parameter_files/.");
  return parameters;
}
} // namespace steadyfront
