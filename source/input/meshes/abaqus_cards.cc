#include "input/meshes/abaqus_cards.h"

#include <algorithm>
#include <sstream>

namespace steadyfront
{
namespace
{
AbaqusCard::Line abaqus_line(const std::string &text, const unsigned number)
{
  std::vector<std::string> words(1);
  bool is_quoted = false;
  for (const char c : text)
    if (c == '"')
      is_quoted = !is_quoted;
    else if (c == ',' && !is_quoted)
      words.emplace_back();
    else
      words.back() += c;
  std::transform(words.begin(), words.end(), words.begin(), trimmed);
  const bool ends_with_comma = words.back().empty();
  while (!words.empty() && words.back().empty())
    words.pop_back();
  return {words, ends_with_comma, number};
}

bool starts_with_any(const std::string &text, const std::initializer_list<const char *> &starts)
{
  return std::any_of(starts.begin(), starts.end(),
                     [&](const char *start) { return text.rfind(start, 0) == 0; });
}
} // namespace

std::vector<AbaqusCard> abaqus_cards(const std::string &text)
{
  std::vector<AbaqusCard> cards(1);
  std::istringstream lines(text);
  unsigned number = 0;
  bool keyword_goes_on = false;
  for (std::string raw; std::getline(lines, raw);) {
    AbaqusCard::Line line = abaqus_line(raw, ++number);
    if (line.words.empty() || line.words[0].rfind("**", 0) == 0)
      continue;
    const bool is_keyword = line.words[0][0] == '*';
    if (is_keyword)
      cards.push_back({folded(line.words[0]), {}, number, {}});
    // Some meshers end every line with a comma, so that alone does not continue a keyword.
    const bool has_options =
        is_keyword || (keyword_goes_on &&
                       (raw.find('=') != std::string::npos || folded(line.words[0]) == "generate"));
    keyword_goes_on = has_options && line.ends_with_comma;
    if (!has_options) {
      cards.back().lines.push_back(std::move(line));
      continue;
    }
    for (const std::string &word : line.words)
      cards.back().options[folded(word.substr(0, word.find('=')))] =
          trimmed(word.substr(word.find('=') + 1));
  }
  return cards;
}

unsigned AbaqusElement::dimension_of(const std::string &type)
{
  if (starts_with_any(type, {"t2d", "t3d", "r2d", "b", "sax", "rax"}) ||
      type.find("c1d") != std::string::npos)
    return 1;
  return type.find("c3d") != std::string::npos ||
                 starts_with_any(type, {"sc6", "sc8", "css", "coh3d", "gk3d", "q3d"})
             ? 3
             : 2;
}

std::size_t AbaqusElement::n_nodes_of(const std::string &type)
{
  if (type == "stri65")
    return 6;
  std::size_t first = type.find_first_of("0123456789");
  // The number of a beam or of an axisymmetric shell ends with its order.
  if (first == std::string::npos || starts_with_any(type, {"b", "sax"}))
    return 0;
  if (type[first + 1] == 'd') // As in C3D10.
    first += 2;
  return std::strtoul(&type[first], nullptr, 10);
}

std::vector<std::vector<long>> AbaqusElement::faces() const
{
  using Digits = std::vector<std::string>;
  const std::size_t n = nodes.size();
  Digits digits;
  if (dim == 2)
    digits = n == 3 || n == 6 ? Digits{"01", "12", "20"} : Digits{"01", "12", "23", "30"};
  else if (dim == 3)
    digits = n == 4 || n == 10   ? Digits{"012", "031", "132", "230"}
             : n == 6 || n == 15 ? Digits{"012", "354", "0341", "1452", "2530"}
                                 : Digits{"0123", "4765", "0451", "1562", "2673", "3740"};
  std::vector<std::vector<long>> result;
  for (const std::string &face : digits) {
    std::vector<long> &corners = result.emplace_back();
    for (const char digit : face)
      corners.push_back(nodes.at(digit - '0'));
  }
  return result;
}
} // namespace steadyfront
