#include "input/meshes/abaqus_assembly.h"

#include "base/dense.h"

#include <Eigen/Geometry>

namespace steadyfront
{
namespace
{
/// Abaqus' own numbers stay below this.
constexpr long numbers_per_instance = 1000000000;

class AssemblyReader
{
public:
  using Set = AbaqusAssembly::Set;
  using Members = std::set<long> Set::*;

  AssemblyReader(AbaqusAssembly &assembly, std::string subject)
      : assembly(assembly), subject(std::move(subject))
  {
  }

  void read(const std::vector<AbaqusCard> &cards)
  {
    std::vector<const AbaqusCard *> *part = nullptr;
    for (const AbaqusCard &card : cards) {
      line_number = card.line_number;
      if (card.keyword == "*part" || card.keyword == "*end part")
        part = card.keyword == "*part" ? &parts[folded(card["name"])] : nullptr;
      else if (part != nullptr)
        part->push_back(&card);
      else if (card.keyword == "*instance")
        begin_instance(card);
      else if (card.keyword == "*end instance")
        instance = {};
      else
        read_card(card);
    }
    if (offsets.empty() && parts.size() == 1) // Without an assembly, a lone part is the mesh.
      for (const AbaqusCard *card : parts.begin()->second)
        read_card(*card);
    if (assembly.elements.empty())
      fail("has no *ELEMENT lines, or no instance of its parts. Export the mesh again");
  }

private:
  struct Instance
  {
    std::string name;
    long offset = 0;
    Vec3 shift = Vec3::Zero(), pivot = Vec3::Zero();
    std::optional<Eigen::Matrix3d> turn;
  };

  [[noreturn]] void fail(const std::string &cause) const
  {
    throw InputError(subject + ", line " + std::to_string(line_number) + ", " + cause + ".");
  }

  template <typename Number>
  Number number(const std::string &word) const
  {
    const std::optional<Number> value = number_of_word<Number>(word);
    if (!value || !(*value > -1e300 && *value < 1e300))
      fail("has " + in_quotes(word) + " where a number belongs. Export the mesh again");
    return *value;
  }

  long label(const std::string &word) const
  {
    const long value = number<long>(word);
    if (value < 0 || value >= numbers_per_instance)
      fail("has the number " + word + ". Number nodes and elements from 1 to 999999999");
    return value;
  }

  /// Missing coordinates are zero.
  Vec3 point(const AbaqusCard::Line &line, const std::size_t first) const
  {
    Vec3 result = Vec3::Zero();
    for (std::size_t d = 0; d < 3 && first + d < line.words.size(); ++d)
      if (!line.words[first + d].empty())
        result[static_cast<Index>(d)] = number<double>(line.words[first + d]);
    return result;
  }

  Set &set_named(const std::string &name)
  {
    Set &set = assembly.sets[{folded(name), folded(instance.name)}];
    if (set.name.empty()) {
      set.name = name;
      set.instance = instance.name;
    }
    return set;
  }

  void begin_instance(const AbaqusCard &card)
  {
    const auto part = parts.find(folded(card["part"]));
    if (part == parts.end())
      fail("has an instance of a part that it does not define. Export a flat input file");
    instance = {};
    instance.name = card["name"];
    instance.offset = static_cast<long>(offsets.size() + 1) * numbers_per_instance;
    if (!offsets.emplace(folded(instance.name), instance.offset).second)
      fail("has two instances of one name. Export the mesh again");
    for (const AbaqusCard::Line &line : card.lines) {
      line_number = line.number;
      if (line.words.size() <= 3) {
        instance.shift = point(line, 0);
        continue;
      }
      instance.pivot = point(line, 0);
      instance.turn = Eigen::AngleAxisd(point(line, 6)[0] * M_PI / 180,
                                        (point(line, 3) - instance.pivot).normalized())
                          .toRotationMatrix();
    }
    for (const AbaqusCard *own : part->second)
      read_card(*own);
  }

  void read_card(const AbaqusCard &card)
  {
    static const std::set<std::string> changing = {"*include",
                                                   "*import",
                                                   "*ngen",
                                                   "*nfill",
                                                   "*ncopy",
                                                   "*nmap",
                                                   "*elgen",
                                                   "*elcopy",
                                                   "*imperfection",
                                                   "*symmetric model generation",
                                                   "*parameter shape variation"};
    line_number = card.line_number;
    const std::string &keyword = card.keyword;
    const bool is_of_mesh = keyword == "*node" || keyword == "*element" || keyword == "*nset" ||
                            keyword == "*elset" || keyword == "*surface";
    std::string obstacle;
    if (changing.count(keyword) > 0 || (keyword == "*system" && !card.lines.empty()))
      obstacle = keyword;
    else if (is_of_mesh && card.has("input"))
      obstacle = keyword + ", input";
    else if (keyword == "*node" && card.has("system") && folded(card["system"]) != "r")
      obstacle = "*node, system";
    if (!obstacle.empty())
      fail("uses " + in_quotes(obstacle) +
           ", which changes the mesh and is not read. Export a flat input file that lists every "
           "node and element in global coordinates");
    if (keyword == "*element")
      return read_elements(card);
    for (std::size_t k = 0; k < card.lines.size() && is_of_mesh; ++k) {
      line_number = card.lines[k].number;
      if (keyword == "*node")
        read_node(card, card.lines[k]);
      else if (keyword == "*surface")
        read_surface(card, card.lines[k].words);
      else
        read_set(card, card.lines[k].words);
    }
  }

  void read_node(const AbaqusCard &card, const AbaqusCard::Line &line)
  {
    Vec3 place = point(line, 1) + instance.shift;
    if (instance.turn)
      place = instance.pivot + *instance.turn * (place - instance.pivot);
    const long node = instance.offset + label(line.words[0]);
    assembly.positions[node] = {place[0], place[1], place[2]};
    if (card.has("nset"))
      set_named(card["nset"]).surface_nodes.insert(node);
  }

  void read_elements(const AbaqusCard &card)
  {
    constexpr std::size_t full_line = 16;
    const std::string type = folded(card["type"]);
    const std::size_t n_needed = AbaqusElement::n_nodes_of(type);
    std::vector<long> numbers;
    for (const AbaqusCard::Line &line : card.lines) {
      line_number = line.number;
      for (const std::string &word : line.words)
        numbers.push_back(instance.offset + label(word));
      if (numbers.size() <= n_needed && (line.ends_with_comma || line.words.size() == full_line))
        continue;
      AbaqusElement element{AbaqusElement::dimension_of(type),
                            {numbers.begin() + 1, numbers.end()}};
      if (!ForeignMesh::knows_shape(element.dim, element.nodes.size()))
        fail("has an element of type " + in_quotes(type) + " with " +
             std::to_string(element.nodes.size()) + " nodes. " + ForeignMesh::known_shapes);
      if (element.dim == 1 && element.nodes.size() == 3) // The middle node comes second.
        std::swap(element.nodes[1], element.nodes[2]);
      if (!assembly.elements.emplace(numbers[0], element).second)
        fail("has two elements of one number. Export the mesh again");
      if (card.has("elset"))
        set_named(card["elset"]).elements.insert(numbers[0]);
      numbers.clear();
    }
    if (!numbers.empty())
      fail("has an element that is cut off. Export the mesh again");
  }

  /// The instance in which a card's numbers and names hold, and its offset.
  std::pair<std::string, long> scope_of(const AbaqusCard &card) const
  {
    if (!card.has("instance"))
      return {folded(instance.name), instance.offset};
    const auto found = offsets.find(folded(card["instance"]));
    if (found == offsets.end())
      fail("names the unknown instance " + in_quotes(card["instance"]) + ". Export the mesh again");
    return *found;
  }

  /// Of a number or a set's name, either of which may follow an instance's name and a dot.
  std::set<long> members_of(const AbaqusCard &card, std::string word, const Members kind) const
  {
    auto [scope, offset] = scope_of(card);
    word = folded(word);
    if (const auto owner = offsets.find(word.substr(0, word.find('.')));
        owner != offsets.end() && word.find('.') != std::string::npos) {
      std::tie(scope, offset) = *owner;
      word.erase(0, word.find('.') + 1);
    }
    const auto set = assembly.sets.find({word, scope});
    if (set == assembly.sets.end())
      return {offset + label(word)};
    std::set<long> members = set->second.*kind;
    if (kind == &Set::nodes)
      members.insert(set->second.surface_nodes.begin(), set->second.surface_nodes.end());
    return members;
  }

  void read_set(const AbaqusCard &card, const std::vector<std::string> &words)
  {
    const Members kind = card.keyword == "*nset" ? &Set::nodes : &Set::elements;
    std::set<long> &members = set_named(card[card.keyword.substr(1)]).*kind;
    if (!card.has("generate") || words.size() < 2) {
      for (const std::string &word : words)
        members.merge(members_of(card, word, kind));
      return;
    }
    const long offset = scope_of(card).second, first = offset + label(words[0]),
               last = offset + label(words[1]),
               step = words.size() > 2 ? std::max(label(words[2]), 1L) : 1;
    // A range may have gaps, and be far longer than the mesh.
    const auto add_those_in = [&](const auto &known) {
      for (auto one = known.lower_bound(first); one != known.end() && one->first <= last; ++one)
        if ((one->first - first) % step == 0)
          members.insert(one->first);
    };
    constexpr long short_range = 100000;
    if ((last - first) / step < short_range)
      for (long member = first; member <= last; member += step)
        members.insert(member);
    else if (kind == &Set::nodes)
      add_those_in(assembly.positions);
    else
      add_those_in(assembly.elements);
  }

  /// Other types than these two are shapes of their own, and not of the mesh.
  void read_surface(const AbaqusCard &card, const std::vector<std::string> &words)
  {
    const std::string type = card.has("type") ? folded(card["type"]) : "element";
    if (card.has("combine") || (type != "node" && type != "element"))
      return;
    std::set<long> members =
        members_of(card, words[0], type == "node" ? &Set::nodes : &Set::elements);
    Set &surface = set_named(card["name"]);
    if (type == "node")
      surface.surface_nodes.merge(members);
    else if (words.size() > 1 && words[1].size() == 2)
      for (const long element : members)
        surface.faces.emplace_back(element, words[1][1] - '1');
    else
      surface.outside_of.merge(members);
  }

  AbaqusAssembly &assembly;
  const std::string subject;
  unsigned line_number = 0;
  std::map<std::string, std::vector<const AbaqusCard *>> parts;
  std::map<std::string, long> offsets;
  /// The one that is being read.
  Instance instance;
};
} // namespace

AbaqusAssembly::AbaqusAssembly(const std::vector<AbaqusCard> &cards, const std::string &subject)
{
  AssemblyReader(*this, subject).read(cards);
}
} // namespace steadyfront
