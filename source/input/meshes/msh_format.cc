#include "base/files.h"
#include "base/text.h"
#include "input/meshes/mesh_formats.h"

#include <steadyfront/error.h>

#include <cstring>
#include <set>
#include <sstream>

namespace steadyfront
{
namespace
{
/// Gmsh gives groups to whole entities, so elements in different groups need different ones.
class Entities
{
public:
  int tag_for(const int type, const int group, const int given)
  {
    has_groups |= group != 0;
    const auto [entry, is_new] = tags.try_emplace({dimension_of(type), group, given}, given);
    if (is_new && (given <= 0 || !taken.emplace(dimension_of(type), given).second))
      entry->second = next--;
    return entry->second;
  }

  bool has_groups = false;

private:
  static int dimension_of(const int type)
  {
    static const std::set<int> lines = {1, 8, 26, 27, 28},
                               faces = {2, 3, 9, 10, 16, 20, 21, 22, 23, 24, 25, 36, 37, 38};
    return type == 15 ? 0 : lines.count(type) > 0 ? 1 : faces.count(type) > 0 ? 2 : 3;
  }

  std::map<std::array<int, 3>, int> tags;
  std::set<std::pair<int, int>> taken;
  int next = 100000000;
};

/// Replaces each line of a section but its count.
template <typename Edit>
void edit_lines(std::string &text, const std::string &section, const Edit &edit)
{
  const std::size_t heading = text.find("\n$" + section + "\n"),
                    end = text.find("\n$End" + section);
  const std::size_t start =
      heading == std::string::npos ? heading : text.find('\n', heading + section.size() + 3);
  if (end == std::string::npos || start >= end)
    return;
  std::istringstream lines(text.substr(start + 1, end - start));
  std::string edited;
  for (std::string line; std::getline(lines, line);)
    edited += "\n" + edit(line);
  text.replace(start, end - start, edited);
}

void separate_text_entities(std::string &text, Entities &entities)
{
  edit_lines(text, "Elements", [&](const std::string &line) {
    int number = 0, type = 0, n_tags = 0, group = 0, entity = 0;
    std::istringstream in(line);
    if (!(in >> number >> type >> n_tags >> group) || n_tags < 1 || (n_tags > 1 && !(in >> entity)))
      return line;
    std::string rest;
    std::getline(in, rest);
    for (const int value :
         {entities.tag_for(type, group, entity), group, std::max(n_tags, 2), type, number})
      rest.insert(0, " " + std::to_string(value));
    return rest.substr(1);
  });
}

void separate_binary_entities(std::string &bytes, Entities &entities)
{
  constexpr std::array<std::size_t, 20> n_nodes = {0, 2,  3,  4,  4,  8, 6, 5,  3,  6,
                                                   9, 10, 27, 18, 14, 1, 8, 20, 15, 13};
  const std::size_t end = bytes.rfind("\n$EndElements");
  std::size_t at = bytes.find('\n', bytes.rfind("\n$Elements\n") + 11) + 1;
  const auto word = [&](const std::size_t k) {
    int value = 0;
    std::memcpy(&value, &bytes[at + 4 * k], 4);
    return value;
  };
  while (at + 12 <= end) {
    const int type = word(0), count = word(1), n_tags = word(2);
    entities.has_groups |= type >= 20; // Such a file is Gmsh's own, and needs no repair.
    if (type < 1 || type >= 20 || n_tags < 2)
      return;
    at += 12;
    const std::size_t length = 4 * (1 + n_tags + n_nodes[type]);
    for (int k = 0; k < count && at + length <= end; ++k, at += length) {
      const int tag = entities.tag_for(type, word(1), word(2));
      std::memcpy(&bytes[at + 8], &tag, 4);
    }
  }
}

std::string without_trailing_blanks(const std::string &text)
{
  std::string result;
  result.reserve(text.size());
  for (const char letter : text) {
    if (letter == '\n')
      result.erase(result.find_last_not_of(" \t") + 1);
    result += letter;
  }
  return result;
}

void drop_parametric_coordinates(std::string &text)
{
  edit_lines(text, "ParametricNodes", [](const std::string &line) {
    std::istringstream in(line);
    std::vector<std::string> words(4);
    in >> words[0] >> words[1] >> words[2] >> words[3];
    return joined(words, " ");
  });
  for (const std::string mark : {"\n$", "\n$End"})
    if (const std::size_t at = text.find(mark + "ParametricNodes"); at != std::string::npos)
      text.erase(at + mark.size(), std::strlen("Parametric"));
}
} // namespace

std::string repaired_msh(std::string bytes, const std::string &subject)
{
  std::string mark, version, is_binary;
  const auto read_header = [&] {
    const std::size_t start = bytes.find("$MeshFormat");
    bytes.erase(0, start < 65536 ? start : 0); // Comments may come first.
    std::istringstream(bytes.substr(0, 100)) >> mark >> version >> is_binary;
  };
  read_header();
  if (is_binary != "1") {
    try {
      bytes = without_trailing_blanks(trimmed(decoded_text(bytes, "")) + "\n");
    } catch (const InputError &) {
      bytes.clear();
    }
    read_header();
    drop_parametric_coordinates(bytes);
  }
  if (bytes.rfind("$MeshFormat", 0) != 0)
    throw InputError(subject + " is not a Gmsh mesh. Save it from Gmsh as .msh, format 2.2 or 4.1, "
                               "or give a script the ending .geo.");
  const std::size_t last_section = bytes.rfind("\n$");
  if (bytes.find("\n$EndNodes") == std::string::npos ||
      bytes.find("\n$EndElements") == std::string::npos ||
      bytes.compare(last_section, 5, "\n$End") != 0)
    throw InputError(subject + " is cut off, or holds no mesh: its nodes or elements are "
                               "incomplete. Generate the mesh and save it again.");
  if (version.rfind('2', 0) != 0)
    return bytes;

  Entities entities;
  (is_binary == "1" ? separate_binary_entities : separate_text_entities)(bytes, entities);
  if (!entities.has_groups && bytes.find("\n$PhysicalNames") != std::string::npos)
    throw InputError(subject +
                     " names physical groups, but none of its elements is in one. In format 2.2, "
                     "Mesh.SaveAll = 1 "
                     "(\"Save all elements\") drops them. Save it without that, or in format 4.1.");
  return bytes;
}
} // namespace steadyfront
