#include "input/meshes/mesh_formats.h"
#include "input/meshes/word_stream.h"

#include <algorithm>
#include <sstream>

namespace steadyfront
{
namespace
{
/// The count of nodes that Gmsh reads for a type of element, or 0 if it would pass over it.
long unv_node_count(const long type)
{
  static const std::map<long, std::set<long>> types_by_count = {
      {2, {11, 21, 22, 31}},
      {3, {23, 24, 32, 41, 51, 61, 74, 81, 91}},
      {4, {44, 54, 64, 71, 84, 94, 111}},
      {6, {42, 52, 62, 72, 82, 92, 101, 112}},
      {8, {45, 55, 65, 75, 85, 95, 104, 115}},
      {10, {118}},
      {15, {102, 113}},
      {20, {105, 116}}};
  for (const auto &[count, types] : types_by_count)
    if (types.count(type) > 0)
      return count;
  return 0;
}

/// Copies a universal file, data set by data set. Gmsh reads it by columns, so each line of numbers
/// is written anew.
class UnvCopier
{
public:
  UnvCopier(const std::string &text, std::string subject) : in(text), subject(std::move(subject)) {}

  std::string run()
  {
    constexpr long nodes = 2411, elements = 2412, groups = 2477;
    const std::set<long> sets_of_groups = {2435, 2452, 2467, groups};
    while (read_line()) {
      if (line != "-1")
        fail("has text outside its data sets. Export the mesh again, as a universal file");
      if (!read_line())
        break;
      const long set = number_of_word<long>(line).value_or(0);
      const bool has_groups = sets_of_groups.count(set) > 0;
      const bool is_needed = set == nodes || set == elements || has_groups;
      if (is_needed)
        out += "    -1\n" + padded(std::to_string(has_groups ? groups : set), 6) + "\n";
      for (need_line(); line != "-1"; need_line())
        if (set == nodes)
          copy_node();
        else if (set == elements)
          copy_element();
        else if (has_groups)
          copy_group();
      out += is_needed ? "    -1\n" : "";
    }
    if (out.empty())
      fail("ends without the data sets 2411 and 2412, which hold a mesh. Export it again");
    return out;
  }

private:
  [[noreturn]] void fail(const std::string &cause) const
  {
    throw InputError(subject + ", line " + std::to_string(line_number) + ", " + cause + ".");
  }

  bool read_line(const bool may_be_empty = false)
  {
    while (std::getline(in, line)) {
      ++line_number;
      line = trimmed(line);
      if (may_be_empty || !line.empty())
        return true;
    }
    return false;
  }

  void need_line()
  {
    if (!read_line())
      fail("is cut off. Export the mesh again");
  }

  template <typename Number = long>
  std::vector<Number> numbers(const std::size_t least) const
  {
    std::vector<Number> result;
    std::istringstream words(line);
    for (std::string word; words >> word;) {
      const std::optional<Number> value = number_of_word<Number>(word);
      if (!value)
        fail("has " + in_quotes(word) + " where a number belongs. Export the mesh again");
      result.push_back(*value);
    }
    if (result.size() < least)
      fail("has too few numbers. Export the mesh again");
    return result;
  }

  void write(const std::vector<long> &values)
  {
    for (const long value : values)
      out += padded(std::to_string(value), 10);
    out += "\n";
  }

  void copy_numbers(const long count)
  {
    for (long done = 0; done < count;) {
      need_line();
      const std::vector<long> values = numbers(1);
      write(values);
      done += static_cast<long>(values.size());
    }
  }

  void copy_node()
  {
    write(numbers(4));
    need_line();
    for (const double coordinate : numbers<double>(3))
      out += " " + exact_number(coordinate);
    out += "\n";
  }

  void copy_element()
  {
    constexpr long tapered_beam = 22, parabolic_beam = 24, first_face = 41;
    std::vector<long> heading = numbers(6);
    long &type = heading[1];
    const long n_nodes = heading[5];
    if (type == tapered_beam && n_nodes == 3) // As SALOME writes a curved edge.
      type = parabolic_beam;
    if (type != 0 ? unv_node_count(type) != n_nodes : n_nodes < 2 || n_nodes > 4)
      fail("has an element of type " + std::to_string(type) + " with " + std::to_string(n_nodes) +
           " nodes. " + ForeignMesh::known_shapes + ", or save a .msh file");
    write(heading);
    if (type != 0 ? type < first_face : n_nodes == 2)
      copy_numbers(3); // A beam's orientation.
    copy_numbers(n_nodes);
  }

  void copy_group()
  {
    constexpr long most_members = 1000000000;
    const std::vector<long> heading = numbers(8);
    write(heading);
    read_line(true);
    std::replace(line.begin(), line.end(), ' ', unv_blank);
    out += (line.empty() ? std::to_string(heading[0]) : line) + "\n";
    copy_numbers(4 * std::clamp(heading[7], 0L, most_members));
  }

  std::istringstream in;
  const std::string subject;
  std::string line, out;
  unsigned line_number = 0;
};
} // namespace

std::string repaired_unv(const std::string &text, const std::string &subject)
{
  return UnvCopier(with_plain_spaces(text), subject).run();
}
} // namespace steadyfront
