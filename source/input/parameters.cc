#include "input/parameters.h"

#include "base/text.h"

#include <steadyfront/error.h>

#include <algorithm>
#include <sstream>
#include <utility>

namespace steadyfront
{
std::string without_quotes(const std::string &text)
{
  for (const auto &[open, close] :
       {std::pair<std::string, std::string>{"\"", "\""}, {"\u201C", "\u201D"}})
    if (text.rfind(open, 0) == 0 && text.size() >= open.size() + close.size() &&
        text.find(close, open.size()) == text.size() - close.size())
      return text.substr(open.size(), text.size() - open.size() - close.size());
  return text;
}

namespace
{
std::string as_comment(const std::string &text, const std::string &indent)
{
  std::string comment, line, word;
  for (std::istringstream words(text); words >> word; line.append(" ").append(word))
    if (line.size() + word.size() > 90)
      comment.append(indent).append("#").append(std::exchange(line, "")).append("\n");
  return comment + indent + "#" + line + "\n";
}
} // namespace

std::string Parameters::Value::origin(const std::size_t offset) const
{
  std::string result = source;
  for (const auto &[start, line] : lines)
    if (start <= offset)
      result = source + ":" + std::to_string(line);
  return result;
}

Parameters::Parameters(const fs::path &main_file) : main_file(main_file)
{
  add_defaults();
}

void Parameters::add_defaults()
{
  for (const Declaration &declaration : declarations())
    values.try_emplace(declaration.path,
                       Value{declaration.default_value, main_file.string(), {}, {}});
}

const Parameters::Value &Parameters::value(const std::string &path) const
{
  const auto found = values.find(path);
  if (found == values.end())
    throw InputError("there is no parameter " + in_quotes(path) +
                     ". \"steadyfront parameters\" lists them.");
  return found->second;
}

std::string Parameters::declared_subsection(const std::string &name, const std::string &origin)
{
  std::vector<std::string> names;
  for (const Declaration &declaration : declarations()) {
    if (declaration.subsection().empty() ||
        (!names.empty() && names.back() == declaration.subsection()))
      continue;
    if (folded(declaration.subsection()) == folded(name))
      return declaration.subsection();
    names.push_back(declaration.subsection());
  }
  throw InputError(origin, "there is no subsection " + in_quotes(name) + "." +
                               did_you_mean(name, names) +
                               " The subsections are: " + joined(names) + ".");
}

const Declaration &Parameters::declared(const std::string &subsection, const std::string &key,
                                        const std::string &origin)
{
  std::vector<std::string> keys;
  for (const Declaration &declaration : declarations()) {
    const bool is_here = declaration.subsection() == subsection;
    if (is_here && folded(declaration.key()) == folded(key))
      return declaration;
    keys.insert(is_here ? keys.begin() : keys.end(), declaration.key());
  }
  std::string hint = " \"steadyfront parameters\" lists them.";
  const std::string nearest = nearest_word(folded(key), keys);
  for (const Declaration &declaration : declarations()) {
    if (declaration.key() != nearest)
      continue;
    const std::string home = declaration.subsection();
    hint = " Did you mean " + in_quotes(nearest) +
           (home == subsection ? "?"
            : home.empty()     ? ", outside any subsection?"
                               : " in subsection " + home + "?");
    if (home == subsection)
      break;
  }
  throw InputError(origin, "there is no parameter " + in_quotes(key) +
                               (subsection.empty() ? " at the top level."
                                                   : " in subsection " + subsection + ".") +
                               hint);
}

std::string Parameters::add_part(const std::string &name, const std::string &origin)
{
  constexpr std::size_t most_parts = 64;
  const std::string plain = without_quotes(name);
  if (plain.find('/') != std::string::npos)
    throw InputError(origin, "a part's name cannot hold a slash. Name the group by its number.");
  for (const Item &known : own_parts)
    if (known.text == plain)
      return "Interface " + plain;
  if (own_parts.size() == most_parts)
    throw InputError(origin, "there are more than " + std::to_string(most_parts) +
                                 " parts, which is the limit. Merge some.");
  own_parts.push_back({plain, origin});
  for (const Declaration &declaration : all_declared())
    values.try_emplace(declaration.path, Value{declaration.default_value, origin, {}, {}});
  return "Interface " + plain;
}

Declaration Parameters::declared_here(const std::string &subsection, const std::string &key,
                                      const std::string &origin)
{
  const std::string part = part_named_by(subsection);
  if (part.empty() || (is_declared_subsection(subsection) && subsection != part_subsection))
    return declared(subsection.empty() ? "" : declared_subsection(subsection, origin), key, origin);
  Declaration own = declared(part_subsection, key, origin);
  own.path = add_part(part, origin) + "/" + own.key();
  return own;
}

std::vector<Declaration> Parameters::all_declared() const
{
  std::vector<Declaration> all, pattern;
  for (const Declaration &declaration : declarations())
    (declaration.subsection() == part_subsection ? pattern : all).push_back(declaration);
  for (const Item &part : own_parts)
    for (Declaration declaration : pattern) {
      declaration.path = "Interface " + part.text + "/" + declaration.key();
      all.push_back(declaration);
    }
  return all;
}

void Parameters::set(const Declaration &declaration, Value new_value)
{
  new_value.text = trimmed(new_value.text);
  if (new_value.lines.size() < 2)
    new_value.text = without_quotes(new_value.text);
  while (!declaration.is_path && !new_value.text.empty() && new_value.text.back() == ';')
    new_value.text = trimmed(new_value.text.substr(0, new_value.text.size() - 1));
  values[declaration.path] = std::move(new_value);
  if (declaration.path == "Model/Tables")
    tables.reset();
}

bool Parameters::has_default(const std::string &path) const
{
  const std::string given = folded(value(path).text);
  return given.empty() ||
         std::any_of(declarations().begin(), declarations().end(), [&](const Declaration &known) {
           return known.path == path && folded(known.default_value) == given;
         });
}

std::vector<std::string> Parameters::unread(const std::string &subsection) const
{
  std::vector<std::string> paths;
  for (const Declaration &declaration : declarations())
    if (declaration.subsection() == subsection && consulted.count(declaration.path) == 0 &&
        !has_default(declaration.path))
      paths.push_back(declaration.path);
  return paths;
}

void Parameters::override_with(const std::string &assignment)
{
  const std::string origin = "--set " + in_quotes(assignment), text = with_plain_spaces(assignment);
  const std::size_t equals = text.find('='), slash = text.substr(0, equals).find('/');
  if (equals == std::string::npos)
    throw InputError(origin, R"(there is no "=". Write --set "Subsection/Key = value".)");
  const Declaration declaration =
      declared_here(slash == std::string::npos ? "" : trimmed(text.substr(0, slash)),
                    trimmed(text.substr(slash + 1, equals - slash - 1)), origin);
  std::string given = text.substr(equals + 1);
  std::replace(given.begin(), given.end(), '\n', ' ');
  set(declaration, {declaration.is_path ? given : with_plain_symbols(given), "--set", {}, {}});
}

std::vector<Item> Parameters::items(const std::string &path, const std::string &separators) const
{
  consulted.insert(path);
  const Value &whole = value(path);
  std::vector<Item> result;
  std::size_t offset = 0;
  for (const std::string &part : split(whole.text, separators.front()))
    for (const std::string &piece : split(part, separators.back())) {
      if (!trimmed(piece).empty())
        result.push_back(
            {without_quotes(trimmed(piece)), whole.origin(offset + piece.find_first_not_of(' '))});
      offset += piece.size() + 1;
    }
  return result;
}

std::vector<std::string> Parameters::names(const std::string &path) const
{
  std::vector<std::string> result;
  for (const Item &item : items(path, ";,"))
    result.push_back(item.text);
  return result;
}

std::string Parameters::choice(const std::string &path,
                               const std::vector<std::string> &choices) const
{
  std::string chosen = folded(text(path));
  if (std::count(choices.begin(), choices.end(), chosen) == 0)
    throw InputError(subject(path) + " is " + in_quotes(text(path)) + ", which is not one of: " +
                     joined(choices) + "." + did_you_mean(chosen, choices));
  return chosen;
}

bool Parameters::flag(const std::string &path) const
{
  const std::string word = folded(text(path));
  return word == "yes" || word == "on" ||
         (word != "no" && word != "off" && choice(path, {"true", "false"}) == "true");
}

fs::path Parameters::file(const std::string &path, const std::string &name) const
{
  return value(path).directory / name;
}

std::string Parameters::portable_text(const Declaration &declaration) const
{
  const std::string &path = declaration.path;
  std::string result = text(path);
  if (declaration.is_path && path != "Output directory" && path != "Model/Tables" &&
      !result.empty()) {
    std::vector<std::string> files;
    for (const Item &item : path == "Additional shared libraries" ? items(path, ";,")
                                                                  : std::vector<Item>{{result, ""}})
      files.push_back(fs::absolute(file(path, item.text)).string());
    result = joined(files);
  }
  if (path == "Resume computation" && folded(result) == "true")
    result = "auto";
  std::string escaped;
  for (const char c : result)
    escaped += c == '#'                           ? "\\#"
               : c == ';' && !declaration.is_path ? "; \\\n     "
                                                  : std::string(1, c);
  return escaped;
}

std::string Parameters::as_prm(const bool with_meanings) const
{
  std::string prm, open;
  for (const Declaration &declaration : all_declared()) {
    if (declaration.subsection() != open)
      prm.append(open.empty() ? "" : "end\n")
          .append("\nsubsection ")
          .append(declaration.subsection())
          .append("\n");
    open = declaration.subsection();
    const std::string indent = open.empty() ? "" : "  ";
    if (with_meanings)
      prm += as_comment(declaration.meaning, indent);
    prm += indent + trimmed("set " + declaration.key() + " = " + portable_text(declaration)) + "\n";
  }
  prm += "end\n";
  // As a comment, since a subsection would make a part.
  if (with_meanings && own_parts.empty()) {
    prm += std::string("\n# subsection ") + part_subsection + "\n";
    for (const Declaration &declaration : declarations())
      if (declaration.subsection() == part_subsection)
        prm += as_comment(declaration.meaning, "#  ") + "#  set " + declaration.key() + " =\n";
    prm += "# end\n";
  }
  return prm;
}
} // namespace steadyfront
