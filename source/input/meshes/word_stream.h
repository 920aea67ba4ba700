#pragma once

#include "base/text.h"

#include <steadyfront/error.h>

#include <charconv>
#include <optional>

namespace steadyfront
{
/// Empty unless the whole word is one. Fortran's exponent D is read too.
template <typename Number>
std::optional<Number> number_of_word(std::string word)
{
  for (char &letter : word)
    letter = letter == 'd' || letter == 'D' ? 'e' : letter;
  Number value{};
  const char *last = word.data() + word.size();
  const auto [end, error] = std::from_chars(word.data() + (word[0] == '+' ? 1 : 0), last, value);
  return error == std::errc() && end == last ? std::optional(value) : std::nullopt;
}

/// The words of a mesh file, between blanks. A comment lasts from # to the end of its line.
class WordStream
{
public:
  /// `subject` starts its messages.
  WordStream(const std::string &text, std::string subject);

  /// Empty at the end. What stands in double quotes is one word.
  std::string next();

  template <typename Number>
  Number number()
  {
    const std::string word = next();
    const std::optional<Number> value = number_of_word<Number>(word);
    if (!value)
      fail((word.empty() ? "ends" : "has " + in_quotes(word)) +
           " where a number belongs. Export the mesh again");
    return *value;
  }

  [[noreturn]] void fail(const std::string &cause) const;

private:
  const std::string &text;
  const std::string subject;
  std::size_t at = 0;
};
} // namespace steadyfront
