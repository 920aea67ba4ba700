#include "input/meshes/geo_script.h"

#include "base/text.h"
#include "input/meshes/mesh_file.h"

#include <steadyfront/error.h>

namespace steadyfront
{
namespace
{
constexpr std::size_t max_script_bytes = 4U << 20U, max_script_depth = 16, max_script_files = 256;
/// Gmsh cuts a longer string, and reads the rest of it as commands.
constexpr std::size_t max_string_length = 1000;

bool ends_with(const std::string &text, const std::string &end)
{
  return text.size() >= end.size() && text.compare(text.size() - end.size(), end.size(), end) == 0;
}

/// Commands, fields and options that start programs, write files or read other scripts, or that can
/// spell such a word from a string. They are refused only where the kernel cannot confine Gmsh.
bool is_suspect(const std::string &word)
{
  static const std::set<std::string> commands = {
      "System",     "SystemCall",      "NonBlockingSystemCall",
      "OnelabRun",  "ExternalProcess", "Save",
      "Print",      "CreateDir",       "Plugin",
      "Solver",     "SendToServer",    "CommandLine",
      "TextEditor", "AdaptMesh",       "StringToName",
      "S2N"};
  return commands.count(word) > 0 || (ends_with(word, "FileName") && word != "CurrentFileName");
}

/// Gmsh skips a branch by searching for these, even in strings, and runs what follows them.
bool hides_a_branch(const std::string &token)
{
  const auto holds = [&](const char *keyword) {
    return token.find(keyword) != std::string::npos && token != keyword && token != "ElseIf";
  };
  const bool is_string = token[0] == '"' || token[0] == '\'';
  return holds("EndIf") || holds("Else") || (!is_string && (holds("EndFor") || holds("Return")));
}

bool is_letter(const char c)
{
  return std::isalpha(static_cast<unsigned char>(c)) != 0 || c == '_';
}
} // namespace

class GeoScript::Reader
{
public:
  /// Includes are spliced in anywhere, so a statement can span files.
  struct Progress
  {
    std::vector<fs::path> open;
    std::size_t n_files = 0;
    std::string statement_start, previous;
    int depth = 0;
    /// The name that the statement sets, and whether it does so by DefineNumber.
    std::string assigned;
    bool defines_number = false;
    /// Those that FileExists has not found.
    std::set<fs::path> missing;
  };

  Reader(GeoScript &script, fs::path path, const std::string &origin, Progress &progress)
      : script(script), file(std::move(path)), progress(progress),
        source(with_plain_spaces(
            decoded_text(read_bytes(file, "script", max_script_bytes, origin), file.string())))
  {
    if (progress.open.size() > max_script_depth || ++progress.n_files > max_script_files ||
        script.text.size() > max_script_bytes)
      throw InputError(origin, "the script's includes nest more than 16 deep, name more than 256 "
                               "files or exceed 4 MiB. Look for a cycle, or merge some.");
  }

  void run()
  {
    progress.open.push_back(file);
    start_line();
    for (std::string token = next(); !token.empty(); token = next()) {
      if (token == "Include" || token == "Merge" || token == "MergeWithBoundingBox")
        read_statements_file(token);
      else if (token == "ShapeFromFile" || token == "ListFromFile" || token == "FileExists")
        read_functions_file(token);
      else // Gmsh's process must outlast the script.
        add(token == "Exit" ? "Abort" : token);
    }
    progress.open.pop_back();
  }

private:
  void suspect(const std::string &what)
  {
    if (script.suspicion.first.empty())
      script.suspicion = {here(), what};
  }

  void add(const std::string &token)
  {
    const std::string &previous = progress.previous;
    if (is_suspect(token))
      suspect("uses " + in_quotes(token));
    else if (token == ">" && progress.statement_start == "Printf" && progress.depth == 0)
      suspect("uses \"Printf >\"");
    else if (hides_a_branch(token))
      suspect("has a word that ends a branch within " + in_quotes(token));
    if (is_letter(token[0]))
      script.words.try_emplace(token, here());
    script.text += token;

    const bool is_in_definitions =
        progress.statement_start == "DefineConstant" && progress.depth == 1;
    if (is_in_definitions && is_letter(token[0]) &&
        (previous == "[" || previous == "(" || previous == ","))
      script.parameters.insert(token);
    if (token == "=" && is_letter(previous[0]) && is_in_definitions) // The commas are optional.
      script.parameters.insert(previous);
    if (token == "=")
      progress.assigned = is_letter(previous[0]) ? previous : "";
    progress.defines_number |=
        token == "DefineNumber" && previous == "=" && !progress.assigned.empty();
    if (token == ";" && std::exchange(progress.defines_number, false) &&
        !progress.assigned.empty()) {
      script.parameters.insert(progress.assigned);
      script.defined_numbers[script.text.size()] = progress.assigned;
    }

    progress.depth += token.find_first_of("([{") == 0   ? 1
                      : token.find_first_of(")]}") == 0 ? -1
                                                        : 0;
    if (token == ";" || token == "Printf" || token == "DefineConstant") {
      progress.statement_start = token;
      progress.depth = 0;
    }
    progress.previous = token;
  }
  std::string here() const { return file.string() + ":" + std::to_string(line); }

  void start_line()
  {
    script.text += script.origins.empty() ? "" : "\n";
    script.origins.push_back(here());
  }

  /// Copies blanks, and turns comments into blanks.
  void skip_blanks()
  {
    for (std::size_t comment_end = 0; at < source.size(); ++at) {
      if (at >= comment_end && source.compare(at, 2, "//") == 0)
        comment_end = source.find('\n', at);
      else if (at >= comment_end && source.compare(at, 2, "/*") == 0)
        comment_end = std::min(source.find("*/", at + 2), source.size()) + 2;
      if (source[at] == '\n') {
        ++line;
        start_line();
      } else if (at < comment_end || source[at] == ' ') {
        script.text += script.text.empty() || script.text.back() != ' ' ? " " : "";
      } else {
        return;
      }
    }
  }

  std::string next()
  {
    skip_blanks();
    if (at >= source.size())
      return "";
    const std::size_t start = at++;
    const auto is_digit = [&](const std::size_t k) {
      return k < source.size() && std::isdigit(static_cast<unsigned char>(source[k])) != 0;
    };
    if (source[start] == '"' || source[start] == '\'') {
      at = std::min(source.find(source[start], at), source.size() + max_string_length) + 1;
      if (at - start > max_string_length)
        throw InputError(here(), "this string is not closed, or is longer than 1000 characters. "
                                 "Shorten it.");
    } else if (is_letter(source[start])) {
      while (at < source.size() && (is_letter(source[at]) || is_digit(at)))
        ++at;
    } else if (is_digit(start) || source[start] == '.') {
      at += at < source.size() && (source[at] == 'e' || source[at] == 'E') && is_digit(at + 1) ? 1
                                                                                               : 0;
    }
    return source.substr(start, at - start);
  }

  /// Reads a command's argument, and what closes it.
  std::pair<fs::path, std::string> named_file(const std::string &command)
  {
    const std::string literal = next(), closing = next();
    if (literal.size() < 2 || literal[0] != '"' || closing.find_first_of(";)]") != 0)
      throw InputError(here(), command + " must name its file by a plain string, so that the file "
                                         "can be found. Write it out in double quotes.");
    return {file.parent_path() / literal.substr(1, literal.size() - 2), closing};
  }

  /// What stands for it in the text.
  std::string attached(const fs::path &other, const bool is_text = false)
  {
    const std::string name =
        "part" + std::to_string(script.attachments.size()) + lower_case(other.extension().string());
    if (progress.missing.count(other) > 0)
      return "\"missing\"";
    const std::string bytes = read_bytes(other, "file", max_mesh_bytes, here());
    script.attachments[name] = is_text ? decoded_text(bytes, other.string()) : bytes;
    return '"' + name + '"';
  }

  void read_statements_file(const std::string &command)
  {
    if (progress.statement_start != ";" && !progress.statement_start.empty())
      throw InputError(here(), command + " stands within a statement. End that with \";\" first.");
    const auto [other, closing] = named_file(command);
    if (progress.missing.count(other) > 0) { // Its branch is most likely not taken.
      script.text += "Error(\"the file that this line reads does not exist\");";
      return;
    }
    if (command == "Include" || is_geo_script(other)) {
      Reader(script, other, here(), progress).run();
      return start_line();
    }
    // Gmsh runs any file that it does not know as a script.
    if (std::set<std::string>{".step", ".stp", ".iges", ".igs", ".brep", ".stl"}.count(
            lower_case(other.extension().string())) == 0)
      suspect("merges " + in_quotes(other.filename().string()));
    script.text += command + " " + attached(other) + closing;
  }

  void read_functions_file(const std::string &function)
  {
    const std::string opening = next();
    const auto [other, closing] = named_file(function);
    if (function != "FileExists") {
      script.text +=
          function + " " + opening + attached(other, function == "ListFromFile") + closing;
      return;
    }
    std::error_code ignored;
    const bool exists = fs::exists(other, ignored);
    if (!exists)
      progress.missing.insert(other);
    script.text += exists ? " 1" : " 0";
  }

  GeoScript &script;
  const fs::path file;
  Progress &progress;
  const std::string source;
  std::size_t at = 0;
  unsigned line = 1;
};

GeoScript::GeoScript(const fs::path &file, const std::string &origin)
    : subject(origin + ": the script " + in_quotes(file.string()))
{
  Reader::Progress progress;
  Reader(*this, file, origin, progress).run();
}

std::string GeoScript::fingerprint() const
{
  std::string all = text;
  for (const auto &[name, bytes] : attachments)
    all += checksum(bytes);
  return checksum(all);
}
} // namespace steadyfront
