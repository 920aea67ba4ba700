#include "base/text.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <cstdio>
#include <cstdlib>

namespace steadyfront
{
namespace
{
/// Edit distance in which swapping two neighbours is one edit.
std::size_t edit_distance(const std::string &a, const std::string &b)
{
  std::vector<std::vector<std::size_t>> d(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i)
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        d[i][j] = i + j;
        continue;
      }
      d[i][j] = std::min(
          {d[i - 1][j] + 1, d[i][j - 1] + 1, d[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        d[i][j] = std::min(d[i][j], d[i - 2][j - 2] + 1);
    }
  return d[a.size()][b.size()];
}

bool continues_character(const char byte)
{
  return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U;
}
} // namespace

std::string trimmed(const std::string &text)
{
  const auto first = text.find_first_not_of(" \t\r\n");
  if (first == std::string::npos)
    return "";
  return text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1);
}

std::string lower_case(std::string text)
{
  for (char &c : text)
    if (c >= 'A' && c <= 'Z')
      c = static_cast<char>(c - 'A' + 'a');
  return text;
}

std::string on_one_line(const std::string &text)
{
  std::string result;
  for (const char c : trimmed(text)) {
    const bool blank = c == ' ' || c == '\t' || c == '\n';
    if (!blank || result.back() != ' ')
      result += blank ? ' ' : c;
  }
  return result;
}

std::string folded(const std::string &text)
{
  return lower_case(on_one_line(text));
}

std::string first_sentence(const std::string &message)
{
  return message.substr(0, (message + " ").find(". "));
}

std::string in_quotes(const std::string &text)
{
  std::size_t longest = 200;
  if (text.size() <= longest)
    return '"' + text + '"';
  while (longest > 0 && continues_character(text[longest]))
    --longest;
  return '"' + text.substr(0, longest) + "...\"";
}

std::string joined(const std::vector<std::string> &items, const std::string &separator)
{
  std::string result;
  for (std::size_t i = 0; i < items.size(); ++i)
    result += (i > 0 ? separator : "") + items[i];
  return result;
}

std::vector<std::string> split(const std::string &text, const char separator)
{
  std::vector<std::string> pieces(1);
  int depth = 0;
  for (const char c : text) {
    // Only commas occur inside brackets: an unclosed one must not swallow the next formula.
    if (separator == ',')
      depth += (c == '(' || c == '[') ? 1 : (c == ')' || c == ']') ? -1 : 0;
    if (c == separator && depth <= 0)
      pieces.emplace_back();
    else
      pieces.back() += c;
  }
  return pieces;
}

std::string number(const double value, const int digits)
{
  std::array<char, 40> buffer{};
  std::snprintf(buffer.data(), buffer.size(), "%.*g", digits, value + 0.);
  return buffer.data();
}

std::string scientific(const double value, const int decimals)
{
  std::array<char, 40> buffer{};
  std::snprintf(buffer.data(), buffer.size(), "%.*e", decimals, value);
  return buffer.data();
}

std::string exact_number(const double value)
{
  std::array<char, 40> buffer{};
  return {buffer.data(), std::to_chars(buffer.begin(), buffer.end(), value).ptr};
}

std::string point_text(const double *coordinates, const unsigned dim)
{
  std::vector<std::string> numbers(dim);
  std::transform(coordinates, coordinates + dim, numbers.begin(),
                 [](const double x) { return number(x, 4); });
  return "(" + joined(numbers) + ")";
}

std::string padded(const std::string &text, const int width)
{
  const long length =
      static_cast<long>(text.size()) - std::count_if(text.begin(), text.end(), continues_character);
  const std::string blanks(std::max(0L, std::abs(width) - length), ' ');
  return width < 0 ? text + blanks : blanks + text;
}

std::string wrapped(const std::string &text, const std::size_t width)
{
  std::string result;
  for (std::size_t start = 0; start <= text.size();) {
    const std::size_t end = std::min(text.find('\n', start), text.size());
    std::string line = text.substr(start, end - start);
    while (line.size() > width) {
      const std::size_t indent = line.find_first_not_of(' ');
      std::size_t space = line.rfind(' ', width);
      if (space == std::string::npos || space < indent)
        space = line.find(' ', indent);
      if (space == std::string::npos)
        break;
      result += line.substr(0, space) + "\n";
      line = "    " + trimmed(line.substr(space));
    }
    result += line + (end < text.size() ? "\n" : "");
    start = end + 1;
  }
  return result;
}

std::string nearest_word(const std::string &word, const std::vector<std::string> &candidates)
{
  if (word.size() > 100)
    return "";
  std::string nearest;
  std::size_t least = 2 + word.size() / 4;
  for (const std::string &candidate : candidates) {
    const std::size_t distance = edit_distance(lower_case(word), lower_case(candidate));
    if (distance < least && distance < std::max(word.size(), candidate.size())) {
      least = distance;
      nearest = candidate;
    }
  }
  return nearest;
}

std::string did_you_mean(const std::string &word, const std::vector<std::string> &candidates)
{
  const std::string nearest = nearest_word(word, candidates);
  return nearest.empty() ? "" : " Did you mean " + in_quotes(nearest) + "?";
}
} // namespace steadyfront
