#include "base/text.h"
#include "input/meshes/mesh_formats.h"

#include <steadyfront/error.h>

#include <algorithm>
#include <charconv>
#include <set>
#include <sstream>

namespace steadyfront
{
namespace
{
using Words = std::vector<std::string>;

struct Element
{
  unsigned dim;
  std::vector<long> nodes;

  /// By their corners, in the order of the faces S1, S2 and so on.
  std::vector<std::vector<long>> faces() const
  {
    const std::size_t n = nodes.size();
    const Words digits =
        dim == 2     ? n % 3 == 0 && n < 9 ? Words{"01", "12", "20"} : Words{"01", "12", "23", "30"}
            : dim == 1 ? Words()
        : n == 6     ? Words{"012", "354", "0341", "1452", "2530"}
        : n % 6 == 4 ? Words{"012", "031", "132", "230"}
                     : Words{"0123", "4765", "0451", "1562", "2673", "3740"};
    std::vector<std::vector<long>> result;
    for (const std::string &face : digits) {
      std::vector<long> &corners = result.emplace_back();
      for (const char digit : face)
        corners.push_back(nodes.at(digit - '0'));
    }
    return result;
  }
};

class AbaqusReader
{
public:
  AbaqusReader(const std::string &text, std::string subject) : subject(std::move(subject))
  {
    std::istringstream lines(text);
    for (std::string line; std::getline(lines, line);) {
      ++line_number;
      Words words = split(line, ',');
      std::transform(words.begin(), words.end(), words.begin(), trimmed);
      if (words.back().empty())
        words.pop_back();
      if (words.empty() || words[0].rfind("**", 0) == 0)
        continue;
      words[0][0] == '*' ? read_keyword(words) : read_data(words);
    }
    if (elements.empty())
      fail("has no *ELEMENT lines. Export the mesh again");
  }

  ForeignMesh result()
  {
    std::set<long> grouped;
    for (const auto &[name, members] : element_sets)
      for (const long number : members) {
        add(element(number).dim, element(number).nodes, name);
        grouped.insert(number);
      }
    for (const auto &[number, one] : elements)
      if (grouped.count(number) == 0)
        add(one.dim, one.nodes, "");
    for (const auto &[name, number, face] : surfaces)
      if (const auto faces = element(number).faces(); face < faces.size())
        add(element(number).dim - 1, faces[face], name);
    // A set of nodes names the faces that it covers, unless a set of elements has its name.
    for (const auto &[name, members] : node_sets)
      for (auto one = elements.begin(); one != elements.end() && element_sets.count(name) == 0;
           ++one)
        for (const std::vector<long> &face : one->second.faces())
          if (std::all_of(face.begin(), face.end(), [&, &members = members](const long node) {
                return members.count(node) > 0;
              }))
            add(one->second.dim - 1, face, name);
    return mesh;
  }

private:
  [[noreturn]] void fail(const std::string &cause) const
  {
    throw InputError(subject + ", line " + std::to_string(line_number) + ", " + cause + ".");
  }

  template <typename Number>
  Number number(const std::string &word) const
  {
    Number value{};
    const char *first = word.data() + (word.rfind('+', 0) == 0 ? 1 : 0);
    if (const auto [end, error] = std::from_chars(first, word.data() + word.size(), value);
        error != std::errc() || *end != 0)
      fail("has " + in_quotes(word) + " where a number belongs. Export the mesh again");
    return value;
  }

  const Element &element(const long number) const
  {
    if (elements.count(number) == 0)
      fail("has a set with the unknown element " + std::to_string(number) +
           ". Export the mesh again");
    return elements.at(number);
  }

  void add(const unsigned dim, const std::vector<long> &nodes, const std::string &name)
  {
    const long group = name.empty() ? 0 : groups.try_emplace(name, groups.size() + 1).first->second;
    if (group > 0)
      mesh.names[{dim, group}] = spellings[name];
    if (!mesh.add(dim, nodes, group))
      fail("has elements with " + std::to_string(nodes.size()) +
           " nodes. Use triangles, quadrilaterals, tetrahedra, hexahedra or linear wedges");
  }

  void read_keyword(const Words &words)
  {
    keyword = folded(words[0]);
    options.clear();
    for (const std::string &word : words) {
      const std::string value = trimmed(word.substr(word.find('=') + 1));
      const std::string plain =
          value.size() > 1 && value[0] == '"' ? value.substr(1, value.size() - 2) : value;
      spellings.emplace(options[folded(word.substr(0, word.find('=')))] = folded(plain), plain);
    }
    n_instances += keyword == "*instance" ? 1 : 0;
    if (keyword == "*include" || options.count("input") > 0 || n_instances > 1)
      fail("includes another file or has several instances. Export one part, as a flat input file");
  }

  std::vector<long> members_in(const Words &words,
                               const std::map<std::string, std::set<long>> &sets) const
  {
    std::vector<long> members;
    if (options.count("generate") > 0 && words.size() > 1) {
      const long step = words.size() > 2 ? std::max(number<long>(words[2]), 1L) : 1;
      for (long k = number<long>(words[0]);
           k <= number<long>(words[1]) && members.size() <= mesh.positions.size() + elements.size();
           k += step)
        members.push_back(k);
      return members;
    }
    for (const std::string &word : words)
      if (const auto found = sets.find(folded(word.substr(word.find('.') + 1)));
          found != sets.end())
        members.insert(members.end(), found->second.begin(), found->second.end());
      else
        members.push_back(number<long>(word));
    return members;
  }

  void read_element(const Words &words)
  {
    constexpr std::size_t full_line = 16;
    const bool is_continued = unfinished.empty() && words.size() == full_line;
    for (const std::string &word : words)
      unfinished.push_back(number<long>(word));
    if (is_continued)
      return;
    const std::string &type = options["type"];
    const bool is_line = type.rfind("t2d", 0) == 0 || type.rfind("t3d", 0) == 0 ||
                         type.rfind('b', 0) == 0 || type.find("c1d") != std::string::npos ||
                         type.rfind("r2d", 0) == 0;
    Element &one = elements[unfinished[0]] = {is_line                                 ? 1U
                                              : type.find("c3d") != std::string::npos ? 3U
                                                                                      : 2U,
                                              {unfinished.begin() + 1, unfinished.end()}};
    if (is_line && one.nodes.size() == 3) // The middle node comes second.
      std::swap(one.nodes[1], one.nodes[2]);
    if (one.nodes.size() <= one.dim || !ForeignMesh().add(one.dim, one.nodes, 0))
      fail("has an element of type " + in_quotes(type) +
           ". Use triangles, quadrilaterals, tetrahedra, hexahedra or linear wedges");
    if (options.count("elset") > 0)
      element_sets[options["elset"]].insert(unfinished[0]);
    unfinished.clear();
  }

  void read_data(const Words &words)
  {
    if (keyword == "*node") {
      std::array<double, 3> &position = mesh.positions[number<long>(words[0])];
      for (std::size_t d = 0; d < 3 && d + 1 < words.size(); ++d)
        position[d] = number<double>(words[d + 1]);
    } else if (keyword == "*element") {
      read_element(words);
    } else if (keyword == "*elset" || keyword == "*nset") {
      auto &sets = keyword == "*elset" ? element_sets : node_sets;
      for (const long member : members_in(words, sets))
        sets[options[keyword.substr(1)]].insert(member);
    } else if (keyword == "*surface" && words.size() == 2 && words[1].size() == 2) {
      for (const long member : members_in({words[0]}, element_sets))
        surfaces.emplace_back(options["name"], member, words[1][1] - '1');
    } else if (keyword == "*instance" &&
               std::any_of(words.begin(), words.end(),
                           [&](const std::string &word) { return number<double>(word) != 0; })) {
      fail("moves an instance. Export the assembly as a flat input file");
    }
  }

  const std::string subject;
  unsigned line_number = 0, n_instances = 0;
  std::string keyword;
  /// In lower case, as are the sets' names.
  std::map<std::string, std::string> options;
  std::map<std::string, std::string> spellings;
  std::vector<long> unfinished;
  std::map<long, Element> elements;
  std::map<std::string, std::set<long>> element_sets, node_sets;
  std::vector<std::tuple<std::string, long, std::size_t>> surfaces;
  std::map<std::string, long> groups;
  ForeignMesh mesh;
};
} // namespace

ForeignMesh read_abaqus(const std::string &text, const std::string &subject)
{
  return AbaqusReader(text, subject).result();
}
} // namespace steadyfront
