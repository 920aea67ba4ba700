#include "input/meshes/geo_script.h"

#include "base/child_process.h"
#include "base/text.h"
#include "geometry/gmsh_session.h"
#include "input/meshes/mesh_reader.h"

#include <steadyfront/error.h>

#include <gmsh.h>
#include <unistd.h>

#include <cmath>

namespace steadyfront
{
namespace
{
constexpr std::size_t max_script_bytes = 4U << 20U, max_script_depth = 16, max_script_files = 256;
/// Gmsh cuts a longer string, and reads the rest of it as commands.
constexpr std::size_t max_string_length = 1000;
constexpr double max_elements = 1e6;
/// For running the script and meshing its curves, and for the whole mesh.
constexpr unsigned script_seconds = 20, mesh_seconds = 600;

bool ends_with(const std::string &text, const std::string &end)
{
  return text.size() >= end.size() && text.compare(text.size() - end.size(), end.size(), end) == 0;
}

/// Commands, fields and options that start programs, write files or read other scripts, or that can
/// spell such a word from a string.
bool is_forbidden(const std::string &word)
{
  static const std::set<std::string> commands = {"System",
                                                 "SystemCall",
                                                 "NonBlockingSystemCall",
                                                 "OnelabRun",
                                                 "ExternalProcess",
                                                 "Save",
                                                 "Print",
                                                 "CreateDir",
                                                 "Plugin",
                                                 "MergeWithBoundingBox",
                                                 "Solver",
                                                 "SendToServer",
                                                 "Exit",
                                                 "CommandLine",
                                                 "TextEditor",
                                                 "AdaptMesh",
                                                 "StringToName",
                                                 "S2N"};
  return commands.count(word) > 0 || (ends_with(word, "FileName") && word != "CurrentFileName");
}

/// Gmsh skips a branch by searching for these, even in strings.
bool ends_a_branch(const std::string &text)
{
  return text.find("EndIf") != std::string::npos || text.find("EndFor") != std::string::npos ||
         text.find("Else") != std::string::npos || text.find("Return") != std::string::npos;
}

bool is_letter(const char c)
{
  return std::isalpha(static_cast<unsigned char>(c)) != 0 || c == '_';
}

double n_elements(const unsigned dim)
{
  std::vector<int> types;
  std::vector<std::vector<std::size_t>> tags, nodes;
  gmsh::model::mesh::getElements(types, tags, nodes, static_cast<int>(dim));
  double count = 0;
  for (const auto &of_one_type : tags)
    count += static_cast<double>(of_one_type.size());
  return count;
}

/// Meshes with sizes that are far too large at first, so that a huge mesh shows long before it is
/// made. Returns the estimated count if it is beyond the limit, and otherwise zero.
double mesh_within_limit(const unsigned dim)
{
  double own_factor = 1, last_edges = 0;
  gmsh::option::getNumber("Mesh.MeshSizeFactor", own_factor);
  const auto generate = [&](const double factor, const unsigned up_to) {
    gmsh::model::mesh::clear();
    gmsh::option::setNumber("Mesh.MeshSizeFactor", factor * own_factor);
    gmsh::model::mesh::generate(static_cast<int>(up_to));
    return n_elements(up_to);
  };
  // Fewer edges than this cannot bound too many elements, unless the sizes fall away from them.
  const double harmless_edges = std::pow(max_elements, 1. / dim);
  for (const double factor : {4096., 512., 64., 16., 4.}) {
    const double edges = generate(factor, 1);
    if (edges > harmless_edges && edges > 2 * last_edges && last_edges > 0) {
      if (const double count = generate(factor, dim) * std::pow(factor, dim);
          count > 3 * max_elements)
        return count;
    }
    last_edges = edges;
  }
  // Transfinite curves take no notice of the factor.
  gmsh::vectorpair curves;
  gmsh::model::getEntities(curves, 1);
  const double edges = generate(1, 1),
               by_curves = std::pow(edges / static_cast<double>(curves.size() + 1), dim);
  if (edges > max_elements || (edges < 1.1 * last_edges && by_curves > max_elements))
    return std::max(edges, by_curves);
  alarm(mesh_seconds);
  const double count = generate(1, dim);
  return count > max_elements ? count : 0;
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
    auto &[open, n_files, statement_start, previous, depth] = progress;
    open.push_back(file);
    start_line();
    for (std::string token = next(); !token.empty(); token = next()) {
      if (is_forbidden(token) || (token[0] == '>' && statement_start == "Printf" && depth == 0))
        throw InputError(here(), "the script uses " +
                                     in_quotes(token[0] == '>' ? "Printf >" : token) +
                                     ", which can run a program or write a file. Remove it: "
                                     "steadyfront only needs the geometry, and meshes it itself.");
      if (token == "Include" || token == "Merge" || token == "ShapeFromFile") {
        read_other_file(token);
        continue;
      }
      if (statement_start == "DefineConstant" && depth == 1 && is_letter(token[0]) &&
          (previous == "[" || previous == "(" || previous == ","))
        script.parameters.insert(token);
      depth += token.find_first_of("([{") == 0 ? 1 : token.find_first_of(")]}") == 0 ? -1 : 0;
      if (token == ";" || token == "Printf" || token == "DefineConstant") {
        statement_start = token;
        depth = 0;
      }
      script.text += previous = token;
    }
    open.pop_back();
  }

private:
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
      if (at - start > max_string_length || ends_a_branch(source.substr(start, at - start)))
        throw InputError(here(), "this string is not closed, is longer than 1000 characters, or "
                                 "holds a word that ends a branch. Shorten it.");
    } else if (is_letter(source[start])) {
      while (at < source.size() && (is_letter(source[at]) || is_digit(at)))
        ++at;
    } else if (is_digit(start) || source[start] == '.') {
      at += at < source.size() && (source[at] == 'e' || source[at] == 'E') && is_digit(at + 1) ? 1
                                                                                               : 0;
    }
    std::string token = source.substr(start, at - start);
    for (const std::string keyword : {"EndIf", "EndFor", "Else", "Return"})
      if (is_letter(token[0]) && token.find(keyword) != std::string::npos && token != keyword &&
          token != "ElseIf")
        throw InputError(here(), "the name " + in_quotes(token) +
                                     " holds a word that ends a branch. Choose another.");
    return token;
  }

  void read_other_file(const std::string &command)
  {
    const bool has_brackets = command == "ShapeFromFile";
    const std::string opening = has_brackets ? next() : "", literal = next(), closing = next();
    if (literal.size() < 2 || literal[0] != '"' || closing.find_first_of(";)]") != 0)
      throw InputError(here(), command + " must name its file by a plain string, so that the file "
                                         "can be checked. Write it out in double quotes.");
    const fs::path other = file.parent_path() / literal.substr(1, literal.size() - 2);
    const std::string extension = lower_case(other.extension().string());
    if (is_geo_script(other) && !has_brackets) {
      Reader(script, other, here(), progress).run();
      return start_line();
    }
    if (command == "Include" ||
        std::set<std::string>{".step", ".stp", ".iges", ".igs", ".brep", ".stl"}.count(extension) ==
            0)
      throw InputError(here(), "the script reads " + literal +
                                   ". Only .geo scripts can be included, and only STEP, IGES, BREP "
                                   "and STL files merged.");
    const std::string name = "part" + std::to_string(script.attachments.size()) + extension;
    script.attachments[name] = read_bytes(other, "CAD file", max_mesh_bytes, here());
    script.text += command + " " + opening + '"' + name + '"' + closing;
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

std::string GeoScript::with_users_places(std::string message) const
{
  const std::string mark = "script.geo', line ";
  const std::size_t at = message.find(mark), colon = message.find(": ", at);
  if (at == std::string::npos || colon == std::string::npos)
    return subject + " cannot be meshed: " + message;
  const std::size_t line = std::clamp<std::size_t>(
      std::strtoul(&message[at + mark.size()], nullptr, 10), 1, origins.size());
  return origins[line - 1] + ": Gmsh cannot run this script" + message.substr(colon);
}

std::string GeoScript::meshed(const std::map<std::string, double> &constants,
                              const unsigned dim) const
{
  const TemporaryFolder folder;
  std::string settings;
  for (const auto &[name, value] : constants)
    if (parameters.count(name) > 0)
      settings += name + " = " + exact_number(value) + "; ";
  write_file(folder.path / "script.geo", settings + text + "\n");
  for (const auto &[name, bytes] : attachments)
    write_file(folder.path / name, bytes);

  const ChildOutcome outcome = in_child_process([&]() -> std::string {
    alarm(script_seconds);
    const GmshSession session;
    try {
      gmsh::open((folder.path / "script.geo").string());
      double order = 2;
      gmsh::option::getNumber("Mesh.ElementOrder", order);
      gmsh::option::setNumber("Mesh.ElementOrder", 1);
      gmsh::option::setNumber("General.NumThreads", 1);
      if (const double count = mesh_within_limit(dim); count > 0)
        return subject + " asks for about " + number(count, 1) +
               " elements, and the limit is 1e6. Raise its mesh sizes, and gain accuracy from "
               "Discretization/Degree instead";
      gmsh::model::mesh::setOrder(static_cast<int>(std::max(order, 2.)));
      double optimization = 0;
      gmsh::option::getNumber("Mesh.HighOrderOptimize", optimization);
      if (optimization > 0)
        gmsh::model::mesh::optimize("HighOrder");
      for (const auto &[option, value] : {std::pair("Mesh.MshFileVersion", 4.1),
                                          {"Mesh.Binary", 1},
                                          {"Mesh.SaveAll", 0},
                                          {"Mesh.Format", 10}})
        gmsh::option::setNumber(option, value);
      gmsh::write((folder.path / "mesh.msh").string());
      return "";
    } catch (...) {
      return with_users_places(GmshSession::reason()) + ". Correct it there";
    }
  });
  if (outcome.end == ChildOutcome::End::timed_out)
    throw InputError(subject + " takes too long: the limits are 20 s to run it and 10 min to mesh "
                               "it. Look for an endless loop or a tiny mesh size.");
  if (outcome.end == ChildOutcome::End::crashed)
    throw InputError(subject + " crashes Gmsh. Mesh it there to see why.");
  if (!outcome.text.empty())
    throw InputError(outcome.text + ".");
  return read_bytes(folder.path / "mesh.msh", "mesh", max_mesh_bytes, subject);
}
} // namespace steadyfront
