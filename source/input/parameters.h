#pragma once

#include "base/files.h"
#include "input/parameter_table.h"

#include <functional>
#include <map>
#include <memory>
#include <set>

namespace steadyfront
{
/// A piece of a parameter's value, and the "file:line" on which it stands.
struct Item
{
  std::string text, origin;
};

std::string without_quotes(const std::string &text);

struct GmshModel;
struct TableFile;

/// The parameters as typed, each with its place. deal.II's ParameterHandler forgets the places,
/// and is strict about letter case and encodings.
class Parameters
{
public:
  struct Value
  {
    std::string text;
    std::string source;
    /// Where each line's part of the text starts. Empty if the source has no lines.
    std::vector<std::pair<std::size_t, unsigned>> lines;
    /// What paths in the text are relative to.
    fs::path directory;

    std::string origin(std::size_t offset = 0) const;
  };

  /// All defaults. Messages about parameters that were never set name `main_file`.
  explicit Parameters(const fs::path &main_file = "");

  /// Finds the parameter in any letter case. Throws InputError with a suggestion if there is none.
  static const Declaration &declared(const std::string &subsection, const std::string &key,
                                     const std::string &origin);

  static std::string declared_subsection(const std::string &name, const std::string &origin);

  /// The same, also in a part's subsection, which it adds if it is new.
  Declaration declared_here(const std::string &subsection, const std::string &key,
                            const std::string &origin);
  /// Returns its subsection.
  std::string add_part(const std::string &name, const std::string &origin);
  /// The names of the subsections `Interface NAME`.
  const std::vector<Item> &parts() const { return own_parts; }
  /// The declarations, with those of each part in place of their pattern.
  std::vector<Declaration> all_declared() const;

  /// For what plugins have declared since it was made.
  void add_defaults();

  void set(const Declaration &declaration, Value value);

  /// From "Subsection/Key = value" on the command line.
  void override_with(const std::string &assignment);

  const std::string &text(const std::string &path) const
  {
    consulted.insert(path);
    return value(path).text;
  }

  bool has_default(const std::string &path) const;

  /// Those of a subsection that differ from their defaults, although nothing has asked for them.
  std::vector<std::string> unread(const std::string &subsection) const;
  std::string origin(const std::string &path) const { return value(path).origin(); }

  /// The start of a message about the parameter.
  std::string subject(const std::string &path) const { return origin(path) + ": " + path; }

  /// The pieces between separators, without empty ones.
  std::vector<Item> items(const std::string &path, const std::string &separators) const;

  /// The items of a list of names.
  std::vector<std::string> names(const std::string &path) const;

  /// The folded text, which must be one of the choices.
  std::string choice(const std::string &path, const std::vector<std::string> &choices) const;
  bool flag(const std::string &path) const;

  /// A file named in the parameter's value.
  fs::path file(const std::string &path, const std::string &name) const;

  /// A complete .prm file that runs from anywhere, with each meaning as a comment if asked for.
  std::string as_prm(bool with_meanings) const;

  const fs::path main_file;
  std::vector<std::string> warnings;
  /// See tables_of().
  mutable std::shared_ptr<const std::vector<TableFile>> tables;
  /// If it is set, it stands in for the mesh of a script.
  std::shared_ptr<const GmshModel> script_mesh;

private:
  const Value &value(const std::string &path) const;
  std::string portable_text(const Declaration &declaration) const;

  std::map<std::string, Value> values;
  std::vector<Item> own_parts;
  mutable std::set<std::string> consulted;
};

/// Reads a .prm or .json file and those that it includes. `load_plugins` gets the built-in
/// parameters, and may declare the file's other subsections.
Parameters read_parameters(const fs::path &file,
                           const std::function<void(const Parameters &)> &load_plugins = nullptr);
} // namespace steadyfront
